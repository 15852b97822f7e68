/** Backups to S3 and restores, through the operator. The tests share their clusters, and build on each other in order. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import { contents, Resource, SMALLEST, underLoad, write } from '../support/backup-resources.js';
import { Database } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { Kubectl } from '../support/kubectl.js';
import { S3Proxy } from '../support/s3-proxy.js';
import { S3Server } from '../support/s3.js';
import { Sandbox } from '../support/sandbox.js';
import { isSignedWith } from '../support/signature.js';

jest.setTimeout(600_000);

let sandbox: Sandbox, s3: S3Server, proxy: S3Proxy;
const inNamespace = (namespace) => ({
  get kubectl() {
    return new Kubectl(sandbox.kubeconfig, namespace, join(sandbox.dir, 'kubectl-cache'));
  },
});
const home = inNamespace('default');
const [source, destination] = [new Database(home, 'source'), new Database(home, 'destination')];
const backupNamed = (name, where = home) => new Resource(where, 'FoundationDBBackup', name);
const restoreNamed = (name, where = home) => new Resource(where, 'FoundationDBRestore', name);
const [main, second] = [backupNamed('main'), backupNamed('second')];

const KEYS = {
  first: { api_key: 'FIRST', secret: 'hidden-first-secret' },
  rotated: { api_key: 'ROTATED', secret: 'hidden-rotated-secret', token: 'hidden-token' },
  inline: { api_key: 'INLINE', secret: 'hidden/in+line/secret' },
  other: { api_key: 'OTHER', secret: 'hidden-other-secret' },
};
/** The keys that the store takes, each for the backups whose names match. */
const accepted = new Map<object, RegExp>([
  [KEYS.first, /main|^\/backups\/?$/],
  [KEYS.inline, /second|^\/backups\/?$/],
  [KEYS.other, /other|^\/backups\/?$/],
]);
let stalled: RegExp | undefined;

const putSecret = (where, account) =>
  where.kubectl.apply({
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name: 'keys' },
    stringData: { credentials: JSON.stringify({ accounts: { '@127.0.0.1': account } }) },
  });
const store = (fields = {}, account = '') => ({
  accountName: `${account}@127.0.0.1:${proxy.port}`,
  bucket: s3.bucket,
  urlParameters: ['secure_connection=0'],
  ...fields,
});
const podTemplateSpec = {
  spec: { containers: [{ name: 'foundationdb', env: [{ name: 'AWS_EC2_METADATA_DISABLED', value: 'true' }] }] },
};
const backupSpec = (fields = {}) => ({
  clusterName: 'source',
  agentCount: 1,
  blobStoreConfiguration: store(),
  credentialsSecretRef: { name: 'keys' },
  customParameters: ['knob_backup_log_interval_ms=500'],
  podTemplateSpec,
  ...fields,
});
const restoreSpec = (fields = {}) => ({
  destinationClusterName: 'destination',
  backupRef: { name: 'main' },
  agentCount: 1,
  ...fields,
});
const range = (prefix) => ({ keyRanges: [{ start: `${prefix}/`, end: `${prefix}0` }] });
const under = (prefix, rows) => rows.filter((row) => row.startsWith(`\`${prefix}/`));
const reasonsOf = async (resource) => (await resource.events()).map(({ reason }) => reason);
const count = (list, item) => list.filter((each) => each === item).length;
const liveStatus = async (tag) =>
  JSON.parse(await home.kubectl.exec('source-storage-1', 'fdbbackup', 'status', '-t', tag, '--json'));
const passes = (backup, time) =>
  backup.until('has passed a time', ({ window }) => Date.parse(window?.latest.time) > time);

beforeAll(async () => {
  [sandbox, s3] = await Promise.all([Sandbox.start(), S3Server.start()]);
  proxy = await S3Proxy.start(s3);
  proxy.choose = (request) => {
    const allowed = [...accepted].some(
      ([{ api_key, secret, token }, names]) =>
        request.accessKey === api_key &&
        request.headers['x-amz-security-token'] === token &&
        isSignedWith(request, secret) &&
        names.test(request.url),
    );
    if (!allowed) return 403;
    return request.method === 'GET' && stalled?.test(request.url) ? 503 : undefined;
  };
  await Promise.all([source.create(SMALLEST), destination.create(SMALLEST)]);
  await Promise.all(['a/', 'b/'].map((prefix) => write(source, prefix, 50)));
});

afterAll(async () => {
  await sandbox?.destroy();
  proxy?.stop();
  await s3?.stop();
});

test('B5: a missing Secret and a wrong key show in the status, and the backup starts once they are mended', async () => {
  await main.apply(backupSpec());
  await main.until('names the Secret', ({ conditions }) => conditions[0].message.includes('need Secret keys'));
  await putSecret(home, { ...KEYS.first, secret: 'hidden-wrong-secret' });
  await main.until("shows the store's error", ({ conditions }) => /HTTP 403/.test(conditions[0].message));
  await putSecret(home, KEYS.first);
  await main.reaches('Ready', 'Restorable');
});

test('B3: a second backup on the tag is a conflict, and leaves the first alone even when it is deleted', async () => {
  const { UID } = await liveStatus('default');
  await second.apply(backupSpec({ deletionPolicy: 'cleanup' }));
  expect((await second.reaches('Reconciled', 'Conflict')).message).toMatch(/tag default is in use by .*\/main\?/);
  await second.delete();
  expect(await liveStatus('default')).toMatchObject({ UID, Status: { Running: true } });
});

test('B4: a header and a secret with / and + reach the store as written, with no modify', async () => {
  const urlParameters = ['secure_connection=0', 'header=x-amz-storage-class:STANDARD_IA'];
  const blobStoreConfiguration = store({ urlParameters }, `INLINE:${KEYS.inline.secret}`);
  await second.apply(backupSpec({ tag: 'second', blobStoreConfiguration, credentialsSecretRef: undefined }));
  await second.reaches('Ready', 'Restorable');
  const puts = proxy.seen.filter(({ method, url }) => method === 'PUT' && url.includes('second'));
  expect(new Set(puts.map(({ headers, mishap }) => mishap ?? headers['x-amz-storage-class']))).toEqual(
    new Set(['STANDARD_IA']),
  );
  await second.patch({ snapshotPeriodSeconds: 1000 });
  await second.until('has the new period', ({ backupDetails }) => backupDetails.snapshotTime === 1000);
});

test('B3: one of two tags cannot pause, and both can', async () => {
  await second.patch({ backupState: 'Paused' });
  expect((await second.reaches('Reconciled', 'PauseConflict')).message).toContain('also pause main');
  expect(await liveStatus('default')).toMatchObject({ BackupAgentsPaused: false });
  await main.patch({ backupState: 'Paused' });
  await Promise.all([main, second].map((backup) => backup.reaches('Reconciled', 'Paused')));
  await main.patch({ backupState: 'Running' });
  await Promise.all([main.reaches('Reconciled', 'Running'), second.reaches('Reconciled', 'PauseConflict')]);
  const reasons = [await reasonsOf(main), await reasonsOf(second)];
  for (const each of reasons) expect(Math.max(count(each, 'Paused'), count(each, 'Resumed'))).toBeLessThanOrEqual(1);
  expect(reasons.map((each) => count(each, 'Modified'))).toEqual([0, 1]);
});

test('B6: it carries on through a new key, secret and token', async () => {
  accepted.set(KEYS.rotated, accepted.get(KEYS.first));
  await putSecret(home, KEYS.rotated);
  accepted.delete(KEYS.first);
  const time = Date.now();
  await eventually(
    'it has moved on',
    async () => (await liveStatus('default')).LatestRestorablePoint.EpochSeconds * 1000 > time,
  );
  expect(count(await reasonsOf(main), 'Started')).toBe(1);
});

test('B8: deleting a backup stops it and keeps its files, unless the policy is cleanup', async () => {
  const spec = (await home.kubectl.get('fdbbackup', 'second')).spec;
  await second.delete();
  expect(await liveStatus('second')).toMatchObject({ Status: { Name: 'Completed' }, BackupAgentsPaused: false });
  expect(await s3.keys('data/second/snapshots')).not.toEqual([]);

  await second.apply({ ...spec, backupState: 'Running', backupMode: 'oneTime', deletionPolicy: 'cleanup' });
  await second.reaches('Reconciled', 'Completed');
  expect(JSON.stringify((await home.kubectl.get('fdbbackup', 'second')).status)).not.toContain('hidden');
  await second.delete();
  expect((await s3.keys()).filter((key) => key.includes('second'))).toEqual([]);
});

test('B1: with a retention old objects vanish, and the oldest promised time restores', async () => {
  const [oldest] = await s3.keys('data/main/snapshots');
  await main.patch({ retention: '6s', snapshotPeriodSeconds: 2 });
  await underLoad(source, 'load/', () => eventually('it is gone', async () => !(await s3.keys()).includes(oldest)));
  await main.patch({ retention: '7d', snapshotPeriodSeconds: 1000 });
  await main.until('has seen the edit', () => true);
  const promised = new Date(Date.now() - 6000).toISOString();
  const restore = restoreNamed('oldest');
  await restore.apply(restoreSpec({ targetTime: promised, ...range('a') }));
  expect(await restore.outcome()).toMatchObject({ reason: 'Completed' });
  expect(await contents(destination)).toEqual(under('a', await contents(source)));
});

test('B2: each restore has its own result, and one that cannot be done fails with the cause', async () => {
  const [again, early] = [restoreNamed('oldest'), restoreNamed('early')];
  await again.delete();
  await again.apply(restoreSpec(range('a')));
  await early.apply(restoreSpec({ targetTime: '2020/01/01.00:00:00+0000' }));
  expect(await again.outcome()).toMatchObject({ status: 'False', reason: 'DestinationNotEmpty' });
  expect(await early.outcome()).toMatchObject({
    reason: 'OutsideWindow',
    message: expect.stringMatching(/from \S+Z to /),
  });
  await home.kubectl.wait(early.resource, 'condition=Failed');
});

test('B2: a restore leaves its destination Ready, is aborted by deletion, and runs once across a restart', async () => {
  const isLocked = async () => JSON.parse(await destination.fdbcli('status json')).cluster.database_lock_state.locked;
  const restore = restoreNamed('range-b');
  const begin = async () => {
    await restore.apply(restoreSpec(range('b')));
    await restore.until('is running', ({ running }) => running);
  };
  stalled = /\/kvranges\//;
  await begin();
  await restore.delete();
  expect(await isLocked()).toBe(false);

  await begin();
  await sandbox.stop();
  const log = readFileSync(join(sandbox.dir, 'operator.log'), 'utf8');
  expect(log).toContain('INLINE@');
  expect(log + sandbox.output).not.toContain('hidden');
  sandbox = await Sandbox.start({ dir: sandbox.dir });
  await destination.ready();
  expect(await isLocked()).toBe(true);
  stalled = undefined;
  expect(await restore.outcome()).toMatchObject({ reason: 'Completed' });
  expect(count(await reasonsOf(restore), 'Started')).toBe(2);
  expect(under('b', await contents(destination))).toEqual(under('b', await contents(source)));
});

test('verify restores into a throwaway cluster, records the result and removes the cluster', async () => {
  // Due within seconds, and then not for a day.
  const due = new Date(Date.now() + 2000);
  await main.patch({
    verify: { schedule: `${due.getUTCSeconds()} ${due.getUTCMinutes()} ${due.getUTCHours()} * * *` },
  });
  expect((await main.reaches('Verified', 'Verified')).message).toMatch(/restored to version \d+/);
  await eventually('nothing is left of it', async () => {
    return !/verify-main/.test(await home.kubectl.run(['get', 'fdb,fdbrestore,pods,pvc,deployments', '-o', 'name']));
  });
});

test('B7: a restore to a time needs neither the source cluster nor its resources', async () => {
  await write(source, 'late/A');
  const targetTime = new Date().toISOString();
  await write(source, 'late/B');
  await passes(main, Date.now());
  await home.kubectl.run(['delete', source.resource]);
  await main.reaches('Reconciled', 'NoCluster');
  await main.reaches('Ready', 'Restorable');
  await main.delete();

  const restore = restoreNamed('late');
  const access = { blobStoreConfiguration: store({ backupName: 'main' }), credentialsSecretRef: { name: 'keys' } };
  await restore.apply(restoreSpec({ backupRef: undefined, ...access, podTemplateSpec, targetTime, ...range('late') }));
  expect(await restore.outcome()).toMatchObject({ reason: 'Completed' });
  expect(under('late', await contents(destination))).toEqual([expect.stringContaining('late/A0')]);
});

test("B5: another namespace has its own Secret, and on Apple's engine the operator turns the time into a version", async () => {
  await home.kubectl.run(['create', 'namespace', 'other']);
  const away = inNamespace('other');
  const [database, backup, restore] = [
    new Database(away, 'source'),
    backupNamed('other', away),
    restoreNamed('undo', away),
  ];
  await Promise.all([putSecret(away, KEYS.other), backup.apply(backupSpec())]);
  await database.create({ ...SMALLEST, version: '7.3.69' });
  await write(database, 'a/', 10);
  const rows = await contents(database);
  // The operator errs towards the past, by up to four seconds.
  const time = Date.now() + 5000;
  const { window } = await backup.until('is restorable', (status) => status.window);
  const target = Math.max(time, Date.parse(window.earliest.time));
  await eventually('the time has come', () => Date.now() > target);
  await database.fdbcli(String.raw`writemode on; clearrange "" \xff`);
  const targetTime = new Date(target).toISOString();
  await restore.apply(restoreSpec({ destinationClusterName: 'source', backupRef: { name: 'other' }, targetTime }));
  expect(await restore.outcome()).toMatchObject({ reason: 'Completed' });
  expect(await contents(database)).toEqual(rows);
  expect(await home.kubectl.run(['get', 'events', '--all-namespaces', '-o', 'yaml'])).not.toContain('hidden');
});
