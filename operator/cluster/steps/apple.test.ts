// Where Apple's releases differ from the built-in engine, or from each other.
import { describe, expect, test } from '@jest/globals';
import { Scene } from '../../backup/testing/scene.js';
import { main, SMALL, World } from '../testing/world.js';

const READY = /^Ready/;
const spec = (version, storage_engine = 'ssd') => ({
  version,
  databaseConfiguration: { storage_engine },
  processCounts: { storage: 2, log: 1, stateless: -1 },
});

test.each([
  ['7.1.67', 'ssd-redwood-1', 'ssd-redwood-1-experimental'],
  ['7.4.6', 'ssd-redwood-1-experimental', 'ssd-redwood-1'],
  ['7.3.79', 'ssd-rocksdb-experimental', 'ssd-rocksdb-v1'],
  ['7.3.79', 'memory-radixtree-beta', 'memory-radixtree-beta'],
])('%s is asked for %s as %s', (version, storage_engine, word) => {
  expect(World.settled(spec(version, storage_engine)).creations).toMatchObject([{ storage_engine: word }]);
  const world = World.settled(spec(version)).edit(spec(version, storage_engine)).settle();
  expect([world.did('configure'), world.ready()]).toEqual([[`configure ${word}`], expect.stringMatching(READY)]);
});

test('a storage engine that the running release lacks is refused, or follows the upgrade', () => {
  const world = World.settled(spec('7.1.67')).edit(spec('7.1.67', 'ssd-sharded-rocksdb'));
  expect(world.settle().ready()).toMatch(/^InvalidSpec: .*7.1.67 has no ssd-sharded-rocksdb/);
  const configuredOn = [];
  world.inspect = ({ type }) => void (type === 'configure' && configuredOn.push(world.members()[0].version));
  expect(world.edit({ version: '7.3.79' }).settle().ready()).toMatch(READY);
  expect(configuredOn).toEqual(['7.3.79']);
});

test('memory-1 is recognised in the status of 7.3', () => {
  const world = World.settled(spec('7.3.79', 'memory-1'));
  world.editStatus = ({ cluster }) => {
    Object.assign(cluster.configuration, { storage_engine: 'memory', log_engine: 'memory' });
    cluster.processes[0].roles[0].storage_metadata = { storage_engine: 'memory' };
  };
  expect([world.settle().ready(), world.log]).toEqual([expect.stringMatching(READY), []]);
});

test("a migration on 7.1, which names no server's engine, lasts until the servers from before it have gone", () => {
  const world = World.settled(spec('7.1.67'));
  const ready = (engine, ...ids) => {
    world.editStatus = ({ cluster }) => (cluster.processes[0].roles = ids.map((id) => ({ role: 'storage', id })));
    return world.edit(spec('7.1.67', engine)).settle().ready();
  };
  expect(ready('memory', 'a')).toBe('Migrating: waiting for db-storage-1 to move to memory');
  expect(ready('memory', 'a', 'b')).toMatch(/^Migrating/);
  expect(ready('ssd', 'a', 'b')).toBe('Migrating: waiting for db-storage-1 to move to ssd');
  expect(ready('ssd', 'a')).toMatch(READY);
  expect(ready('memory', 'a')).toMatch(/^Migrating/);
  expect(ready('memory', 'c')).toMatch(READY);
});

test('exclude waits until every storage server has reported its free space', () => {
  const world = World.settled(spec('7.1.67')).edit({ processGroupsToRemove: ['storage-1'] });
  world.editStatus = ({ cluster }) => cluster.processes[1].roles.push({ role: 'storage' });
  expect([world.settle().ready(), world.did('exclude')]).toEqual([expect.stringMatching(/yet to report/), []]);
  world.editStatus = () => {};
  expect([world.settle().ready(), world.did('exclude')]).toEqual([expect.stringMatching(READY), ['exclude storage-1']]);
});

const client = [{ address: '10.9.9.9:1:tls', log_group: 'shop' }];
const library = (client_version, newest = 0) => ({
  client_version,
  connected_clients: client,
  ...(newest > 0 && { max_protocol_clients: client, max_protocol_count: newest }),
});

test.each([
  ['both libraries', [library('7.1.67'), library('7.3.69', 1)], READY],
  ['a later library too', [library('7.1.67'), library('7.3.69'), library('7.4.6', 1)], READY],
  ['no version, as an agent', [library('Unknown')], READY],
  ['a later library in place of the right one', [library('7.1.67'), library('7.4.6', 1)], /clients at 10.9.9.9/],
  ['more of its kind than are named', [library('7.1.67', 31)], /shop\), 30 addresses that the status leaves out/],
])('the upgrade to 7.3 and a client with %s', (_what, supported_versions, message) => {
  const world = World.settled(spec('7.1.67')).edit({ version: '7.3.79' });
  world.editStatus = ({ cluster }) => cluster && (cluster.clients = { supported_versions });
  expect(world.settle().ready()).toMatch(message);
});

test('agents move to the new image when the servers do, and not while the upgrade is held', () => {
  const world = World.settled(spec('7.1.67'));
  const scene = new Scene('Apple');
  const backup = scene.backup('nightly');
  const agentImage = () => {
    Object.assign(scene.clusters[0], { spec: world.cluster.spec, status: world.settle().cluster.status });
    scene.backupPass(backup);
    return scene.deployments[0].spec.template.spec.containers[0].image;
  };
  world.edit({ version: '7.3.79', automationOptions: { killProcesses: false } });
  expect(agentImage()).toBe('foundationdb/foundationdb:7.1.67');
  world.edit({ automationOptions: null });
  expect(agentImage()).toBe('foundationdb/foundationdb:7.3.79');
});

describe('with two listeners, where the status shows no fault tolerance', () => {
  const converting = () => World.settled({ ...SMALL, version: '7.1.67' }).edit({ mainContainer: { enableTls: true } });

  test('every zone is recreated', () => {
    const world = converting().settle();
    expect([world.ready(), world.did('delete').length]).toEqual([expect.stringMatching(READY), 6]);
    expect(world.database.connectionString).toMatch(/:tls$/);
  });

  test('a group that is down for good can still be replaced', () => {
    const world = converting();
    world.inspect = ({ type, object }) => {
      if (type === 'delete' && object.metadata.name === 'db-log-3') world.frozen.add('db-log-3');
    };
    expect(world.settle().ready()).toMatch(/both listeners on db-log-3/);
    expect(
      world
        .edit({ processGroupsToRemove: ['log-3'] })
        .settle()
        .ready(),
    ).toMatch(READY);
    expect(world.database.connectionString).toMatch(/:tls$/);
  });

  test('pods are still recreated after the edit is taken back', () => {
    const world = converting();
    world.inspect = ({ type, object }) => {
      if (type === 'delete' && object.metadata.name === 'db-log-3') world.frozen.add('db-log-3');
    };
    world.settle().inspect = () => {};
    world.edit({ mainContainer: { enableTls: false }, ...main({ env: [{ name: 'A', value: '1' }] }) });
    world.frozen.clear();
    expect(world.settle().ready()).toMatch(READY);
  });

  test.each([
    ['a replica is missing', ({ cluster }) => (cluster.data.state.min_replicas_remaining = 1)],
    ['a coordinator is silent', ({ client }) => (client.coordinators.coordinators[0].reachable = false)],
    ['a log is silent', ({ cluster }) => (cluster.logs[0].log_fault_tolerance = 0)],
    ['a zone is in maintenance', ({ cluster }) => (cluster.maintenance_zone = 'a')],
    ['old logs are needed', ({ cluster }) => (cluster.recovery_state.name = 'accepting_commits')],
  ])('no zone is stopped while %s', (_what, spoil) => {
    const world = converting();
    const status = world.database.status.bind(world.database);
    world.database.status = (...given) => {
      const reply = status(...given);
      const converted = world.members().filter(({ locality }) => locality.listeners);
      if (converted.length > 1 && reply.cluster.fault_tolerance?.max_zone_failures_without_losing_data === 0)
        spoil(reply);
      return reply;
    };
    expect(world.settle().ready()).toMatch(/waiting to recreate db-log-3/);
    expect(world.did('delete').length).toBe(5);
  });
});
