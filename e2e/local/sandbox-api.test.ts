import { statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Sandbox } from '../support/sandbox.js';

let sandbox: Sandbox;
beforeAll(async () => {
  sandbox = await Sandbox.start();
});
afterAll(() => sandbox?.destroy());

const kubectl = (line: string, input?: object) => sandbox.kubectl(line.split(' '), input && JSON.stringify(input));
const refusal = async (line: string, input?: object) => {
  const { code, stderr } = await sandbox.tryKubectl(line.split(' '), input && JSON.stringify(input));
  expect(code).toBe(1);
  return stderr;
};
const get = async (what: string) => JSON.parse(await kubectl(`get ${what} -o json`));
const configMap = (metadata: object, data = {}) => ({ apiVersion: 'v1', kind: 'ConfigMap', metadata, data });
/** `skip` keeps the operator from starting pods. */
const cluster = (name: string, spec: object) => ({
  apiVersion: 'apps.foundationdb.org/v1beta2',
  kind: 'FoundationDBCluster',
  metadata: { name },
  spec: { skip: true, ...spec },
});

test('a request needs the token, and the files that hold secrets are private', async () => {
  expect(await refusal('get --raw /api --token wrong')).toContain('Unauthorized');
  expect(await kubectl('config view -o jsonpath={.clusters[0].cluster.server}')).toMatch(/^https:\/\/127\.0\.0\.1:/);
  for (const file of ['kubeconfig', 'state.json', '.machine/credentials.json', 'operator.log']) {
    expect([file, statSync(join(sandbox.dir, file)).mode & 0o777]).toEqual([file, 0o600]);
  }
});

test('kubectl applies, shows, explains, patches and deletes a cluster', async () => {
  expect(await kubectl('apply -f -', cluster('shown', { processCounts: { storage: 3, log: 3 } }))).toContain('created');
  expect(await kubectl('apply -f -', cluster('shown', { processCounts: { storage: 3, log: 3 } }))).toContain(
    'unchanged',
  );
  await kubectl('apply -f -', cluster('shown', { processCounts: { storage: 4 } }));
  await kubectl('patch fdb shown --type json -p [{"op":"add","path":"/spec/processCounts/log","value":5}]');
  expect(await get('fdb shown')).toMatchObject({
    metadata: { generation: 3 },
    spec: { processCounts: { storage: 4, log: 5 } },
  });

  expect(await kubectl('get fdb')).toMatch(/^NAME +ENGINE .*READY .*AGE\nshown .* \d+s\n$/);
  expect(await kubectl('describe fdb shown')).toMatch(/Storage: +4/);
  expect(await kubectl('explain fdb.spec.processCounts')).toMatch(/storage\s+<integer>/);
  expect(await kubectl('delete fdb shown')).toContain('deleted');
  expect(await refusal('get fdb shown')).toContain('foundationdbclusters.apps.foundationdb.org "shown" not found');
});

test('a bad manifest is refused with the path of the field', async () => {
  expect(await refusal('apply -f -', cluster('bad', { databaseConfiguration: { redundancy_mode: 'dobule' } }))).toMatch(
    /spec\.databaseConfiguration\.redundancy_mode: Unsupported value: "dobule": supported values: .*"double"/,
  );
  expect(await refusal('apply -f -', cluster('bad', { procesCounts: {} }))).toContain(
    'unknown field "spec.procesCounts"',
  );
  expect(await refusal('apply -f -', { ...configMap({ name: 'bad' }), dta: {} })).toContain('unknown field "dta"');
});

test('kubectl create works, although it sends protobuf', async () => {
  await kubectl('create namespace made');
  await kubectl('create secret generic keys -n made --from-literal key=välue');
  await kubectl('create configmap settings -n made --from-literal a=1 --from-literal b=');
  expect((await get('secret keys -n made')).data).toEqual({ key: Buffer.from('välue').toString('base64') });
  expect((await get('configmap settings -n made')).data).toEqual({ a: '1', b: '' });

  await kubectl('delete namespace made');
  expect((await get('secrets -A')).items).toEqual([]);
});

test('a List applies, selectors choose, and a dry run changes nothing', async () => {
  const items = ['a', 'b', 'c'].map((name) => configMap({ name: `listed-${name}`, labels: { letter: name } }));
  await kubectl('apply -f -', { apiVersion: 'v1', kind: 'List', items });
  await kubectl('delete configmap listed-a --dry-run=server');
  expect(await kubectl('get cm -o name -l letter,letter!=b --field-selector metadata.name!=listed-c')).toBe(
    'configmap/listed-a\n',
  );
});

test('a watch resumes at a version, follows a selection, and says when the version is unknown', async () => {
  await kubectl('apply -f -', configMap({ name: 'watched', labels: { watched: 'yes' } }));
  const { resourceVersion } = (await get('configmap watched')).metadata;
  await kubectl('patch configmap watched -p {"data":{"a":"1"}}');
  await kubectl('label configmap watched watched-');

  const watch = async (version: string) => {
    const query = `watch=1&timeoutSeconds=1&labelSelector=watched&resourceVersion=${version}`;
    const lines = await kubectl(`get --raw /api/v1/configmaps?${query}`);
    return lines
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  };
  expect(await watch(resourceVersion)).toMatchObject([
    { type: 'MODIFIED', object: { data: { a: '1' } } },
    { type: 'DELETED' },
  ]);
  expect(await watch('999999')).toMatchObject([{ type: 'ERROR', object: { code: 410 } }]);
});
