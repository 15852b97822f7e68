import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { parse, parseAllDocuments } from 'yaml';
import { customResourceDefinitions } from '../../operator/api/crds.js';
import { runCommand } from '../../operator/run-command.js';
import { PACKAGE_VERSION } from '../../server/protocol/release.js';
import { CHART, CHART_DEFINITIONS, derivedFiles, renderChart } from '../support/chart.js';

async function render(values = {}) {
  const objects = parseAllDocuments(await renderChart(values, 'ops')).map((document) => document.toJS());
  const ofKind = (pattern) => objects.filter(({ kind }) => pattern.test(kind));
  return { ofKind, pod: ofKind(/^Deployment$/)[0].spec.template };
}

test('deploy/ and the CRDs in the chart are what `npm run manifests` writes', async () => {
  const files = await derivedFiles();
  for (const [path, text] of files) expect(readFileSync(path, 'utf8')).toBe(text);
  expect(readdirSync(CHART_DEFINITIONS).filter((name) => !files.has(join(CHART_DEFINITIONS, name)))).toEqual([]);
});

test('the chart has the version of the package', () => {
  const chart = parse(readFileSync(join(CHART, 'Chart.yaml'), 'utf8'));
  expect(chart).toMatchObject({ version: PACKAGE_VERSION, appVersion: PACKAGE_VERSION });
});

test('the operator takes every log level that the chart does', () => {
  const { properties } = JSON.parse(readFileSync(join(CHART, 'values.schema.json'), 'utf8'));
  const flag = runCommand().options.find(({ long }) => long === '--log-level');
  expect(flag.argChoices).toEqual(properties.logLevel.enum);
});

test('the CRDs pass through Helm unchanged, and are marked to outlive the release', async () => {
  const rendered = (await render()).ofKind(/^CustomResourceDefinition$/);
  const byName = (crds) => Object.fromEntries(crds.map(({ metadata, spec }) => [metadata.name, spec]));
  expect(byName(rendered)).toEqual(byName(customResourceDefinitions()));
  for (const { metadata } of rendered) expect(metadata.annotations['helm.sh/resource-policy']).toBe('keep');
});

describe.each([
  { watchNamespaces: [], grants: ['ClusterRole', 'ClusterRole', 'Role ops'] },
  { watchNamespaces: ['ops'], grants: ['Role ops', 'Role ops'] },
  { watchNamespaces: ['a', '123'], grants: ['Role 123', 'Role a', 'Role ops'] },
])('watching $watchNamespaces', ({ watchNamespaces, grants }) => {
  test('grants rights there and nowhere else, with no wildcard and no listing of Secrets', async () => {
    const { ofKind, pod } = await render({ watchNamespaces });
    const place = (kind, { namespace }) => (namespace === undefined ? kind : `${kind} ${namespace}`);
    expect(
      ofKind(/Role$/)
        .map(({ kind, metadata }) => place(kind, metadata))
        .sort(),
    ).toEqual(grants);
    expect(
      ofKind(/Binding$/)
        .map(({ roleRef, metadata }) => place(roleRef.kind, metadata))
        .sort(),
    ).toEqual(grants);
    const rules = ofKind(/Role$/).flatMap(({ rules }) => rules);
    expect(JSON.stringify(rules)).not.toContain('*');
    const onSecrets = rules.flatMap(({ resources, verbs }) => (resources.includes('secrets') ? verbs : []));
    expect([...new Set(onSecrets)]).toEqual(['get', 'create', 'update']);
    expect(pod.spec.containers[0].args.filter((arg) => arg.startsWith('--namespace'))).toEqual(
      watchNamespaces.map((name) => `--namespace=${name}`),
    );
  });
});

test('the right to Secrets can be withheld', async () => {
  expect(await renderChart({ rbac: { manageSecrets: false }, crds: { install: false } }, 'ops')).not.toContain(
    '[secrets]',
  );
});

test('an image in a registry serves the database pods too, unless they have their own', async () => {
  const values = { image: { repository: 'localhost:5000/fdb', tag: '2' }, imagePullSecrets: [{ name: 'login' }] };
  const { spec } = (await render(values)).pod;
  expect(spec.imagePullSecrets).toEqual([{ name: 'login' }]);
  expect(spec.containers[0].image).toBe('localhost:5000/fdb:2');
  expect(spec.containers[0].args).toEqual(
    expect.arrayContaining(['--image=localhost:5000/fdb:2', '--image-pull-secret=login']),
  );
  expect((await render({ ...values, databaseImage: 'fdb:1' })).pod.spec.containers[0].args).toContain('--image=fdb:1');
});

test('placement, labels and an account of your own reach the pod', async () => {
  const placement = {
    nodeSelector: { pool: 'system' },
    tolerations: [{ operator: 'Exists' }],
    affinity: { nodeAffinity: {} },
    priorityClassName: 'high',
  };
  const { ofKind, pod } = await render({
    ...placement,
    podLabels: { team: 'data', 'app.kubernetes.io/name': 'would-break-the-selector' },
    serviceAccount: { create: false, name: 'mine' },
    rbac: { create: false },
  });
  expect(pod.spec).toMatchObject({ ...placement, serviceAccountName: 'mine' });
  expect(pod.metadata.labels).toMatchObject({ team: 'data', 'app.kubernetes.io/name': 'fdb-operator' });
  expect(ofKind(/Role|ServiceAccount/)).toEqual([]);
});

test.each([
  [{ watchNamespace: ['a'] }, /watchNamespace/],
  [{ watchNamespaces: 'a' }, /watchNamespaces/],
  [{ watchNamespaces: [''] }, /watchNamespaces/],
  [{ replicas: -1 }, /replicas/],
  [{ image: { repository: 'fdb-operator:1' } }, /image\/repository/],
  [{ serviceAccount: { create: false } }, /serviceAccount.name must be set/],
])('the values %j are refused by name', async (values, message) => {
  await expect(render(values)).rejects.toThrow(message);
});
