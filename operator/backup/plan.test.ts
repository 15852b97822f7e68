import { describe, expect, test } from '@jest/globals';
import { backupResource } from '../api/backup.js';
import { backupIn, storeUrl } from './store.js';
import { ago, NOW, S3, Scene, urlOf } from './testing/scene.js';

const volume = (claimName) => ({ volume: { claimName } });
const blob = (fields) => ({ blobStoreConfiguration: { accountName: 'key@store', ...fields } });
const RELEASE = 'patch FoundationDBBackup';

test("times that Apple's engine puts 100 s too late after a recovery do not spoil the window", () => {
  const scene = new Scene('Apple');
  const backup = scene.backup('b');
  const late = (seconds) => ({ ...ago(seconds), time: ago(seconds - 100).time });
  const description = { snapshots: [], window: { earliest: late(30), latest: late(25) } };
  const observe = (latest, secondsAgo) => {
    scene.now = NOW - secondsAgo * 1000;
    scene.backupPass(backup, { uid: 'id', url: urlOf('b'), running: true, latest }, { description });
    return [backup.status.window.earliest.time, backup.status.window.latest.time];
  };
  expect(observe(late(25), 22)).toEqual([ago(22).time, ago(22).time]);
  expect(observe(ago(5), 0)).toEqual([ago(22).time, ago(5).time]);
});

describe('stores', () => {
  test.each([
    [{}, urlOf('b')],
    [
      { accountName: '@s3.eu-west-1.amazonaws.com', bucket: 'mine' },
      'blobstore://@s3.eu-west-1.amazonaws.com:443/b?bucket=mine',
    ],
    [
      { accountName: 'k:a/b+c@h', backupName: 'x/y', urlParameters: ['sc=0', 'region=r', 'header=x-amz-a:B=c'] },
      'blobstore://k:a/b+c@h:80/x/y?bucket=fdb-backups&sc=0&region=r&header=x-amz-a:B=c',
    ],
  ])('%j is %s', (fields, url) => expect(storeUrl(blob(fields), 'b')).toBe(url));

  test.each([
    ['s3.amazonaws.com', 'us-east-1'],
    ['s3-eu-west-1.amazonaws.com:443', 'eu-west-1'],
    ['s3.dualstack.eu-west-1.amazonaws.com', 'eu-west-1'],
  ])("%s gets the region %s, which Apple's tools would misread", (host, region) => {
    expect(storeUrl(blob({ accountName: `@${host}` }), 'b')).toMatch(new RegExp(`&region=${region}$`));
  });

  test.each([
    blob({ backupName: '../up' }),
    blob({ backupName: 'a?bucket=b' }),
    blob({ accountName: 'key@store/name?' }),
    blob({ bucket: 'abc&sc=0' }),
    blob({ urlParameters: ['a=1&sc=0'] }),
    blob({ urlParameters: ['a=1\n'] }),
    { volume: { claimName: 'c', path: 'a/../../b' } },
    { volume: { claimName: '../c' } },
    { ...S3, credentialsSecretRef: { name: 'other/keys' } },
    { ...S3, tag: '--help' },
    { ...S3, clusterName: 'other/db' },
    { ...S3, retention: '7' },
    { ...S3, ...volume('c') },
    {},
  ])('%j is refused', (spec) => {
    const parse = (fields) =>
      backupResource.safeParse({ metadata: { name: 'b' }, spec: { clusterName: 'db', ...fields } });
    expect([parse(S3).success, parse(spec).success]).toEqual([true, false]);
  });

  test.each([
    ['file:///var/fdb-backups/c/b/backup-1.2', true],
    ['file:///sandbox/volumes/c-0123abcd/b/backup-1.2', true],
    ['file:///var/fdb-backups/c2/b/backup-1.2', false],
    ['file:///var/fdb-backups/c/b2/backup-1.2', false],
    ['file:///var/fdb-backups/c/b/..', false],
  ])('whether %s lies in the folder: %s', (shown, inside) => {
    expect(backupIn(storeUrl(volume('c'), 'b'), shown)).toBe(
      inside ? 'file:///var/fdb-backups/c/b/backup-1.2' : undefined,
    );
  });
});

describe('steering', () => {
  test.each([
    ['nothing', {}, [], 'Running'],
    ['the state', { backupState: 'Stopped' }, ['stop'], 'Reconciling'],
    ['the state', { backupState: 'Paused' }, ['pause'], 'Reconciling'],
    ['the mode', { backupMode: 'oneTime' }, ['stop'], 'Reconciling'],
    ['the period', { retention: '2d' }, ['modify'], 'Reconciling'],
    ['the secret', blob({ accountName: 'key:new@store' }), ['modify'], 'Reconciling'],
    ['the place', blob({ bucket: 'other' }), ['stop'], 'Reconciling'],
    ['the agents', { agentCount: 0 }, ['replace Deployment'], 'NoAgents'],
    ['the type', { backupType: 'partitioned_log', backupState: 'Stopped' }, [], 'UnsupportedField'],
    ['the key', { encryptionKeyPath: '/key' }, [], 'UnsupportedField'],
    ['the schedule', { verify: { schedule: '3' } }, [], 'InvalidSpec'],
  ])('an edit of %s, %j, leads to %j', (_what, edit, types, reason) => {
    const scene = new Scene();
    const { backup, live } = scene.running('b');
    Object.assign(backup.spec, edit);
    if (edit.agentCount === 0) scene.pods = [];
    const outcome = scene.backupPass(backup, live);
    expect(outcome).toMatchObject({ types, Reconciled: { reason }, Ready: { status: 'True' } });
  });

  test("a one-time backup is taken once, and an earlier resource's does not count", () => {
    const scene = new Scene();
    const backup = scene.backup('b', { ...S3, backupMode: 'oneTime' });
    const ended = (uid) => ({ uid, url: urlOf('b'), running: false, completed: true });
    expect(scene.backupPass(backup, ended('old')).actions).toMatchObject([
      { type: 'start', settings: { continuous: false } },
    ]);
    scene.backupPass(backup, ended('new'), { done: { urlDigest: 'd' } });
    expect(scene.backupPass(backup, ended('new'))).toMatchObject({ types: [], Reconciled: { reason: 'Completed' } });
  });

  test('another database of the same name does not take over the backup', () => {
    const scene = new Scene();
    const { backup } = scene.running('b');
    const outcome = scene.backupPass(backup, null);
    expect(outcome).toMatchObject({ types: [], Reconciled: { reason: 'DatabaseReplaced' }, Ready: { status: 'True' } });
    Object.assign(backup.spec, blob({ backupName: 'b2' }));
    expect(scene.backupPass(backup, null).actions).toMatchObject([{ type: 'start', mustBeEmpty: true }]);
  });

  test("a second resource for the same place neither steers nor deletes the first one's backup", () => {
    const scene = new Scene();
    const { live } = scene.running('b');
    const twin = scene.backup('a', { ...blob({ backupName: 'b' }), backupState: 'Stopped', deletionPolicy: 'cleanup' });
    expect(scene.backupPass(twin, live)).toMatchObject({ types: [], Reconciled: { reason: 'Conflict' } });
    twin.metadata.deletionTimestamp = 'now';
    expect(scene.backupPass(twin, live).types).toEqual([RELEASE]);
  });

  test('a window of under a second does not end before it starts', () => {
    const scene = new Scene();
    const { backup, live } = scene.running('b');
    const earliest = { version: live.latest.version - 1, time: ago(4).time };
    scene.backupPass(backup, live, { description: { snapshots: [], window: { earliest, latest: live.latest } } });
    expect(backup.status.window.latest).toEqual({ version: live.latest.version, time: earliest.time });
  });

  test('an error of the agents shows, while what was written stays restorable', () => {
    const scene = new Scene();
    const { backup, live } = scene.running('b');
    const { Ready, Reconciled } = scene.backupPass(backup, { ...live, error: 'HTTP 403' });
    expect([Ready.status, Reconciled.message]).toEqual(['True', 'the agents report: HTTP 403']);
  });
});

describe('deletion', () => {
  const ended = { running: false, completed: true };
  test.each([
    [undefined, {}, ['stop']],
    [undefined, ended, [RELEASE]],
    [undefined, undefined, []],
    ['noop', {}, [RELEASE]],
    ['cleanup', {}, ['stop']],
    ['cleanup', ended, ['erase']],
  ])('with the policy %s and the backup %j: %j', (deletionPolicy, change, types) => {
    const scene = new Scene();
    const { backup, live } = scene.running('b', { ...S3, deletionPolicy });
    backup.metadata.deletionTimestamp = 'now';
    expect(scene.backupPass(backup, change && { ...live, ...change }).types).toEqual(types);
  });

  test('cleanup waits for a restore, needs no cluster, and gives up without agents', () => {
    const scene = new Scene();
    const { backup } = scene.running('b', { ...S3, deletionPolicy: 'cleanup' });
    scene.restore('r', blob({ backupName: 'b' }));
    scene.clusters = [];
    backup.metadata.deletionTimestamp = 'now';
    expect(scene.backupPass(backup)).toMatchObject({ types: [], Reconciled: { reason: 'InUse' } });
    scene.restores = [];
    expect(scene.backupPass(backup).types).toEqual(['erase']);
    scene.deployments = [];
    expect(scene.backupPass(backup).actions).toMatchObject([{ type: 'patch', notice: { reason: 'FilesKept' } }]);
  });
});

describe('retention', () => {
  const snapshots = [400, 300, 200, 100].map((end) => ({ start: ago(end + 90), end: ago(end), restorable: true }));
  const description = { snapshots, window: { earliest: ago(400), latest: ago(5) } };
  const expire = (retention, prepare = (_scene) => {}, done = {}) => {
    const scene = new Scene();
    const { backup, live } = scene.running('b', { ...S3, retention, snapshotPeriodSeconds: 864_000 });
    prepare(scene);
    return scene.backupPass(backup, live, { description, done }).actions[0]?.kept.end;
  };

  test.each([
    ['1h', undefined],
    ['5m', undefined],
    ['4m', ago(300)],
    ['3m20s', ago(300)],
    ['1s', ago(100)],
  ])('of %s keeps the snapshot that ended at %j', (retention, end) => expect(expire(retention)).toEqual(end));

  test('does not expire twice, or under a restore', () => {
    expect(expire('4m', undefined, { expiredBeforeVersion: ago(390).version })).toBeUndefined();
    expect(expire('4m', (scene) => scene.restore('r', { backupRef: { name: 'b' } }))).toBeUndefined();
  });
});

describe('agents', () => {
  const claimsOf = ({ spec }) => spec.volumes.flatMap((each) => each.persistentVolumeClaim?.claimName ?? []);

  test("mount each other's claims before a backup starts, but not one that no pod could mount", () => {
    const scene = new Scene();
    scene.starts = ({ metadata }) => !metadata.name.startsWith('broken');
    const { backup: first, live } = scene.running('first', volume('one'), 'file:///var/fdb-backups/one/first/backup-1');
    scene.backup('broken', { ...volume('missing'), tag: 'broken' });
    const second = scene.backup('second', { ...volume('two'), tag: 'second' });
    expect(scene.backupPass(second, null).Reconciled.message).toMatch(/lack the volume.*first-backup-agents/);
    scene.backupPass(first, live);
    expect(claimsOf(scene.pods.at(-1))).toEqual(['one', 'two']);
    expect(scene.backupPass(second, null).types).toEqual(['start']);
  });

  test("keep the template's credentials, and do not pass for servers", () => {
    const scene = new Scene();
    const env = [{ name: 'FDB_BLOB_CREDENTIALS', value: '/mine' }];
    const metadata = { labels: { 'foundationdb.org/fdb-cluster-name': 'db' } };
    const podTemplateSpec = { metadata, spec: { containers: [{ name: 'foundationdb', env }] } };
    scene.backup('b', {
      ...S3,
      podTemplateSpec,
      credentialsSecretRef: { name: 'keys' },
      customParameters: ['knob_a = 1 b'],
    });
    const [{ metadata: actual, spec }] = scene.pods;
    expect(spec.containers[0].env.filter(({ name }) => name === 'FDB_BLOB_CREDENTIALS')).toEqual([
      { name: 'FDB_BLOB_CREDENTIALS', value: '/mine:/var/fdb-credentials/keys/credentials' },
    ]);
    expect(spec.containers[0].command.at(-1)).toBe('--knob_a=1 b');
    expect(Object.keys(actual.labels)).not.toContain('foundationdb.org/fdb-cluster-name');
  });
});

test('a verification that runs out of time fails, and only its own cluster and volumes are removed', () => {
  const scene = new Scene();
  const { backup, live } = scene.running('b', { ...S3, verify: { schedule: '0 1 * * *', timeout: '1h' } });
  expect(scene.backupPass(backup, live)).toMatchObject({ types: [], Verified: { reason: 'NotYet' } });
  scene.now = NOW + 3_600_000;
  const [{ object: cluster }] = scene.backupPass(backup, live).actions;
  scene.clusters.push({ ...cluster, metadata: { ...cluster.metadata, creationTimestamp: ago(-3600).time } });
  for (const name of ['db', cluster.metadata.name]) {
    const labels = { ...cluster.spec.labels.resourceLabels, 'foundationdb.org/fdb-cluster-name': name };
    scene.volumes.push({ metadata: { name, labels } });
  }
  expect(scene.backupPass(backup, live).types).toEqual(['create FoundationDBRestore']);
  scene.now += 3_600_000;
  expect(scene.backupPass(backup, live).Verified).toMatchObject({
    status: 'False',
    message: expect.stringContaining('within 1h'),
  });
  expect(scene.backupPass(backup, live).types).toEqual(['delete FoundationDBCluster']);
  scene.clusters.pop();
  expect(scene.backupPass(backup, live).actions).toMatchObject([{ type: 'delete', object: scene.volumes[1] }]);
});
