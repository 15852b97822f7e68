import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { outputOf } from './kubectl.js';
import { runProgram } from './sandbox.js';
import { helmPath, repositoryRoot } from './tools.js';

export const CHART = join(repositoryRoot, 'charts', 'fdb-operator');
export const CHART_DEFINITIONS = join(CHART, 'definitions');
export const RELEASE = 'fdb-operator';

/** `helm template`, which needs no cluster and is given none. */
export async function renderChart(values: object, namespace = RELEASE): Promise<string> {
  const args = ['template', RELEASE, CHART, '--namespace', namespace, '--values', '-'];
  const options = { input: JSON.stringify(values), env: { KUBECONFIG: join(CHART, 'no-kubeconfig') } };
  return outputOf(['helm', ...args], await runProgram(helmPath(), args, options));
}

/** The files that `npm run manifests` derives from crds/ and the chart, by path. */
export async function derivedFiles(): Promise<Map<string, string>> {
  const crds = join(repositoryRoot, 'crds');
  const files = new Map(
    readdirSync(crds).map((name) => [join(CHART_DEFINITIONS, name), readFileSync(join(crds, name), 'utf8')]),
  );

  // The CRDs stay out, so that `kubectl delete -f deploy/` takes no database with it.
  const operator = await renderChart({ crds: { install: false } });
  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  const namespace = stringify({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: RELEASE, labels } });
  const header = '# Generated from charts/fdb-operator by `npm run manifests`. Apply it together with crds/.\n';
  return files.set(
    join(repositoryRoot, 'deploy', 'operator.yaml'),
    header + namespace + operator.replace(/^# Source: .*\n/gm, ''),
  );
}
