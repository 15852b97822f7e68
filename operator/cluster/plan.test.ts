import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { newsIn, statusOf } from './status.js';
import { ModelDatabase } from './testing/database.js';
import { claim, general, main, names, SMALL, World } from './testing/world.js';

const CONNECTION = 'foundationdb.org/connection-string';
const volumes = (world) => world.all('PersistentVolumeClaim');
const ready = (world) => world.ready();

describe('creation', () => {
  test.each([
    ['single', [1, 3, 8], 1],
    ['double', [3, 4, 9], 3],
    ['triple', [5, 5, 10], 5],
  ])('%s has %j storage, log and stateless pods and %i coordinators', (redundancy_mode, counts, coordinators) => {
    const world = World.settled({ databaseConfiguration: { redundancy_mode } });
    const pods = names(world.all('Pod'));
    expect(['storage', 'log', 'stateless'].map((each) => pods.filter((name) => name.includes(each)).length)).toEqual(
      counts,
    );
    expect(volumes(world)).toHaveLength(counts[0] + counts[1]);
    expect(world.get('db-config').data['cluster-file'].split(',')).toHaveLength(coordinators);
    expect(world.creations).toMatchObject([{ redundancy_mode, storage_engine: 'ssd' }]);
    expect(world.condition('Ready').status).toBe('True');
  });

  test('coordinators are in different zones', () => {
    const world = new World();
    world.nodeOf = ({ metadata }) => (metadata.name.includes('log') ? 'shared' : metadata.name);
    expect(world.settle().cluster.status.connectionString.split('@')[1].split(',')).toEqual(
      ['log-1', 'storage-1', 'storage-2'].map((pod) => `db-${pod}.db.ns.svc.cluster.local:4501`),
    );
  });

  test('on one node it says what to change, and that change works', () => {
    const world = new World({});
    world.nodeOf = () => 'only';
    expect(ready(world.settle())).toMatch(/^TooFewZones: .*spec.faultDomain.key/);
    world.edit({ ...SMALL, faultDomain: { key: 'foundationdb.org/none' } });
    expect(world.settle().condition('Ready').status).toBe('True');
    expect(world.all('Pod')).toHaveLength(6);
  });

  test('it waits for every coordinator', () => {
    const world = new World();
    world.editStatus = ({ client }) => client.coordinators.coordinators.push({ address: 'a.b:1', reachable: false });
    expect(ready(world.settle())).toMatch(/^AwaitingCoordinators/);
    expect(world.creations).toEqual([]);
  });

  test('whichever writes are lost, there is one database and one connection string', () => {
    const property = fc.property(fc.infiniteStream(fc.boolean()), (fate) => {
      const world = new World();
      const seen = new Set();
      for (let passes = 0; passes < 25; passes++) {
        world.startPods();
        world.pass(() => fate.next().value);
        for (const { metadata } of volumes(world)) seen.add(metadata.annotations[CONNECTION]);
      }
      seen.delete(undefined);
      expect(world.settle().condition('Ready').status).toBe('True');
      expect(seen.size).toBeLessThanOrEqual(1);
      expect(world.creations).toHaveLength(1);
    });
    fc.assert(property, { numRuns: 15, seed: 1 });
  });

  test('a coordinator that loses its volume before the creation is recorded rules out another', () => {
    const world = new World();
    while (world.creations.length === 0) {
      world.startPods();
      world.pass(() => world.creations.length === 0);
    }
    world.down = true;
    world.remove('db-log-1', 'db-log-1-data');
    expect(world.settle().creations).toHaveLength(1);
  });
});

describe('a database that exists is never created again', () => {
  test.each([
    ['its status is wiped', (world) => delete world.cluster.status],
    ['the resource is made anew', (world) => [world.collectGarbage(), world.apply(SMALL)]],
    ['every volume and pod is lost', (world) => (world.objects = [])],
    [
      'the resource is made anew over one volume',
      (world) => [(world.objects = [world.get('db-storage-2-data')]), world.apply(SMALL)],
    ],
  ])('while it is down and %s', (_what, mishap) => {
    const world = World.settled();
    const { connectionString } = world.cluster.status;
    world.down = true;
    mishap(world);
    world.settle();
    expect(world.creations).toHaveLength(1);
    expect(world.cluster.status).toMatchObject({ configured: true, connectionString });
    expect(world.get('db-config').data['cluster-file']).toBe(connectionString);
    expect(world.all('Pod')).toHaveLength(6);
    expect(ready(world)).toMatch(/^(Unavailable|NoQuorum)/);
  });

  test.each([
    ['name no database', {}, (notes) => delete notes[CONNECTION], /none names it/],
    ['have a damaged note', {}, (notes) => (notes[CONNECTION] = 'junk'), /correct the annotation/],
    ["are another engine's", { version: '7.3.69' }, () => {}, /written by the Builtin engine/],
    [
      'come from another namespace',
      {},
      (notes) => (notes[CONNECTION] = notes[CONNECTION].replaceAll('.ns.', '.prod.')),
      /belong to the cluster of db-log-1.db.prod/,
    ],
  ])('volumes that %s get no pods', (_what, spec, change, message) => {
    const world = World.settled();
    world.collectGarbage();
    for (const { metadata } of volumes(world)) change(metadata.annotations);
    world.apply({ ...SMALL, ...spec });
    expect(ready(world.settle())).toMatch(message);
    expect(world.all('Pod')).toEqual([]);
  });

  test('a template cannot call the volumes empty', () => {
    const annotations = { 'foundationdb.org/awaiting-database': 'true', team: 'a' };
    const world = World.settled();
    world.edit({ ...general({ volumeClaimTemplate: { metadata: { annotations } } }), processCounts: { storage: 4 } });
    for (const { metadata } of volumes(world.settle())) {
      expect(metadata.annotations.team).toBe('a');
      expect(Object.keys(metadata.annotations)).not.toContain('foundationdb.org/awaiting-database');
    }
  });

  test('but once its volumes are deleted, the same name starts afresh', () => {
    const world = World.settled();
    world.apply(SMALL);
    expect(ready(world.settle())).toMatch(/^AwaitingCleanUp/);
    world.cluster.status = undefined;
    world.collectGarbage();
    for (const { metadata } of volumes(world))
      Object.assign(metadata, { deletionTimestamp: 'now', finalizers: ['slow'] });
    expect(ready(world.settle())).toMatch(/^AwaitingCleanUp/);
    Object.assign(world, { objects: [], creations: [], database: new ModelDatabase(world) });
    expect(world.settle().creations).toHaveLength(1);
  });
});

describe('repair', () => {
  test.each([
    ['a lost coordinator', (world) => world.remove('db-log-1')],
    ['an evicted pod', (world) => (world.get('db-log-1').status = { phase: 'Failed', reason: 'Evicted' })],
    ['a lost ConfigMap and Service', (world) => world.remove('db-config', 'db')],
    ['an edited ConfigMap', (world) => (world.get('db-config').data['cluster-file'] = 'a:b@c:1')],
    ['orphans', (world) => world.objects.forEach(({ metadata }) => delete metadata.ownerReferences)],
  ])('%s', (_what, mishap) => {
    const world = World.settled();
    const view = () =>
      Object.fromEntries(
        world.objects.map(({ kind, metadata, data }) => [
          kind + metadata.name,
          [metadata.ownerReferences, { ...data }],
        ]),
      );
    const before = view();
    mishap(world);
    world.pass();
    expect(world.condition('Ready').status).toBe('False');
    expect(world.settle().condition('Ready').status).toBe('True');
    expect(view()).toEqual(before);
  });

  test('counts grow', () => {
    const world = World.settled();
    world.edit({ processCounts: { storage: 4, cluster_controller: 1 } });
    expect(world.settle().condition('Ready')).toMatchObject({ status: 'True', observedGeneration: 2 });
    expect(names(world.all('Pod'))).toEqual(expect.arrayContaining(['db-storage-4', 'db-cluster-controller-1']));
    expect(world.get('db-storage-4-data').metadata.annotations[CONNECTION]).toBe(world.cluster.status.connectionString);
  });

  test('coordinators changed by hand are followed', () => {
    const world = World.settled();
    const moved = `db:new@${[1, 2, 3].map((n) => `db-storage-${n}.db.ns.svc.cluster.local:4501`)}`;
    world.database.setCoordinators(moved);
    expect(world.settle().get('db-config').data['cluster-file']).toBe(moved);
    expect(new Set(volumes(world).map(({ metadata }) => metadata.annotations[CONNECTION]))).toEqual(new Set([moved]));
  });

  test('a lost pod returns on the running version, with all its servers, even beyond the count', () => {
    const world = World.settled({ ...SMALL, version: '7.1.67', storageServersPerPod: 2 });
    world.edit({ version: '7.3.69', storageServersPerPod: 1, processCounts: { storage: 2 } });
    world.remove('db-storage-3');
    const [container] = world.settle({ kubelet: false }).get('db-storage-3').spec.containers;
    expect(container.image).toBe('foundationdb/foundationdb:7.1.67');
    expect(container.env).toContainEqual({ name: 'FDB_SERVERS', value: '2' });
  });

  test('a pod that never started follows a corrected template', () => {
    const world = World.settled();
    world.edit({ processCounts: { storage: 4 }, ...main({ resources: { requests: { cpu: '999' } } }) });
    world.settle({ kubelet: false });
    world.edit(main({ resources: { requests: { cpu: '1' } } }));
    expect(world.settle({ kubelet: false }).get('db-storage-4').spec.containers[0].resources.requests.cpu).toBe('1');
  });
});

describe('edits that are not carried out', () => {
  test.each([
    [{ skip: true }, 'Skipped: spec.skip'],
    [{ faultDomain: { value: 'one' } }, /^UnsupportedField: .*spec.faultDomain.value/],
    [{ seedConnectionString: 'a:b@c:1; kill' }, 'InvalidSpec: spec.seedConnectionString: '],
    [{ faultDomain: { key: 'foundationdb.org/kubernetes-cluster' } }, /^UnsupportedField: .*spec.faultDomain.key/],
    [{ faultDomain: { valueFrom: '$RACK' } }, /^UnsupportedField: .*spec.faultDomain.valueFrom/],
    [{ coordinatorSelection: [{ processClass: 'stateless' }] }, 'InvalidSpec: spec.coordinatorSelection: '],
    [claim({ dataSource: { name: 'x' } }), /^UnsupportedField: .*volumeClaimTemplate.spec.dataSource/],
    ...[
      'datadir=x',
      'DataDir = x',
      'locality-zoneid=a',
      'kill_on_configuration_change=true',
      'knob_a',
      'knob_a=',
      'a_b=1\ndatadir=x',
      '[x]=1',
      'a_b=$NOPE',
      'a_b=x #y',
      'a_b=;y',
      'a_b="x"',
    ].map((parameter) => [
      general({ customParameters: [parameter] }),
      'InvalidSpec: spec.processes.general.customParameters[0]: ',
    ]),
    [general({ customParameters: ['knob_a=1', 'knob-a=2'] }), 'customParameters[1]: knob_a is set twice'],
    [{ logGroup: 'a\nb' }, 'InvalidSpec: spec.logGroup: '],
    [{ processes: { storge: {} } }, 'InvalidSpec: spec.processes: each key'],
    [{ processCounts: { storage: 1 } }, 'InvalidSpec: spec.processCounts.storage: too few'],
    [{ processCounts: { storage: 2, log: -1 } }, 'InvalidSpec: spec.processCounts: double needs 3'],
    [{ engine: 'Apple' }, 'InvalidSpec: spec.version: '],
    [{ version: '6.3.25' }, 'InvalidSpec: spec.version: use 7.1'],
    [{ databaseConfiguration: { storage_engine: 'ssd-redwood-1' } }, 'the Builtin engine has no ssd-redwood-1'],
    [main({ command: ['sh'] }), 'containers[foundationdb].command: the operator sets'],
    [main({ env: [{ name: 'FDB_DATA_DIR', value: '/tmp' }] }), 'env[FDB_DATA_DIR]: the operator sets'],
    [main({ volumeMounts: [{ name: 'x', mountPath: '/var/fdb/data/1' }] }), 'volumeMounts[x]: the operator sets'],
  ])('%j changes nothing', (edit, message) => {
    const world = World.settled();
    world.edit(edit);
    world.remove('db-storage-1');
    expect(world.pass().actions).toEqual([]);
    expect(ready(world)).toMatch(message);
    expect(world.condition('Available').status).toBe('True');
  });

  test('a field that is harmless to ignore is named, and the cluster runs', () => {
    const world = World.settled({
      ...SMALL,
      automationOptions: { replacements: { faultDomainBasedReplacements: true }, synchronizationMode: 'local' },
    });
    const message = 'this release does not act on spec.automationOptions.replacements.faultDomainBasedReplacements';
    expect(world.condition('FullySupported')).toMatchObject({ status: 'False', message });
    expect(world.condition('Ready')).toMatchObject({ status: 'True', message: expect.stringContaining(message) });
  });
});

describe('Ready', () => {
  test.each([
    ['NoQuorum', ({ client }) => (client.coordinators.quorum_reachable = client.database_status.available = false)],
    ['Replicating', ({ cluster }) => (cluster.data.state = { name: 'initializing' })],
    ['Replicating', ({ cluster }) => (cluster.fault_tolerance.max_zone_failures_without_losing_data = 0)],
    ['AwaitingServers', ({ cluster }) => delete cluster.processes[0]],
    ['AwaitingServers', ({ cluster }) => (cluster.processes[0].address = '10.9.9.9:4501')],
  ])('is false for %s (%#)', (reason, editStatus) => {
    const world = Object.assign(World.settled(), { editStatus });
    expect(world.settle().condition('Ready')).toMatchObject({ status: 'False', reason });
  });

  test.each([{ current: false }, { status: undefined, error: 'no answer' }])('is false on the reading %j', (flaw) => {
    const world = World.settled();
    const picture = world.picture();
    world.picture = () => ({ ...picture, reading: { ...picture.reading, ...flaw } });
    expect(world.settle().condition('Ready').status).toBe('False');
  });

  test('says why a pod cannot start, in one event', () => {
    const world = World.settled();
    const before = world.cluster.status;
    world.get('db-log-2').status = { conditions: [{ type: 'PodScheduled', status: 'False', message: 'no room' }] };
    const plan = world.pass();
    const after = world.cluster.status;
    expect(newsIn(before, after, plan)).toEqual([
      { reason: 'PodCannotStart', message: 'pod db-log-2 cannot start: no room', warning: true },
    ]);
    expect(newsIn(after, after, plan)).toEqual([]);
  });

  test('a settled cluster has the same status a day later', () => {
    const world = World.settled();
    expect(statusOf(world.picture(), world.plan(), new Date(Date.now() + 86_400_000))).toEqual(world.cluster.status);
  });
});
