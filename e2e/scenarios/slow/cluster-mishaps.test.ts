import { beforeAll, expect, test } from '@jest/globals';
import { Database } from '../../support/database.js';
import { eventually } from '../../support/eventually.js';
import { useTarget } from '../../support/target.js';

const target = useTarget();
const db = new Database(target, 'mishaps');
const kubectl = (...args: string[]) => target.kubectl.run(args);
const patch = (resource: string, change: object, ...flags: string[]) =>
  kubectl('patch', resource, '--type=merge', '-p', JSON.stringify(change), ...flags);
const uids = (objects) => objects.map(({ metadata }) => metadata.uid);

let connectionString: string;
let coordinators: string[];
const written: string[] = [];

async function write(key: string) {
  await db.fdbcli(`writemode on; set ${key} kept`);
  written.push(key);
}

async function condition(type: string) {
  return (await db.get()).status?.conditions?.find((each) => each.type === type);
}

async function expectSameDatabase() {
  expect((await db.get()).status.connectionString).toBe(connectionString);
  expect((await target.kubectl.get('configmap', 'mishaps-config')).data['cluster-file']).toBe(connectionString);
  const rows = await db.fdbcli('getrange a z');
  for (const key of written) expect(rows).toContain(`\`${key}' is \`kept'`);
  expect(await db.events('DatabaseCreated')).toHaveLength(1);
}

const signalCoordinators = (signal: string) => Promise.all(coordinators.map((pod) => db.signal(pod, signal)));

beforeAll(async () => {
  await db.create();
  connectionString = (await db.get()).status.connectionString;
  coordinators = await db.coordinators();
  await write('first');
});

test('C12: parameters that would move the data are refused by name, and nothing restarts', async () => {
  const before = uids(await db.objects());
  for (const parameter of ['datadir=x', 'knob_without_value']) {
    const refusal = patch(db.resource, { spec: { processes: { general: { customParameters: [parameter] } } } });
    await expect(refusal).rejects.toThrow(/spec\.processes.general.?\.customParameters\[0\]/);
  }
  expect(uids(await db.objects())).toEqual(before);
});

test('C7: a coordinator that is away for a while stays a coordinator', async () => {
  const pod = await target.kubectl.get('pod', coordinators[0]);
  await patch(`pod/${coordinators[0]}`, { metadata: { finalizers: ['foundationdb.org/test'] } });
  await kubectl('delete', 'pod', coordinators[0], '--wait=false');
  await eventually('the operator sees the database carry on without it', async () => {
    const { health, faultTolerance } = (await db.get()).status;
    return health.available && faultTolerance === 0;
  });
  expect(await condition('Ready')).toMatchObject({
    status: 'False',
    message: expect.stringContaining(coordinators[0]),
  });
  await write('meanwhile');
  await patch(`pod/${coordinators[0]}`, { metadata: { finalizers: null } });
  await db.replaced([pod]);
  await expectSameDatabase();
});

test('C5, C10: frozen coordinators end Ready, hold up no other cluster, and a wiped status creates no database', async () => {
  const other = new Database(target, 'bystander');
  await signalCoordinators('STOP');
  try {
    await target.kubectl.wait(db.resource, 'condition=Ready=False');
    await patch(db.resource, { status: null }, '--subresource=status');
    await other.create({
      databaseConfiguration: { redundancy_mode: 'single' },
      processCounts: { storage: 1, log: -1, stateless: -1 },
    });
    await eventually('the outage is reported again', async () => (await condition('Available')).reason === 'NoQuorum');
    expect((await db.get()).status).toMatchObject({ configured: true, connectionString });
  } finally {
    await signalCoordinators('CONT');
  }
  await kubectl('delete', other.resource);
  await db.ready();
  await expectSameDatabase();
});

test('C8: every pod is lost while the operator stands by, and they return whole on new addresses', async () => {
  const before = await db.pods();
  await write('before-the-loss');
  await patch(db.resource, { spec: { skip: true } });
  await eventually('the operator stands by', async () => (await condition('Ready')).reason === 'Skipped');
  await target.kubectl.deleteRecurring('pods', '--selector', db.selector);
  expect(await db.pods()).toEqual([]);
  await patch(db.resource, { spec: { skip: null } });
  await db.replaced(before);
  const addresses = (pods) => pods.map(({ status }) => status.podIP);
  expect(addresses(await db.pods())).not.toEqual(addresses(before));
  await expectSameDatabase();
});

test('C9: the resource is deleted and applied again, and every pod finds its data', async () => {
  const volumes = uids(await target.kubectl.list('pvc', db.selector));
  await write('last');
  await kubectl('delete', db.resource);
  await db.create();
  expect(uids(await target.kubectl.list('pvc', db.selector))).toEqual(volumes);
  await expectSameDatabase();
});
