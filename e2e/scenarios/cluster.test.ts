// The life of examples/cluster.yaml. The tests share the cluster, and each leaves it Ready.
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, test } from '@jest/globals';
import { onApple } from '../support/apple.js';
import { Database, EXAMPLE_FILE } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { restrictedPod } from '../support/pods.js';
import { useTarget } from '../support/target.js';

const target = useTarget();
const database = new Database(target);
const engine = onApple ? 'Apple' : 'Builtin';

const byName = (objects, read) => Object.fromEntries(objects.map((o) => [`${o.kind}/${o.metadata.name}`, read(o)]));

beforeAll(async () => {
  const start = performance.now();
  await (onApple ? database.apply() : target.kubectl.run(['apply', '-f', EXAMPLE_FILE]));
  await database.ready();
  process.stderr.write(
    `examples/cluster.yaml was Ready ${((performance.now() - start) / 1000).toFixed(1)} s after the apply\n`,
  );
});

test('the example has its pods, volumes, ConfigMap and Service, and says that it is reconciled', async () => {
  const pods = ['storage', 'log'].flatMap((processClass) => [1, 2, 3].map((n) => `example-${processClass}-${n}`));
  expect(Object.keys(byName(await database.objects(), () => true)).sort()).toEqual(
    [
      ...pods.flatMap((pod) => [`Pod/${pod}`, `PersistentVolumeClaim/${pod}-data`]),
      'ConfigMap/example-config',
      'Service/example',
    ].sort(),
  );
  const { metadata, status } = await database.get();
  expect(status).toMatchObject({ observedGeneration: metadata.generation, engine, configured: true });
  const { data } = await target.kubectl.get('configmap', 'example-config');
  expect(data['cluster-file'].trim()).toBe(status.connectionString);
  expect(await target.kubectl.run(['get', 'fdb'])).toMatch(new RegExp(`^example .* ${engine} `, 'm'));
});

test('fdbcli in a pod writes and reads', async () => {
  expect(await database.fdbcli('writemode on; set a b; get a')).toContain("`a' is `b'");
});

test('a settled cluster is left as it is', async () => {
  const versions = async () =>
    byName([await database.get(), ...(await database.objects())], ({ metadata }) => metadata.resourceVersion);
  // The node may still be reporting on its pods, so the quiet spell need not be the first.
  await eventually('nothing changes for longer than the operator takes between two looks', async () => {
    const before = await versions();
    await sleep(12_000);
    expect(await versions()).toEqual(before);
    return true;
  });
});

/** Appends numbered keys for ever, and prints each number once it is committed and all before it are read back. */
const CLIENT = `
import * as fdb from 'fdb-operator/client';
fdb.setAPIVersion(710);
const db = fdb.open();
for (let number = 1; ; number++) {
  await db.set('client/' + number, 'written');
  const found = (await db.getRangeAllStartsWith('client/')).length;
  if (found !== number) throw new Error('wrote ' + number + ' keys and found ' + found);
  console.log('committed ' + number);
  await new Promise((resolve) => setTimeout(resolve, 200));
}`;

test('a client pod that mounts the ConfigMap keeps working when every database pod returns on a new IP', async () => {
  const { kubectl, image } = target;
  const container = {
    image,
    command: ['node', '--input-type=module', '--eval', CLIENT],
    env: [{ name: 'FDB_CLUSTER_FILE', value: '/etc/fdb/cluster-file' }],
    volumeMounts: [{ name: 'config', mountPath: '/etc/fdb' }],
  };
  await kubectl.apply(
    restrictedPod('client', container, { volumes: [{ name: 'config', configMap: { name: 'example-config' } }] }),
  );
  const commits = async () => (await kubectl.run(['logs', 'client'])).match(/^committed/gm)?.length ?? 0;
  const commitsMore = async (than) =>
    eventually('the client commits', async () => {
      expect(await kubectl.run(['logs', 'client'])).toContain(`committed ${than + 3}\n`);
      return true;
    });
  await commitsMore(0);

  const before = await database.pods();
  await kubectl.deleteRecurring('pods', '-l', database.selector);
  await database.replaced(before);
  const oldAddresses = before.map(({ status }) => status.podIP);
  expect((await database.pods()).filter(({ status }) => oldAddresses.includes(status.podIP))).toEqual([]);

  if ((await database.get()).spec.routing?.useDNSInClusterFile === false) {
    // Apple's client of 7.1 reads the cluster file once, so only a new one finds coordinators that are named by IP.
    expect(await database.fdbcli('writemode on; set a c; get client/3')).toContain("is `written'");
  } else {
    // The pod never restarts, so this is the process that knew the old addresses.
    await commitsMore(await commits());
  }
  await kubectl.run(['delete', 'pod', 'client']);
});
