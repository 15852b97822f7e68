import { describe, expect, test } from '@jest/globals';
import { general, main, names, SMALL, World } from '../testing/world.js';

const READY = /^Ready/;
const knob = (text) => general({ customParameters: [text] });
const TEMPLATE = main({ env: [{ name: 'A', value: 'b' }] });

/** Three nodes, each with a log and a storage pod. */
function onThreeNodes(spec: object = SMALL) {
  const world = Object.assign(new World(spec), { nodeOf: ({ metadata }) => `node-${metadata.name.at(-1)}` }).settle();
  return Object.assign(world, { log: [] });
}

describe('parameters', () => {
  test.each([
    [knob('knob_a=1'), 6],
    [{ processes: { log: { customParameters: ['knob_a=1'] } } }, 3],
    [{ restartedAt: 'noon' }, 6],
    [{ logGroup: 'other' }, 6],
  ])('C6: %j restarts %i servers with one command', (edit, servers) => {
    const world = World.settled().edit(edit).settle();
    expect(world.did('restart').map((line) => line.split(' ').length - 1)).toEqual([servers]);
    expect([world.did('delete'), world.ready()]).toEqual([[], expect.stringMatching(READY)]);
  });

  test('that keep every server from starting can be taken back', () => {
    const world = World.settled().edit(knob('knob_fatal=1')).settle();
    expect(world.condition('Available').status).toBe('False');
    expect(world.edit(knob('knob_a=1')).settle().ready()).toMatch(READY);
  });

  test('that a restart does not bring about are reported, and not tried again and again', () => {
    const world = World.settled().edit(knob('knob_a=1'));
    world.editStatus = ({ cluster }) => (cluster.processes[0].locality.conf_digest = 'old');
    expect(world.wait(599).ready()).toMatch(/^RestartFailed/);
    expect(world.did('restart')).toHaveLength(1);
  });
});

describe('a new template', () => {
  test.each([
    [undefined, ['storage-1 log-1', 'storage-2 log-2', 'storage-3 log-3']],
    ['ProcessGroup', ['storage-1', 'storage-2', 'storage-3', 'log-1', 'log-2', 'log-3']],
  ])('with deletionMode %s recreates %j', (deletionMode, batches) => {
    const world = onThreeNodes().edit({ ...TEMPLATE, automationOptions: { deletionMode } });
    const seen = Array.from({ length: 40 }, () => {
      world.startPods();
      return world
        .pass()
        .actions.flatMap(({ type, object }) => (type === 'delete' ? [object.metadata.name.slice(3)] : []))
        .join(' ');
    });
    expect([seen.filter(Boolean), world.ready()]).toEqual([batches, expect.stringMatching(READY)]);
  });

  test('C3: takes down one zone when no pod can start, though the database heals and could bear more', () => {
    const world = World.settled({ processCounts: { storage: 5, log: 5, stateless: -1 } }).edit(TEMPLATE);
    world.canRun = () => false;
    expect(world.wait(600).cluster.status.faultTolerance).toBe(1);
    expect(world.did('delete')).toEqual(['delete db-storage-1']);
  });

  test.each([
    ['a shard lacks a replica', ({ cluster }) => (cluster.data.state.min_replicas_remaining = 1)],
    ['no zone is spare', ({ cluster }) => (cluster.fault_tolerance.max_zone_failures_without_losing_availability = 0)],
    ['the tolerance is unknown', ({ cluster }) => delete cluster.fault_tolerance],
    ['a server is missing', ({ cluster }) => delete cluster.processes[5]],
    [
      'a storage server is far behind',
      ({ cluster }) => cluster.processes[0].roles.push({ role: 'storage', data_lag: { seconds: 90 } }),
    ],
  ])('waits while %s', (_what, editStatus) => {
    const world = Object.assign(World.settled(), { editStatus }).edit(TEMPLATE).settle();
    expect([world.did('delete'), world.ready()]).toEqual([[], expect.stringMatching(/^AwaitingSafety/)]);
  });

  test.each(['single', 'double'])('whose servers cannot work is corrected in %s mode', (redundancy_mode) => {
    const world = World.settled({ ...SMALL, databaseConfiguration: { redundancy_mode } });
    world
      .edit({ processes: { general: { ...TEMPLATE.processes.general, customParameters: ['knob_fatal=1'] } } })
      .settle();
    expect(world.did('delete')).toHaveLength(1);
    expect(world.edit({ processes: null }).wait(60).ready()).toMatch(READY);
  });

  test('is not needed to have one pod recreated', () => {
    const world = World.settled();
    world.get('db-log-2').metadata.annotations['foundationdb.org/recreate'] = 'true';
    expect(world.settle().did('delete')).toEqual(['delete db-log-2']);
  });
});

describe('an upgrade', () => {
  const APPLE = { ...SMALL, version: '7.1.67' };
  const versions = (world) => [...new Set(world.members().map(({ version }) => version))];
  const stopped = (world) => world.did('delete').filter((line) => !line.includes('pull'));

  test.each([
    ['7.1.70', 6],
    ['7.3.69', 0],
  ])('to %s is pulled on each node, and recreates %i pods', (version, recreated) => {
    const world = onThreeNodes(APPLE).edit({ version });
    expect(world.settle({ kubelet: false }).ready()).toMatch(/^PullingImage/);
    expect([names(world.all('Pod')).filter((name) => name.includes('pull')).length, versions(world)]).toEqual([
      3,
      ['7.1.67'],
    ]);
    expect([world.settle().ready(), versions(world)]).toEqual([expect.stringMatching(READY), [version]]);
    expect([stopped(world).length, world.all('Pod').length]).toEqual([recreated, 6]);
  });

  test('C14: is finished whichever action the operator dies before', () => {
    for (let fatal = 0; fatal < 18; fatal++) {
      const world = onThreeNodes(APPLE).edit({ version: '7.3.69' });
      for (let done = 0; done <= fatal; world.startPods()) world.pass(() => done++ < fatal);
      delete world.cluster.status;
      expect([fatal, world.settle().ready(), versions(world)]).toEqual([
        fatal,
        expect.stringMatching(READY),
        ['7.3.69'],
      ]);
    }
  });

  test('C15: has new pods join on the running version first', () => {
    const world = World.settled(APPLE).edit({ version: '7.3.69', processCounts: { storage: 4 }, ...TEMPLATE });
    const images = [];
    world.inspect = ({ type, object }) =>
      void (
        type === 'create' &&
        object.metadata.name === 'db-storage-4' &&
        images.push(object.spec.containers[0].image)
      );
    expect([world.settle().ready(), versions(world)]).toEqual([expect.stringMatching(READY), ['7.3.69']]);
    expect(images).toEqual(['foundationdb/foundationdb:7.1.67']);
  });

  test('to another image of the built-in engine is not held up by its clients', () => {
    const connected_clients = [{ address: '10.9.9.9:1', log_group: 'shop' }];
    const world = Object.assign(World.settled(), {
      editStatus: ({ cluster }) =>
        (cluster.clients = { supported_versions: [{ client_version: '7.1.67', connected_clients }] }),
    });
    world.edit({ mainContainer: { imageConfigs: [{ baseImage: 'next:1' }] } });
    expect(world.settle().ready()).toMatch(READY);
  });

  test.each([
    [{}, /^IncompatibleClients: upgrade the clients at 10.9.9.9 \(log group shop\) for/],
    [{ version: '7.1.70' }, READY],
    [{ ignoreUpgradabilityChecks: true }, READY],
    [{ automationOptions: { ignoreLogGroupsForUpgrade: ['shop'] } }, READY],
  ])('with an old client and %j', (edit, message) => {
    const [old, both] = ['10.9.9.9:1', '10.9.9.8:1'].map((address) => ({ address, log_group: 'shop' }));
    const supported_versions = [
      { client_version: '7.1.67', connected_clients: [old, both], max_protocol_clients: [old] },
      { client_version: '7.3.69', connected_clients: [both], max_protocol_clients: [both] },
    ];
    const world = Object.assign(World.settled(APPLE), {
      editStatus: ({ cluster }) => (cluster.clients = { supported_versions }),
    });
    expect(
      world
        .edit({ version: '7.3.69', ...edit })
        .settle()
        .ready(),
    ).toMatch(message);
  });

  test('to an earlier protocol is refused', () => {
    const world = World.settled({ ...SMALL, version: '7.3.69' }).edit({ version: '7.1.67' });
    expect([world.settle().ready(), world.log]).toEqual([
      expect.stringMatching(/^UnsupportedChange: spec.version/),
      [],
    ]);
  });
});

describe('C13: the disruption budget', () => {
  const budget = (world) => {
    const { minAvailable, selector } = world.settle({ kubelet: false }).all('PodDisruptionBudget')[0].spec;
    return `${minAvailable} of ${selector.matchExpressions[0].values.join(' ')}`;
  };
  const ALL = 'storage-1 storage-2 storage-3 log-1 log-2 log-3';

  test.each([
    ['spares one pod of a whole cluster', () => {}, `5 of ${ALL}`],
    [
      'then spares the rest of its zone alone',
      (world) => world.remove('db-log-1'),
      '4 of storage-2 storage-3 log-2 log-3',
    ],
    ['spares none with two zones down', (world) => world.remove('db-log-1', 'db-storage-2'), `6 of ${ALL}`],
    ['spares none while the database is down', (world) => (world.down = true), `6 of ${ALL}`],
    ['does not count a pod that has never run', (world) => world.edit({ processCounts: { log: 4 } }), `5 of ${ALL}`],
  ])('%s', (_what, mishap, expected) => {
    const world = onThreeNodes();
    mishap(world);
    expect(budget(world)).toBe(expected);
  });
});

test('hibernation keeps the volumes, and the same database wakes', () => {
  const world = World.settled().edit({ hibernate: true }).settle();
  expect([world.ready(), world.all('Pod'), world.all('PersistentVolumeClaim').length]).toEqual([
    expect.stringMatching(/^Hibernated/),
    [],
    6,
  ]);
  expect([world.edit({ hibernate: false }).settle().ready(), world.creations.length]).toEqual([
    expect.stringMatching(READY),
    1,
  ]);
});

test.each([
  [['Delete'], 0],
  [['Delete', 'Retain'], 6],
])('after the deletion policies %j, deleting the resource leaves %i volumes', (policies, left) => {
  const world = World.settled();
  for (const deletionPolicy of policies) world.edit({ deletionPolicy }).settle();
  expect(world.collectGarbage()).toHaveLength(left);
});
