// Whole simulated clusters, spoken to without the client's own checks.
import { describe, expect, jest, test } from '@jest/globals';
import { Cluster } from '../client/cluster.js';
import { changeCoordinators } from '../client/management/coordinators.js';
import { lockDatabase, unlockDatabase } from '../client/management/lock.js';
import { listProcesses } from '../client/management/processes.js';
import { getStatus } from '../client/management/status.js';
import { clusterKey } from '../protocol/cluster-file.js';
import { errorCode } from '../protocol/errors.js';
import { coordinatorAt, Locator } from '../protocol/locator.js';
import { MutationType } from '../protocol/mutation.js';
import { greeting } from '../protocol/rpc/link.js';
import { Lane } from '../protocol/rpc/service.js';
import { decode, encode, text } from '../protocol/rpc/codec.js';
import { IllTyped } from '../protocol/rpc/shape.js';
import { Transport } from '../protocol/rpc/transport.js';
import { CommitFlag, CommitProxyService, GrvProxyService } from '../protocol/services/commit.js';
import { CoordinatorService } from '../protocol/services/coordinator.js';
import { StorageService } from '../protocol/services/storage.js';
import { Priority } from '../protocol/settings.js';
import { answersIn, requestFrame, unchecked } from '../protocol/testing/raw-peer.js';
import { expectSettled } from '../simulation/checks/settled.js';
import { simulate, startHost } from '../simulation/testing/simulate.js';
import { startCluster } from '../simulation/testing/small-cluster.js';

const NONE = { keys: [], ranges: [] };
const outcome = (promise) =>
  promise.then(
    () => 'accepted',
    (error) => error.code,
  );
const expectOutcome = async (promise, name) =>
  expect(await outcome(promise)).toBe(name === 'accepted' ? name : errorCode(name));
const set = (key, value = '') => ({ type: MutationType.Set, key, value });

async function settledCluster(scope, world, knobs = {}) {
  const cluster = await startCluster(scope, world, 'db', knobs);
  await expectSettled(scope, cluster);
  const { host, cluster: client } = cluster.admin;
  const to = (kind) => (method, request) => host.transport.call(client.info.value[kind][0], method, request);
  const readVersion = (lockAware = false) =>
    to('grvProxies')(GrvProxyService.getReadVersion, {
      priority: Priority.Default,
      transactions: 1,
      tags: [],
      lockAware,
    });
  const commit = (fields) =>
    to('commitProxies')(CommitProxyService.commit, {
      readVersion: 0,
      flags: 0,
      reads: NONE,
      writes: NONE,
      mutations: [],
      ...fields,
    });
  return { cluster, client, readVersion, commit, storage: to('storage') };
}

test('the servers enforce the limits, system-key access and the lock, and keep nothing of what they refuse', () =>
  simulate(async (scope, world) => {
    const { cluster, client, readVersion, commit, storage } = await settledCluster(scope, world);
    const { roles } = cluster.info;
    const write = (...mutations) => commit({ mutations: [set('refused'), ...mutations] });
    await expectOutcome(write(set('k'.repeat(10_001))), 'key_too_large');
    await expectOutcome(write(set('k', 'v'.repeat(100_001))), 'value_too_large');
    await expectOutcome(write(...Array(100).fill(set('k', 'v'.repeat(100_000)))), 'transaction_too_large');
    await expectOutcome(write(set('\xff/dbLocked')), 'key_outside_legal_range');
    await expectOutcome(write({ type: 200, key: 'a', value: 'b' }), 'invalid_mutation_type');
    const conflicts = (ranges, keys = []) => commit({ writes: { keys, ranges } });
    await expectOutcome(conflicts([], Array(1001).fill('k'.repeat(10_000))), 'transaction_too_large');
    await expectOutcome(conflicts([{ begin: '', end: '\xff\xff' }]), 'key_outside_legal_range');
    await expectOutcome(conflicts([{ begin: 'b', end: 'a' }]), 'inverted_range');

    const { version } = await readVersion();
    const limits = { rows: 1, bytes: 1, reverse: false };
    const reads = (key, systemKeys) => {
      const request = {
        version,
        key,
        keys: ['a', key],
        range: { begin: '\xff', end: `${key}\0` },
        limits,
        bytes: 1,
        value: 'x',
        systemKeys,
      };
      const { get, getMany, getRange, watch, splitPoints } = StorageService;
      return Promise.all(
        [get, getMany, getRange, watch, splitPoints].map((method) => outcome(storage(method, request))),
      );
    };
    const outside = Array(5).fill(errorCode('key_outside_legal_range'));
    expect(await reads('\xff/conf/logs', false)).toEqual(outside);
    expect(await reads('\xff\xff/status', true)).toEqual(outside);
    expect(await reads('\xff/conf/logs', true)).toEqual(Array(5).fill('accepted'));
    await expectOutcome(storage(StorageService.get, { version, key: '\xff/metadataVersion' }), 'accepted');
    await expectOutcome(
      storage(StorageService.getRange, { version, range: { begin: 'b', end: 'a' }, limits }),
      'inverted_range',
    );
    await expectOutcome(
      storage(StorageService.watch, { version, key: 'k', value: 'v'.repeat(100_001) }),
      'value_too_large',
    );

    const uid = 'ab'.repeat(16);
    await lockDatabase(scope, cluster.admin, uid);
    await expectOutcome(readVersion(), 'database_locked');
    await expectOutcome(write(), 'database_locked');
    await expectOutcome(readVersion(true), 'accepted');
    await expectOutcome(commit({ flags: CommitFlag.LockAware, mutations: [set('aware')] }), 'accepted');
    await unlockDatabase(scope, cluster.admin, uid);
    const rows = await client.run(scope, (txn) => txn.getAll({ begin: '', end: '\xff' }));
    expect(rows.map(([key]) => key)).toEqual(['aware', 'name']);
    expect(cluster.info.roles).toEqual(roles);
  }));

test('a client of the first release, which claims nothing, still reads the system keys', () =>
  simulate(async (scope, world) => {
    const { client, readVersion } = await settledCluster(scope, world);
    const [{ address, id }] = client.info.value.storage;
    const connection = await world.addMachine().start().network.connect(address);
    connection.send(greeting(false).subarray(0, -1));
    const request = { version: (await readVersion()).version, key: '\xff/conf/initialized' };
    connection.send(requestFrame(StorageService.get, id, [request], 2));
    const frames = [];
    await scope.wait((done) => connection.receive((frame) => frames.push(frame) > 1 && done(), done));
    expect([...answersIn(frames[1], StorageService.get.reply)]).toMatchObject([{ reply: '1' }]);
  }));

test('a client waits at the limits on requests, commits each once, and hears of the limit on watches', () =>
  simulate(async (scope, world) => {
    const { client } = await settledCluster(scope, world, { maxRequestsPerConnection: 10, maxWatches: 2 });
    const add = async (txn) => {
      await txn.getAll({ begin: 'n', end: 'o' }, true);
      txn.atomic(MutationType.Add, 'count', '\x01');
    };
    await Promise.all(Array.from({ length: 100 }, () => client.run(scope, add)));
    expect(await client.run(scope, (txn) => txn.get('count'))).toBe(String.fromCharCode(100));

    const watches = await client.run(scope, async (txn) => Array.from({ length: 5 }, () => txn.watch('name')));
    await scope.sleep(3000);
    await client.run(scope, async (txn) => txn.set('name', 'changed'));
    const outcomes = await Promise.all(watches.map(({ promise }) => outcome(promise)));
    expect(outcomes.sort()).toEqual([errorCode('too_many_watches'), ...Array(4).fill('accepted')]);
  }));

/** The JSON with one value, anywhere in it, replaced by one of another type. */
function* mistyped(value) {
  yield Array.isArray(value) ? 'list' : [null];
  if (typeof value !== 'object') return;
  for (const [name, part] of Object.entries(value)) {
    for (const wrong of mistyped(part))
      yield Array.isArray(value) ? value.with(name, wrong) : { ...value, [name]: wrong };
  }
}

test('no control message of a working cluster is taken with any one value of the wrong type', async () => {
  const samples = new Map();
  const keep = (name, codec, value) => {
    const json = JSON.stringify(value) ?? '';
    if (json.length > (samples.get(name)?.json.length ?? 0)) samples.set(name, { codec, json });
  };
  const { call } = Transport.prototype;
  const spy = jest.spyOn(Transport.prototype, 'call').mockImplementation(function (to, method, request, scope) {
    const result = call.call(this, to, method, request, scope);
    if (method.lane !== Lane.Control) return result;
    keep(`${method.name} ${method.code} request`, method.request, request);
    // The status is checked only in its structure.
    if (method.name !== 'status')
      result.then(
        (reply) => keep(`${method.name} ${method.code} reply`, method.reply, reply),
        () => {},
      );
    return result;
  });
  await simulate(async (scope, world) => {
    const { cluster } = await settledCluster(scope, world);
    await changeCoordinators(scope, cluster.admin, { description: 'renamed' });
    await getStatus(scope, cluster.admin);
  }).finally(() => spy.mockRestore());

  expect(samples.size).toBeGreaterThan(30);
  const taken = [];
  for (const [name, { codec, json }] of samples) {
    const read = (value) => decode(codec, encode(text, JSON.stringify(value)));
    const known = read(JSON.parse(json));
    for (const wrong of mistyped(known)) {
      try {
        taken.push([name, read(wrong)]);
      } catch (error) {
        if (!(error instanceof IllTyped)) throw error;
      }
    }
  }
  expect(taken).toEqual([]);
});

test('a coordinator stores no state and no forward that could not be read again', () =>
  simulate(async (scope, world) => {
    const { cluster } = await settledCluster(scope, world);
    const key = clusterKey(cluster.connection);
    const to = coordinatorAt(cluster.connection.coordinators[0]);
    const send = (method, request) =>
      expectOutcome(
        cluster.admin.host.transport.call(to, unchecked(method), JSON.stringify({ key, ...request })),
        'client_invalid_operation',
      );
    await send(CoordinatorService.forward, { to: 'nowhere' });
    await send(CoordinatorService.promise, { ballot: 1e300 });
    for (const value of ['{', 'null', '{"format":1}', '{"format":1,"holders":[],"state":{}}']) {
      await send(CoordinatorService.accept, { accepted: { ballot: 1e9, sequence: 1, value } });
    }
    for (const server of cluster.servers) server.powerOff();
    for (const server of cluster.servers) server.powerOn();
    expect(await cluster.admin.cluster.run(scope, (txn) => txn.get('name'))).toBe('db');
  }));

describe('a stranger', () => {
  async function expectTold(scope, world, connection, name, words) {
    const host = await startHost(world.addMachine());
    const access = { host, locator: new Locator(host.scope, host, connection) };
    const told = { code: errorCode(name), message: expect.stringContaining(words) };
    const client = Cluster.connect(host.scope, host, access.locator);
    await expect(client.run(scope, (txn) => txn.get('name'))).rejects.toMatchObject(told);
    await expect(listProcesses(scope, access)).rejects.toMatchObject(told);
    expect((await getStatus(scope, access)).client.messages).toContainEqual({ name, description: told.message });
  }

  test('of another cluster is told so, and its processes cannot be made coordinators', () =>
    simulate(async (scope, world) => {
      const [ours, theirs] = await Promise.all(['ours', 'theirs'].map((name) => startCluster(scope, world, name)));
      const { coordinators } = theirs.connection;
      await expectTold(
        scope,
        world,
        { ...ours.connection, coordinators },
        'wrong_connection_file',
        'serves the cluster theirs',
      );
      expect(await changeCoordinators(scope, ours.admin, { coordinators })).toBe('unreachable');
    }));

  test('of another protocol version is told so', () =>
    simulate(async (scope, world) => {
      const machine = world.addMachine();
      const address = `${machine.ip}:4500`;
      await machine.start().network.listen(address, (connection) => connection.send(greeting(true, 77)));
      const connection = { description: 'db', id: 'x', coordinators: [address] };
      await expectTold(scope, world, connection, 'incompatible_protocol_version', 'it has 77');
    }));
});
