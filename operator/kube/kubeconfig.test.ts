import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { afterAll, beforeEach, expect, test } from '@jest/globals';
import { loadKubeConfig, namespaceOf } from './kubeconfig.js';

const dir = mkdtempSync(join(tmpdir(), 'fdb-kubeconfig-'));
afterAll(() => rmSync(dir, { recursive: true }));
beforeEach(() => void Object.assign(process.env, { KUBECONFIG: '', KUBERNETES_SERVICE_HOST: '' }));

/** Every file calls its cluster and its user the same, as those of kubeadm do. */
function file(name: string, port: number) {
  const config = {
    clusters: [{ name: 'kubernetes', cluster: { server: `https://127.0.0.1:${port}` } }],
    users: [{ name: 'admin', user: { token: name } }],
    contexts: [{ name, context: { cluster: 'kubernetes', user: 'admin', namespace: `ns-${name}` } }],
    'current-context': name,
  };
  writeFileSync(join(dir, name), JSON.stringify(config));
  return join(dir, name);
}

const [a, b, missing] = [file('a', 1), file('b', 2), join(dir, 'missing')];

test('of several files in KUBECONFIG the first wins, and a missing one is passed over', () => {
  process.env.KUBECONFIG = [missing, a, b].join(delimiter);
  const config = loadKubeConfig({ fallback: b });
  expect([namespaceOf(config), config.getCurrentCluster().server]).toEqual(['ns-a', 'https://127.0.0.1:1']);
  expect(namespaceOf(loadKubeConfig({ context: 'b' }))).toBe('ns-b');
  expect(namespaceOf(loadKubeConfig({ file: b }))).toBe('ns-b');
});

test('the fallback is used only when nothing else is named', () => {
  expect(namespaceOf(loadKubeConfig({ fallback: b }))).toBe('ns-b');
  expect(() => loadKubeConfig({ file: missing, fallback: b })).toThrow('there is no such file');
  expect(() => loadKubeConfig({ fallback: missing })).toThrow('name a cluster with --kubeconfig');
});

test('an unknown context is refused, with those that there are', () => {
  expect(() => loadKubeConfig({ file: a, context: 'b' })).toThrow('it has no context b; it has a');
});
