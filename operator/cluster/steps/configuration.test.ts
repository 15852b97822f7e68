import { describe, expect, test } from '@jest/globals';
import { pendingChanges } from '../changes.js';
import { general, main, SMALL, World } from '../testing/world.js';

const coordinators = (world) => world.database.connectionString.match(/(?<=db-)\w+-\d+/g);
const HALL = general({ customParameters: ['locality_data_hall=$NODE_LABEL_EXAMPLE_COM_HALL'] });
const inHalls = (halls) => (node) => ({ 'example.com/hall': `hall-${Number(/\d+$/.exec(node)) % halls}` });

test.each([
  [{ storage_engine: 'memory' }, ['configure memory']],
  [{ storage_engine: 'ssd-2' }, []],
  [{ resolvers: 2, logs: 4 }, ['configure 4 2']],
  [{ redundancy_mode: 'triple' }, ['configure triple'], 5],
  [{ redundancy_mode: 'single' }, ['configure single'], 1],
])('%j sends %j', (databaseConfiguration, commands, count = 3) => {
  const world = World.settled().edit({ databaseConfiguration }).settle();
  expect([world.did('configure'), coordinators(world).length, world.did('delete')]).toEqual([commands, count, []]);
  expect(world.ready()).toMatch(/^Ready/);
});

test('a lower mode is in force before the groups that the higher one needs are drained', () => {
  const world = World.settled().edit({
    databaseConfiguration: { redundancy_mode: 'single' },
    processCounts: { storage: 1, log: -1 },
  });
  expect(world.settle().log.filter((line) => /^(configure|exclude)/.test(line))[0]).toBe('configure single');
  expect(world.all('Pod')).toHaveLength(1);
});

test('C4: three_data_hall waits for the halls, and has three coordinators in each', () => {
  const world = Object.assign(World.settled(), { labelsOf: inHalls(2) });
  world.edit({ databaseConfiguration: { redundancy_mode: 'three_data_hall' }, processCounts: { storage: 6 }, ...HALL });
  expect(world.settle().ready()).toMatch(/^AwaitingZones: .*3 data halls .* they are in 2/);
  expect(world.did('configure')).toEqual([]);
  Object.assign(world, { labelsOf: inHalls(3) }).edit({ restartedAt: 'now' });
  expect(world.settle().ready()).toMatch(/^Ready/);
  expect(
    coordinators(world)
      .map((name) => Number(name.at(-1)) % 3)
      .sort(),
  ).toEqual([0, 0, 0, 1, 1, 1, 2, 2, 2]);
});

describe('zones by node label', () => {
  const spec = { ...SMALL, faultDomain: { key: 'example.com/hall' } };

  test.each([
    [inHalls(3), /^Ready/],
    [inHalls(2), /^TooFewZones: double needs storage and log pods in 3 zones, and they are in 2/],
    [() => ({}), /^NodeLabelMissing: node node-of-db-storage-1 .* no label for \$NODE_LABEL_EXAMPLE_COM_HALL/],
  ])('%#', (labelsOf, message) => {
    expect(Object.assign(new World(spec), { labelsOf }).settle().ready()).toMatch(message);
  });

  test('spread the pods of each class', () => {
    const { spec: pod } = new World(spec).settle().get('db-log-1');
    expect(pod.topologySpreadConstraints).toMatchObject([{ topologyKey: 'example.com/hall', maxSkew: 1 }]);
  });
});

describe('the coordinators', () => {
  test.each([
    ['C7: stay while one is away for 20 s', 20, ['log-1', 'log-2', 'log-3']],
    ['move when it has been for two minutes', 120, ['log-2', 'log-3', 'storage-1']],
  ])('%s', (_what, seconds, expected) => {
    const world = World.settled();
    world.frozen.add('db-log-1');
    expect(coordinators(world.wait(seconds))).toEqual(expected);
  });

  test('move when two come to share a zone', () => {
    const world = Object.assign(World.settled(), { nodeOf: () => 'node-of-db-log-1' });
    world.remove('db-log-2');
    expect(coordinators(world.settle())).toEqual(['log-1', 'log-3', 'storage-1']);
  });

  test('follow coordinatorSelection', () => {
    const world = World.settled().edit({ coordinatorSelection: [{ processClass: 'storage' }] });
    expect(coordinators(world.settle())).toEqual(['storage-1', 'storage-2', 'storage-3']);
  });

  test('are given to a pod that has missed their change', () => {
    const world = World.settled();
    world.frozen.add('db-storage-3');
    world.edit({
      coordinatorSelection: [{ processClass: 'storage', priority: 1 }, { processClass: 'log' }],
      databaseConfiguration: { redundancy_mode: 'single' },
    });
    expect(world.wait(10).did('rejoin')).toEqual(['rejoin db-storage-3']);
  });

  test.each([
    ['one is', ['db-log-1'], 1],
    ['C8: all are', ['db-log-1', 'db-log-2', 'db-log-3', 'db-storage-1', 'db-storage-2', 'db-storage-3'], 0],
  ])('by IP follow when %s on a new one', (_what, pods, changes) => {
    const world = World.settled({ ...SMALL, routing: { useDNSInClusterFile: false } });
    world.remove(...pods);
    expect(world.settle().ready()).toMatch(/^Ready/);
    expect(world.get('db-config').data['cluster-file'].split('@')[1].split(',')).toEqual(
      [1, 2, 3].map((n) => `${world.get(`db-log-${n}`).status.podIP}:4501`),
    );
    expect(world.did('changeCoordinators')).toHaveLength(changes);
  });
});

test.each([
  [{ configureDatabase: false }, { databaseConfiguration: { logs: 2 } }],
  [{ killProcesses: false }, general({ customParameters: ['knob_a=1'] })],
  [{ killProcesses: false }, { mainContainer: { imageConfigs: [{ tag: '2' }] } }],
  [{ deletionMode: 'None' }, main({ env: [] })],
])('%j holds back %j', (automationOptions, edit) => {
  const world = World.settled()
    .edit({ automationOptions, ...edit })
    .settle();
  expect(world.ready()).toMatch(`HeldBack: spec.automationOptions.${Object.keys(automationOptions)}`);
  expect(['configure', 'restart', 'delete'].flatMap(world.did)).toEqual([]);
});

describe('a seed', () => {
  const seeded = { ...SMALL, seedConnectionString: 'old:typo@10.9.9.9:4500' };

  test('needs a prefix for the IDs', () => {
    expect(new World(seeded).settle().ready()).toMatch(/^InvalidSpec: spec.processGroupIDPrefix/);
  });

  test('creates no database, and can be corrected until it has led to one', () => {
    const world = new World({ ...seeded, processGroupIDPrefix: 'new' }).settle();
    world.edit({ seedConnectionString: 'old:right@10.9.9.9:4500' }).settle();
    expect([world.creations, world.did('rejoin').length, world.cluster.status.configured]).toEqual([[], 6, false]);
    expect(world.get('db-config').data['cluster-file']).toBe('old:right@10.9.9.9:4500');
  });
});

test('all that an edit will cause can be told beforehand', () => {
  const world = World.settled();
  expect(pendingChanges(world.picture())).toEqual([]);
  world.edit({
    processCounts: { storage: 4, log: 2 },
    databaseConfiguration: { resolvers: 2 },
    mainContainer: { imageConfigs: [{ tag: '2' }] },
    processes: { storage: { customParameters: ['knob_a=1'] }, log: { podTemplate: { spec: {} } } },
  });
  expect(pendingChanges(world.picture())).toEqual([
    'add db-storage-4',
    'configure resolvers=2',
    'change the coordinators',
    'drain and remove db-log-3 (beyond the count)',
    'pull fdb-operator:2 and upgrade to it',
    'recreate db-log-1, db-log-2, zone by zone (podTemplate)',
    'restart the servers of db-storage-1, db-storage-2, db-storage-3 together',
  ]);
});
