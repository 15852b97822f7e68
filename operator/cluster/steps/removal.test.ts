import { describe, expect, test } from '@jest/globals';
import { claim, main, names, SMALL, World } from '../testing/world.js';

const READY = /^Ready/;
const storage = (world) =>
  names(world.all('PersistentVolumeClaim'))
    .filter((name) => name.includes('storage'))
    .map((name) => Number(/\d+/.exec(name)));
const size = (storage) => ({ resources: { requests: { storage } } });
const replacing = (limits = {}) => ({ ...SMALL, automationOptions: { replacements: { enabled: true, ...limits } } });

test('a coordinator is removed in order: add, move the coordinators, exclude, prove, delete, include', () => {
  const world = World.settled().edit({ processGroupsToRemove: ['log-1'] });
  expect(world.settle().ready()).toMatch(READY);
  expect(
    world.log.filter((line) => !/^(patch|seed)/.test(line)).map((line) => line.replace(/\.db\.ns\S*/g, '')),
  ).toEqual([
    'create db-log-4-data',
    'changeCoordinators db-log-2 db-log-3 db-storage-1',
    'create db-log-4',
    'exclude log-1',
    'proveDrained log-1',
    'delete db-log-1-data',
    'delete db-log-1',
    'include log-1',
  ]);
});

test.each([
  [{ processCounts: { storage: 2 } }, [1, 2]],
  [{ processGroupsToRemove: ['storage-1', 'storage-4'] }, [2, 3, 5]],
  [{ processGroupsToRemoveWithoutExclusion: ['storage-2'] }, [1, 3, 4]],
  [{ storageServersPerPod: 2 }, [4, 5, 6]],
  [{ storageServersPerPod: 2, automationOptions: { maxConcurrentReplacements: 1 } }, [1, 2, 4]],
  [claim({ storageClassName: 'fast' }), [4, 5, 6]],
  [claim(size('1G')), [4, 5, 6]],
  [claim(size('1T')), [1, 2, 3]],
  [{ ...main({ env: [] }), automationOptions: { podUpdateStrategy: 'Replace' } }, [4, 5, 6]],
  [{ ...main({ env: [] }), automationOptions: { podUpdateStrategy: 'ReplaceTransactionSystem' } }, [1, 2, 3]],
  [{ ...main({ resources: { limits: {} } }), replaceInstancesWhenResourcesChange: true }, [4, 5, 6]],
  [{ processes: { storage: { podTemplate: { spec: { nodeSelector: { pool: 'new' } } } } } }, [4, 5, 6]],
])('%j ends with the storage groups %j', (edit, expected) => {
  const world = World.settled().edit(edit).settle();
  expect([world.ready(), storage(world), [...world.database.excluded]]).toEqual([
    expect.stringMatching(READY),
    expected,
    [],
  ]);
});

test('a shrink takes from the fullest zone', () => {
  const world = new World();
  world.nodeOf = ({ metadata: { name } }) => (/storage-[12]/.test(name) ? 'shared' : name);
  expect(
    storage(
      world
        .settle()
        .edit({ processCounts: { storage: 2 } })
        .settle(),
    ),
  ).toEqual([1, 3]);
});

test('a stateless pod needs no exclusion', () => {
  const world = World.settled({ processCounts: { stateless: 2 } }).edit({ processCounts: { stateless: 1 } });
  expect(world.settle().log.filter((line) => !line.startsWith('patch'))).toEqual(['delete db-stateless-2']);
});

describe('C2: nothing is deleted while', () => {
  const servers = ({ cluster }) =>
    Object.values<{ locality; roles; excluded }>(cluster.processes).filter(
      ({ locality }) => locality.instance_id === 'storage-3',
    );
  const hide = (status) =>
    (status.cluster.processes = Object.values(status.cluster.processes).filter((each) => each !== servers(status)[1]));

  test.each([
    ['the status has no processes', ({ cluster }) => delete cluster.processes],
    ['the database is unavailable', ({ client }) => (client.database_status.available = false)],
    ['one server has a role', (status) => servers(status)[1].roles.push({ role: 'log' })],
    ['one server does not say what roles it has', (status) => delete servers(status)[1].roles],
    ['one server is not excluded', (status) => (servers(status)[1].excluded = false)],
    ['the state of the data is unknown', ({ cluster }) => delete cluster.data],
    ['a shard lacks a replica', ({ cluster }) => (cluster.data.state.min_replicas_remaining = 1)],
    [
      'one is silent and old logs are needed',
      (status) => [hide(status), (status.cluster.recovery_state.name = 'all_logs_recruited')],
    ],
    [
      'one is silent and data is moving',
      (status) => [hide(status), (status.cluster.data.state.name = 'healthy_removing_server')],
    ],
  ])('%s', (_what, editStatus) => {
    const world = World.settled({ ...SMALL, storageServersPerPod: 2 }).edit({ processCounts: { storage: 2 } });
    expect(Object.assign(world, { editStatus }).settle().did('delete')).toEqual([]);
    expect(storage(Object.assign(world, { editStatus: () => {} }).settle())).toEqual([1, 2]);
  });

  test('the status shows it drained and the database itself does not agree', () => {
    const world = World.settled().edit({ processCounts: { storage: 2 } });
    world.database.needs = () => true;
    for (let passes = 0; passes < 10; passes++) {
      world.database.move();
      world.pass();
    }
    expect([world.plan().actions.map(({ type }) => type), world.did('delete')]).toEqual([['proveDrained'], []]);
  });
});

test('a removal that is undone before its end gives the group its work back', () => {
  const world = World.settled().edit({ processCounts: { storage: 2 }, automationOptions: { removalMode: 'None' } });
  expect(world.settle().ready()).toMatch(/^HeldBack: .*keeps db-storage-3/);
  world.database.excluded.add('theirs-storage-1');
  expect(
    world
      .edit({ processCounts: { storage: 3 } })
      .settle()
      .ready(),
  ).toMatch(READY);
  expect([[...world.database.excluded], world.did('delete')]).toEqual([['theirs-storage-1'], []]);
});

test('a group that still works is not drained before its successor has joined', () => {
  const world = World.settled().edit({ processGroupsToRemove: ['storage-1'] });
  expect(world.settle({ kubelet: false }).ready()).toContain('the pods that stay must all have joined');
  expect(world.did('exclude')).toEqual([]);
});

test('a claim that someone deletes is drained before its pod lets go of it', () => {
  const world = World.settled();
  world.get('db-storage-1-data').metadata.deletionTimestamp = 'now';
  expect(storage(world.settle())).toEqual([2, 3, 4]);
  expect(world.did('proveDrained')).toEqual(['proveDrained storage-1']);
});

test.each([true, false])(
  'every claim is deleted under a running database (DNS names: %s), and the data moves to new ones',
  (useDNSInClusterFile) => {
    const world = World.settled({ ...SMALL, version: '7.3.69', routing: { useDNSInClusterFile } });
    for (const { metadata } of world.all('PersistentVolumeClaim')) metadata.deletionTimestamp = 'now';
    expect([world.settle().ready(), storage(world)]).toEqual([expect.stringMatching(READY), [4, 5, 6]]);
    expect(world.edit({ version: '7.1.67' }).settle().ready()).toContain('cannot read the files of 7.3.69');
  },
);

test.each([
  ['before the database exists', () => new World()],
  ['later', () => World.settled()],
])('C11: a storage class that does not exist is corrected %s', (_when, start) => {
  const world = start().edit(claim({ storageClassName: 'missing' }));
  expect(world.settle().ready()).toMatch(/^Await/);
  expect(
    world
      .edit(claim({ storageClassName: null }))
      .settle()
      .ready(),
  ).toMatch(READY);
  expect([storage(world), world.all('Pod').length]).toEqual([[1, 2, 3], 6]);
});

test('volumes whose class cannot grow are replaced, and one grown by hand is left', () => {
  const world = World.settled({ ...SMALL, ...claim({ storageClassName: 'rigid' }) });
  world.get('db-storage-2-data').spec.resources.requests.storage = '2T';
  expect(storage(world.settle())).toEqual([1, 2, 3]);
  expect(storage(world.edit(claim(size('1T'))).settle())).toEqual([2, 4, 5]);
});

describe('a group that has failed', () => {
  test.each([
    ['is kept unless replacements are enabled', SMALL, 86_400, [1, 2, 3]],
    ['is kept for two hours', replacing(), 7199, [1, 2, 3]],
    ['is then replaced', replacing(), 7200, [2, 3, 4]],
    ['is kept by a budget of none', replacing({ maxConcurrentReplacements: 0 }), 7200, [1, 2, 3]],
  ])('%s', (_what, spec, seconds, expected) => {
    const world = World.settled(spec);
    world.frozen.add('db-storage-1');
    expect(storage(world.wait(seconds))).toEqual(expected);
  });

  test('waits its turn in the budget, and on a lost node holds up nothing once it is drained', () => {
    const world = World.settled(replacing({ failureDetectionTimeSeconds: 120 }));
    world.frozen.add('node-of-db-storage-1').add('node-of-db-log-3').add('db-log-4');
    const failed = () => world.cluster.status.processGroups.filter(({ removalReason }) => removalReason === 'Failed');
    world.settle().now += 120_000;
    world.pass();
    expect(failed()).toHaveLength(1);
    world.frozen.delete('db-log-4');
    expect(world.settle().ready()).toMatch(READY);
    expect([...world.database.excluded].sort()).toEqual(['log-3', 'storage-1']);
  });

  test('stays replaced while its stateless pod lingers on a lost node, and is forgotten with the pod', () => {
    const world = World.settled({ ...replacing(), processCounts: { ...SMALL.processCounts, stateless: 2 } });
    world.frozen.add('node-of-db-stateless-1').add('node-of-db-stateless-2');
    expect(world.wait(7200).ready()).toMatch(READY);
    const stateless = () => world.cluster.status.processGroups.filter((each) => each.processClass === 'stateless');
    expect(stateless().filter(({ removalReason }) => removalReason === 'Failed')).toHaveLength(2);
    world.frozen.clear();
    expect(world.settle().ready()).toMatch(READY);
    expect(stateless().map(({ processGroupID }) => processGroupID)).toEqual(['stateless-3', 'stateless-4']);
  });

  test('is not told from the others while the database is down', () => {
    const world = Object.assign(World.settled(replacing()), { down: true });
    expect(world.wait(86_400).did('create')).toEqual([]);
  });
});
