// One cluster with IP addresses in its cluster file, on the stand-in for Apple's images, which has versions.
import { afterEach, beforeAll, expect, test } from '@jest/globals';
import { Database } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { Ledger } from '../support/ledger.js';
import { useTarget } from '../support/target.js';

const target = useTarget();
const db = new Database(target, 'db');
const ledger = new Ledger(target, db);
const kubectl = (...args: string[]) => target.kubectl.run(args);
const processes = async () => Object.values<{ version; address; roles; locality }>((await db.status()).processes);
const versions = async () => [...new Set((await processes()).map(({ version }) => version))];
const image = (version) => `foundationdb/foundationdb:${version}`;

beforeAll(async () => {
  await db.create({
    version: '7.1.67',
    processCounts: { storage: 3, log: -1, stateless: -1 },
    routing: { useDNSInClusterFile: false },
  });
  await ledger.start();
});
afterEach(() => (ledger.running ? ledger.audit() : undefined));

test('C1: a group that gets a new IP while it is drained keeps its volume until it has no role', async () => {
  const { status: before } = await target.kubectl.get('pod', 'db-storage-3');
  await db.edit({ processGroupsToRemove: ['storage-3'], automationOptions: { removalMode: 'None' } });
  await eventually('it is excluded', async () => (await db.events('Excluded')).length > 0);
  await target.kubectl.deleteRecurring('pod', 'db-storage-3');
  await eventually('it is back with no role', async () =>
    (await processes()).some(
      ({ locality, address, roles }) =>
        locality.instance_id === 'storage-3' && !address.startsWith(`${before.podIP}:`) && roles.length === 0,
    ),
  );
  await db.heldFor('HeldBack');
  expect((await db.status()).configuration.excluded_servers).toEqual([{ locality: 'locality_instance_id:storage-3' }]);
  expect(Object.keys(await db.uids('pvc'))).toContain('storage-3-data');
  await db.change({ automationOptions: null });
  await eventually(
    'it has gone',
    async () => Object.keys(await db.uids('pvc')).join() === 'storage-1-data,storage-2-data,storage-4-data',
  );
});

test('C8: every pod returns on a new IP, and the cluster file follows without DNS names', async () => {
  await ledger.stop();
  const before = (await db.get()).status.connectionString;
  await db.edit({ hibernate: true });
  await db.heldFor('Hibernated');
  expect(await db.pods()).toEqual([]);
  await db.change({ hibernate: null });
  const [key, addresses] = (await db.get()).status.connectionString.split('@');
  expect(addresses.split(',').sort()).toEqual((await db.pods()).map(({ status }) => `${status.podIP}:4501`).sort());
  expect([key, addresses === before.split('@')[1]]).toEqual([before.split('@')[0], false]);
  await ledger.start();
});

test('C15: version, resources, counts and configuration change in one edit', async () => {
  const containers = [{ name: 'foundationdb', resources: { requests: { cpu: '50m' } } }];
  await db.edit({
    version: '7.3.69',
    processCounts: { stateless: 1 },
    databaseConfiguration: { storage_engine: 'memory', resolvers: 2 },
    processes: { general: { podTemplate: { spec: { containers } } } },
  });
  // The ledger's library is of the old release, which holds the upgrade at the point to look at.
  expect(await db.heldFor('IncompatibleClients')).toContain('spec.ignoreUpgradabilityChecks');
  await eventually('the new pod has joined', async () => (await processes()).length === 4);
  expect([await versions(), (await db.get()).status.image]).toEqual([['7.1.67'], image('7.1.67')]);

  await db.change({ ignoreUpgradabilityChecks: true });
  expect([await versions(), (await db.get()).status.image]).toEqual([['7.3.69'], image('7.3.69')]);
  expect((await db.status()).configuration).toMatchObject({ storage_engine: 'memory-2', resolvers: 2 });
  await eventually('only pods of the new template are left', async () =>
    (await db.pods()).every(({ spec }) => spec.containers[0].resources.requests.cpu === '50m'),
  );
});

test('C14: an upgrade that an operator left half done is finished, and is not undone', async () => {
  // The sandbox's operator cannot be killed alone, so it stands by while the test does what it would have done.
  await db.edit({ skip: true, version: '7.4.5' });
  await db.heldFor('Skipped');
  const release = [`foundationdb.org/image=${image('7.4.5')}`, 'foundationdb.org/version=7.4.5', '--overwrite'];
  await kubectl('annotate', 'pvc', 'db-storage-2-data', 'foundationdb.org/revision=99', ...release);
  for (const pod of ['db-storage-1', 'db-storage-2']) {
    const change = [{ op: 'replace', path: '/spec/containers/0/image', value: image('7.4.5') }];
    await kubectl('patch', 'pod', pod, '--type=json', '-p', JSON.stringify(change));
    await kubectl('annotate', 'pod', pod, ...release);
  }
  await db.change({ skip: null });
  expect(await versions()).toEqual(['7.4.5']);

  await db.edit({ version: '7.3.69' });
  expect(await db.heldFor('UnsupportedChange')).toContain('7.3.69 cannot read the files of 7.4.5');
  await db.change({ version: '7.4.5' });
});

test('the database moves to a cluster that joins it by seedConnectionString', async () => {
  const heir = new Database(target, 'heir');
  const { spec, status } = await db.get();
  const own = {
    processGroupIDPrefix: 'heir',
    processGroupsToRemove: [],
    processCounts: { storage: 3, log: -1, stateless: -1 },
  };
  await heir.create({ ...spec, ...own, deletionPolicy: 'Delete', seedConnectionString: status.connectionString });
  expect((await heir.get()).status.connectionString).toBe(status.connectionString);

  await db.edit({ skip: true });
  await db.heldFor('Skipped');
  await db.fdbcli(
    `exclude ${status.processGroups.map(({ processGroupID }) => `locality_instance_id:${processGroupID}`).join(' ')}`,
  );
  await eventually(
    'it has the coordinators',
    async () => (await heir.get()).status.connectionString !== status.connectionString,
  );
  await ledger.audit();
  await target.kubectl.deleteRecurring('pods', '--selector', db.selector);
  await ledger.audit();
  await heir.ready();
});

test('volumes go with the resource only where the spec says so', async () => {
  await ledger.stop();
  await kubectl('delete', 'fdb', '--all');
  await eventually('only the retained volumes are left', async () => {
    const left = await target.kubectl.list('pvc');
    return left.map(({ metadata }) => metadata.name).join() === 'db-storage-1-data,db-storage-2-data,db-storage-4-data';
  });
});
