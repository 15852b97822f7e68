import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { podSpecOn } from '../kube/pod-template.js';
import { credentialsOf, JOIN_SCRIPT, secured } from './clients.js';

const WORKLOAD = {
  image: 'i',
  command: ['agent'],
  env: [],
  mounts: [],
  volumes: [],
  requests: {},
  scratch: '/scratch',
};
const template = (variables, rest = {}) => ({
  containers: [
    {
      name: 'foundationdb',
      env: Object.entries(variables).map(([name, value]) => ({ name: `FDB_TLS_${name}_FILE`, value })),
      volumeMounts: [
        { name: 'certs', mountPath: '/certs' },
        { name: 'other', mountPath: '/cert' },
      ],
    },
  ],
  volumes: [
    { name: 'certs', emptyDir: {} },
    { name: 'other', emptyDir: {} },
  ],
  ...rest,
});
const OWN = { CERTIFICATE: '/certs/a', KEY: '/certs/b' };
const issued = { metadata: { name: 'db' }, status: { tls: { source: 'Issued', serverSecret: 'db-tls-server' } } };
const templated = (spec, trustedCAs?) => ({
  metadata: { name: 'db' },
  spec: { trustedCAs, processes: { general: { podTemplate: { spec } } } },
  status: { tls: { source: 'Template' } },
});

function podFor(cluster, given = {}) {
  const pod = podSpecOn(given, secured(WORKLOAD, given, credentialsOf(cluster)), { image: 'i' });
  const env = pod.containers[0].env.filter(({ name }) => name.startsWith('FDB_TLS'));
  return { ...pod, files: env.map(({ value }) => value), volumes: pod.volumes.map(({ name }) => name) };
}

const ours = (file) => `/var/fdb-operator-tls/${file}`;

test.each([
  ['no TLS', { metadata: {}, status: {} }, {}, [], []],
  ['an issued certificate', issued, {}, ['tls.crt', 'tls.key', 'ca.crt'].map(ours), ['fdb-operator-tls']],
  [
    'one in its template',
    templated(template({ ...OWN, CA: '/certs/c' })),
    {},
    ['/certs/a', '/certs/b', '/certs/c'],
    ['certs'],
  ],
  [
    'trustedCAs',
    templated(template(OWN), ['pem']),
    {},
    ['/certs/a', '/certs/b', ours('ca.crt')],
    ['certs', 'fdb-operator-tls'],
  ],
  [
    'TLS, and it has its own files',
    issued,
    template({ ...OWN, CA: '/certs/c' }),
    ['/certs/a', '/certs/b', '/certs/c'],
    ['certs', 'other'],
  ],
  [
    'TLS, and it has its own certificate',
    issued,
    template(OWN),
    [ours('ca.crt'), '/certs/a', '/certs/b'],
    ['fdb-operator-tls', 'certs', 'other'],
  ],
  [
    'TLS, and it has the authority of a store',
    issued,
    template({ CA: '/certs/store' }),
    [ours('tls.crt'), ours('tls.key'), '/scratch/joined-ca.crt', `${ours('ca.crt')}:/certs/store`],
    ['fdb-operator-tls', 'certs', 'other'],
  ],
])('the files of an agent whose cluster has %s', (_what, cluster, given, files, volumes) => {
  expect(podFor(cluster, given)).toMatchObject({ files, volumes });
});

test("an init container that writes the servers' certificate runs for an agent too", () => {
  const initContainers = ['certs', 'other'].map((name) => ({ name, volumeMounts: [{ name, mountPath: '/out' }] }));
  expect(podFor(templated(template(OWN, { initContainers }))).initContainers).toMatchObject([{ name: 'certs' }]);
});

test('joined authorities are there at the start, and follow their files', () => {
  const cwd = mkdtempSync(join(tmpdir(), 'fdb-join-'));
  for (const name of ['a', 'b']) writeFileSync(join(cwd, name), name);
  const program = 'cat all; echo c >b; until grep -q c all; do sleep 0.05; done; cat all';
  const env = { PATH: process.env.PATH, FDB_TLS_CA_FILE: 'all', FDB_TLS_CA_PARTS: 'a:missing:b' };
  const { stdout } = spawnSync('bash', ['-c', JOIN_SCRIPT, 'join', 'bash', '-c', program], {
    cwd,
    env,
    timeout: 60_000,
  });
  rmSync(cwd, { recursive: true });
  expect(String(stdout)).toBe('a\nb\na\nc\n');
});
