import { describe, expect, test } from '@jest/globals';
import { flagsIn, noteOn } from './catalog.js';
import { MOST_TRIES, NOTE_ANNOTATION } from './picture.js';
import { FINALIZER, planFor } from './plan.js';
import { destinationOf } from './restore/destination.js';
import { planSchedule } from './schedule.js';
import { statusOf } from './status.js';
import { buildVolumeSnapshot } from './volume-snapshots.js';

const NOW = Date.parse('2030-01-10T12:30:00Z');
const UID = 'a'.repeat(32);
const builtin = { image: 'fdb-operator:1' };
const VOLUME = { volume: { claimName: 'store' } };
const APPLE = { version: '7.3.69' };

const stored = (name, metadata = {}) => ({
  metadata: {
    name,
    namespace: 'ns',
    uid: '01234567-89ab-cdef-0123-456789abcdef',
    creationTimestamp: '2030-01-10T12:29:00Z',
    ...metadata,
  },
});
const clusterOf = (engine, spec = {}) => ({
  ...stored('db', { creationTimestamp: '2030-01-01T00:00:00Z' }),
  spec,
  status: { engine, configured: true, image: 'db:1', connectionString: 'db:id@db:4501', health: { available: true } },
});
const job = stored('job', { annotations: { [NOTE_ANNOTATION]: noteOn(clusterOf('Apple', APPLE)) } });
const running = { job, pod: { ...stored('pod'), status: { phase: 'Running' } } };
const ended = (succeeded, output) => ({ job, ended: { succeeded, output, time: NOW } });

function pass({ spec = {}, status = undefined, metadata = {}, ...rest }) {
  const snapshot = { ...stored('snap', { finalizers: [FINALIZER], ...metadata }), status };
  const around = { clusters: [clusterOf('Builtin')], restores: [], builtin, now: NOW };
  const picture = {
    ...around,
    snapshot,
    spec: { clusterName: 'db', ...spec },
    attempt: 1,
    create: {},
    erase: {},
    waiting: [],
    ...rest,
  };
  const plan = planFor(picture);
  const did = plan.actions.map(({ type, kind }) => [type, kind?.kind].filter(Boolean).join(' '));
  const after = statusOf(picture, plan);
  return { did, status: after, reason: plan.holds[0]?.reason, failed: after.conditions[1].status === 'True' };
}

test('flags are read in the spellings of both monitors', () => {
  expect([...flagsIn('/usr/bin/fdbserver --locality-zoneid=a b --class log --crash ')]).toEqual([
    ['locality_zoneid', 'a b'],
    ['class', 'log'],
    ['crash', ''],
  ]);
});

describe('a Copy', () => {
  const deleting = { deletionTimestamp: '2030-01-10T12:30:00Z' };

  test("is refused for Apple's engine, and never started twice", () => {
    expect(pass({ spec: VOLUME }).did).toEqual(['create Job']);
    const apple = pass({ spec: VOLUME, clusters: [clusterOf('Apple')] });
    expect(apple).toMatchObject({ did: [], reason: 'UnsupportedMethod', failed: true });
    const { status } = pass({ spec: VOLUME, create: running });
    expect(pass({ spec: VOLUME, status })).toMatchObject({ did: [], reason: 'JobLost', status: { holdsImages: true } });
  });

  test.each([
    ['ERROR: no keys', []],
    ['Taking snapshot\nNo images were left behind\nERROR: full', []],
    ['Taking snapshot\nERROR: full', ['create Job']],
    ['', ['create Job']],
  ])('that fails with %j is cleaned up by %j', (output, did) => {
    const { status, failed } = pass({ spec: VOLUME, create: ended(false, output) });
    expect(failed).toBe(true);
    expect(pass({ spec: VOLUME, status, create: ended(false, '') }).did).toEqual(did);
  });

  test('that is deleted stops its Job, removes the images, and only then goes', () => {
    const { status } = pass({ spec: VOLUME, create: running });
    const next = (rest) => pass({ spec: VOLUME, status, metadata: deleting, ...rest });
    expect(next({ create: running }).did).toEqual(['delete Job']);
    expect(next({ create: { pod: running.pod } }).did).toEqual([]);
    expect(next({}).did).toEqual(['create Job']);
    expect(next({ erase: ended(false, 'ERROR: down') })).toMatchObject({ did: [], reason: 'CannotRemoveImages' });
    expect(next({ erase: ended(true, '') }).did).toEqual(['patch FoundationDBSnapshot']);
    expect(next({ spec: { ...VOLUME, deletionPolicy: 'Retain' } }).did).toEqual(['patch FoundationDBSnapshot']);
    const reader = { ...stored('reader'), spec: { snapshotRef: { name: 'snap' } }, status: { startTime: 'then' } };
    expect(next({ restores: [reader] })).toMatchObject({ did: [], reason: 'InUse' });
  });
});

describe('VolumeSnapshots', () => {
  const pod = stored('db-log-2');
  const request = (role, uid = UID) => ({
    hookArguments: ` --path /var/fdb/data/2 --version 7.3.63 --role ${role} --uid ${uid}`,
    serverArguments:
      'fdbserver --class log --datadir /var/fdb/data/2 --locality_instance_id old-log-2 --public_address 10.0.0.1:4503',
    clusterFile: 'db:id@db-log-2.db.ns.svc.cluster.local:4503',
  });
  const cut = (role, status, uid?) => ({
    ...buildVolumeSnapshot(stored('snap'), undefined, pod, request(role, uid)),
    status,
  });
  const ready = { creationTime: 'then', readyToUse: true };
  const done = ended(true, `Snapshot command succeeded with UID ${UID}`);

  test('a hook is answered only once its volume is cut', () => {
    const serve = (...volumeSnapshots) =>
      pass({ create: running, waiting: [{ pod, request: request('tlog') }], volumeSnapshots }).did;
    expect(serve(cut('storage', ready))).toEqual(['cut']);
    expect(serve(cut('tlog', { error: { message: 'the object has been modified' } }))).toEqual([]);
    expect(serve(cut('tlog', { creationTime: 'then' }))).toEqual(['answer']);
  });

  test('no storage image is cut after that of a log', () => {
    const serve = (roles, ...volumeSnapshots) =>
      pass({ create: running, waiting: roles.map((role) => ({ pod, request: request(role) })), volumeSnapshots }).did;
    expect(serve(['tlog'], cut('storage', {}))).toEqual([]);
    expect(serve(['tlog', 'storage'])).toEqual(['cut']);
    expect(serve(['storage'], cut('tlog', {}))).toEqual(['answer']);
  });

  test('it is complete once all can be used, and those of an earlier try are gone', () => {
    const conclude = (...more) => pass({ create: done, volumeSnapshots: [cut('coord', ready), ...more] });
    expect(conclude(cut('tlog', { creationTime: 'then' })).reason).toBe('AwaitingDriver');
    expect(conclude(cut('tlog', ready, 'b'.repeat(32))).did).toEqual(['delete VolumeSnapshot']);
    const { status } = conclude(cut('tlog', ready));
    expect(status).toMatchObject({ uid: UID, engine: 'Apple', version: '7.3.63', completionTime: expect.any(String) });
  });

  test('it is taken again with the images of too few coordinators, and fails in the end', () => {
    const cutFrom = (name, role = 'coord') => ({
      ...buildVolumeSnapshot(stored('snap'), undefined, stored(name), {
        ...request(role),
        clusterFile: 'db:id@10.0.0.1:4501,10.0.0.2:4501,10.0.0.3:4501',
      }),
      status: ready,
    });
    const conclude = (attempt, ...pods) => {
      const volumeSnapshots = [cutFrom('db-log-1', 'tlog'), ...pods.map((name) => cutFrom(name))];
      return pass({ attempt, create: done, volumeSnapshots, status: { startTime: 'then' } });
    };
    for (const { did, failed, status } of [conclude(1), conclude(MOST_TRIES - 1, 'db-log-1')]) {
      expect([did, failed, status.uid, status.completionTime]).toEqual([['create Job'], false, undefined, undefined]);
    }
    expect(conclude(MOST_TRIES, 'db-log-1')).toMatchObject({ did: [], reason: 'SnapshotFailed', failed: true });
    expect(conclude(2, 'db-log-1', 'db-log-2')).toMatchObject({ did: [], failed: false, status: { uid: UID } });
  });

  test.each([{ name: '$(HOME)' }, { name: 'a=/etc' }, { path: '../../etc' }, { server: -1 }, { address: 'x' }])(
    'a catalog with the image %j is not restored',
    (change) => {
      const { status } = pass({ create: done, volumeSnapshots: [cut('coord', ready)] });
      const catalog = { ...status, images: [{ ...status.images[0], ...change }] };
      const { problems } = destinationOf(stored('r'), { destinationClusterName: 'clone' }, catalog, {
        builtin,
        now: NOW,
      });
      expect(problems[0].message).toContain('that no server gives');
    },
  );

  test("a clone on Apple's engine keeps the id and the running version, with coordinators of its own", () => {
    const { status } = pass({ create: done, volumeSnapshots: [cut('coord', ready), cut('tlog', ready)] });
    const catalog = {
      ...status,
      clusterSpec: { ...APPLE, seedConnectionString: 'a:b@c:1', snapshots: { schedule: '@daily' } },
    };
    const restoreWith = (clusterSpec?) =>
      destinationOf(stored('restore'), { destinationClusterName: 'clone', clusterSpec }, catalog, {
        builtin,
        now: NOW,
      });
    const { picture, record, targets } = restoreWith();
    expect(picture.cluster.spec).toEqual({ version: '7.3.63' });
    expect(record).toMatchObject({
      created: true,
      connectionString: 'db:id@clone-log-2.clone.ns.svc.cluster.local:4503',
    });
    expect(targets).toMatchObject([
      {
        volume: { metadata: { name: 'clone-log-2-data' } },
        group: { servers: 2 },
        images: [{ role: 'tlog', path: '2' }, { role: 'coord' }],
      },
    ]);
    expect([restoreWith({}), restoreWith(APPLE)].map(({ problems }) => problems[0].path)).toEqual([
      'spec.clusterSpec.engine',
      'spec.clusterSpec.version',
    ]);
  });
});

describe('a schedule', () => {
  const cluster = clusterOf('Builtin', { snapshots: { schedule: '0 * * * *', keep: 2, ...VOLUME } });
  const at = (hour, result?) => ({
    ...stored(`at-${hour}`, {
      creationTimestamp: `2030-01-10T${hour}:00:01Z`,
      labels: { 'foundationdb.org/scheduled-by': 'db' },
    }),
    status: result && { completionTime: 'then', conditions: [{ type: result, status: 'True' }] },
  });
  const did = (...snapshots) =>
    planSchedule(cluster, snapshots, NOW).actions.map(({ type, object }) => `${type} ${object.metadata.name}`);

  test('makes up for missed times with one snapshot, and never has two under way', () => {
    expect(did()).toEqual(['create db-20300110-120000']);
    expect(did(at('12', 'Complete'))).toEqual([]);
    expect(did(at('09'))).toEqual([]);
    expect(planSchedule(cluster, [], NOW).next).toBe(Date.parse('2030-01-10T13:00:00Z'));
  });

  test('keeps the last complete ones however many fail, and leaves those taken by hand', () => {
    const byHand = { ...at('01', 'Complete'), ...stored('mine') };
    const all = [
      byHand,
      ...['07', '08', '09'].map((hour) => at(hour, 'Complete')),
      at('11', 'Failed'),
      at('12', 'Failed'),
    ];
    expect(did(...all)).toEqual(['delete at-07', 'delete at-11']);
  });
});
