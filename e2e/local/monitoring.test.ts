import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { parse, parseAllDocuments } from 'yaml';
import { Metrics } from '../../operator/metrics/metrics.js';
import { CHART, renderChart } from '../support/chart.js';
import { repositoryRoot } from '../support/tools.js';

const read = (...path) => readFileSync(join(...path), 'utf8');
const alerts = parse(read(CHART, 'monitoring', 'alerts.yaml'));
const dashboard = JSON.parse(read(CHART, 'monitoring', 'dashboard.json'));
const rules = alerts.groups.flatMap((group) => group.rules);
const served = new Map(new Metrics().registry.getMetricsAsArray().map(({ name, labelNames }) => [name, labelNames]));

/** Those that Prometheus adds to every series. */
const TARGET_LABELS = ['job', 'namespace'];

const all = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

async function render(monitoring) {
  const objects = parseAllDocuments(await renderChart({ monitoring, crds: { install: false } }, 'ops'));
  return Object.fromEntries(objects.map((document) => [document.get('kind'), document.toJS()]));
}

test('every metric and label that an alert or the dashboard names is served', () => {
  const queries = [
    ...rules.map(({ expr, annotations }) => ({ expr, text: JSON.stringify(annotations) })),
    ...dashboard.panels.flatMap(({ targets }) =>
      targets.map(({ expr, legendFormat }) => ({ expr, text: legendFormat })),
    ),
    ...dashboard.templating.list.filter(({ type }) => type === 'query').map(({ query }) => ({ expr: query })),
  ];
  const unknown = queries.flatMap(({ expr, text = '' }) => {
    const selectors = [...expr.matchAll(/\b(fdb_\w+)\b(?!=)(\{.*?\})?/g)];
    const labelsOf = (name) => [...TARGET_LABELS, ...(served.get(name) ?? [])];
    const anyLabel = selectors.flatMap(([, name]) => labelsOf(name));
    const grouped = all(expr, /(?:by|on|ignoring) \((.*?)\)/g).flatMap((list) => list.split(', '));
    const shown = all(text, /\{\{(?: \$labels\.)?(\w+) ?\}\}/g);
    expect(selectors).not.toEqual([]);
    return [
      ...selectors.flatMap(([, name, matchers = '']) =>
        served.has(name) ? all(matchers, /(\w+)[=!]/g).filter((label) => !labelsOf(name).includes(label)) : [name],
      ),
      ...grouped.filter((label) => !anyLabel.includes(label)),
      ...shown.filter((label) => !grouped.includes(label)),
    ].map((name) => `${name} in ${expr}`);
  });
  expect(unknown).toEqual([]);
});

test('the manual has exactly the metrics and alerts that there are', () => {
  const manual = read(repositoryRoot, 'docs', 'monitoring.md');
  expect(all(manual, /^\| `(fdb_\w+)`/gm).sort()).toEqual([...served.keys()].sort());
  expect(all(manual, /^\| `(Fdb\w+)`/gm)).toEqual(rules.map(({ alert }) => alert));
});

test('by default the chart needs none of the CRDs of Prometheus', async () => {
  expect(Object.keys(await render({})).join()).not.toMatch(/Service(,|$)|Monitor|Prometheus|ConfigMap/);
});

test('the ServiceMonitor leads to the port of the metrics, and rules and dashboard pass through Helm unchanged', async () => {
  const on = { enabled: true, labels: { release: 'prometheus' } };
  const { Deployment, Service, ServiceMonitor, PrometheusRule, ConfigMap } = await render({
    serviceMonitor: on,
    alerts: on,
    dashboard: { enabled: true },
  });
  const { metadata, spec } = Deployment.spec.template;
  const [endpoint] = ServiceMonitor.spec.endpoints;
  const { targetPort } = Service.spec.ports.find(({ name }) => name === endpoint.port);
  const { containerPort } = spec.containers[0].ports.find(({ name }) => name === targetPort);
  expect(spec.containers[0].args).toContain(`--metrics-port=${containerPort}`);
  expect(Service.metadata.labels).toMatchObject(ServiceMonitor.spec.selector.matchLabels);
  expect(metadata.labels).toMatchObject(Service.spec.selector);
  expect(endpoint.honorLabels).toBe(true);

  for (const object of [ServiceMonitor, PrometheusRule]) expect(object.metadata.labels).toMatchObject(on.labels);
  expect(PrometheusRule.spec).toEqual(alerts);
  expect(ConfigMap.metadata.labels.grafana_dashboard).toBe('1');
  expect(JSON.parse(ConfigMap.data['fdb-operator.json'])).toEqual(dashboard);
});
