// A backup of Apple's engine to S3 through its whole life. The tests build on each other in order.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { contents, Resource, SMALLEST, versionOf, write } from '../../support/backup-resources.js';
import { Database } from '../../support/database.js';
import { S3Server } from '../../support/s3.js';
import { useTarget } from '../../support/target.js';

const target = useTarget();
const [source, restored] = [new Database(target), new Database(target, 'restored')];
const backup = new Resource(target, 'FoundationDBBackup', 'nightly');
const reaches = (version) => backup.until(`has ${version}`, ({ window }) => window?.latest.version >= version);

let s3: S3Server;
let store: object;
let lastVersion: number;

async function restore(name: string, spec: object) {
  const resource = new Resource(target, 'FoundationDBRestore', name);
  await resource.apply({ destinationClusterName: restored.name, agentCount: 1, ...spec });
  return resource.outcome();
}

beforeAll(async () => {
  await source.create(SMALLEST);
  // On the throwaway cluster, the test runs on the node.
  s3 = await S3Server.start('ON_KUBERNETES' in globalThis ? (await source.pods())[0].status.hostIP : undefined);
  const accounts = { [`@${s3.host}`]: { api_key: s3.accessKey, secret: s3.secretKey } };
  const stringData = { credentials: JSON.stringify({ accounts }) };
  await target.kubectl.apply({ apiVersion: 'v1', kind: 'Secret', metadata: { name: 'keys' }, stringData });
  const accountName = `@${s3.host}:${s3.port}`;
  store = {
    blobStoreConfiguration: { accountName, bucket: s3.bucket, backupName: 'nightly', urlParameters: ['sc=0'] },
    credentialsSecretRef: { name: 'keys' },
  };
});

afterAll(() => s3?.stop());

test('it becomes restorable, and what is older than its retention is deleted', async () => {
  await write(source, 'a/', 200);
  await backup.apply({ clusterName: source.name, agentCount: 1, snapshotPeriodSeconds: 10, ...store });
  const { window: first } = await backup.until('is restorable', ({ window }) => window);
  const [oldest] = await s3.keys('data/nightly/logs/');

  await backup.patch({ retention: '30s' });
  const { window } = await backup.until(
    'has let its first log go',
    ({ window }) => window.earliest.version > first.latest.version + 20e6,
  );
  expect(Date.parse(window.earliest.time)).toBeLessThan(Date.now() - 30_000);
  expect(await s3.keys('data/nightly/logs/')).not.toContain(oldest);
  await backup.patch({ retention: null, snapshotPeriodSeconds: 3600 });
  await backup.until('has its new period', ({ backupDetails }) => backupDetails.snapshotTime === 3600);
});

test('it stops only once it has every commit, and has a new window when it runs again', async () => {
  const committed = versionOf(await write(source, 'b/'));
  await backup.patch({ backupState: 'Stopped' });
  await backup.reaches('Reconciled', 'Stopped');
  const { window: before } = await reaches(committed);

  // Far ahead of any new cluster.
  await source.fdbcli(`advanceversion ${before.latest.version + 1e12}`);
  await write(source, 'c/');
  await backup.patch({ backupState: 'Running' });
  await backup.until('has a new window', ({ window }) => window.earliest.version > before.latest.version);
});

test('with its cluster gone, it restores to a time, and later versionstamps are greater', async () => {
  await write(source, 'd/', 200);
  const before = await contents(source);
  // A time errs towards the past by a few seconds, and the window's start may be dated late.
  await backup.until('is well under way', ({ window: { earliest, latest } }) => latest.time > earliest.time);
  await sleep(8000);
  const targetTime = new Date().toISOString();
  lastVersion = versionOf(await source.fdbcli('writemode on; clearrange a/ c/'));
  await restored.apply(SMALLEST);
  await reaches(lastVersion + 5e6);
  await target.kubectl.run(['delete', source.resource]);

  const outcome = await restore('timed', { backupRef: { name: backup.name }, targetTime });
  expect(outcome.message).toMatch(/^restored to version /);
  expect(await contents(restored)).toEqual(before);
  expect(versionOf(await write(restored, 'e/'))).toBeGreaterThan(Number(/\d+/.exec(outcome.message)[0]));
});

test('a restore is refused by a database with data, and outside the window', async () => {
  expect(await restore('occupied', store)).toMatchObject({ reason: 'DestinationNotEmpty' });
  await restored.fdbcli(String.raw`writemode on; clearrange "" \xff`);
  expect(await restore('early', { ...store, backupVersion: 1 })).toMatchObject({ reason: 'OutsideWindow' });
});

test('from the store alone, the latest version is that of the second window', async () => {
  const keyRanges = [{ start: '', end: 'd' }];
  expect(await restore('latest', { ...store, keyRanges })).toMatchObject({ status: 'True' });
  expect(await contents(restored)).toEqual([expect.stringContaining('c/0')]);
  expect(versionOf(await write(restored, 'e/'))).toBeGreaterThan(lastVersion);
});

test('deleted with the policy cleanup, it leaves nothing in the bucket', async () => {
  await backup.patch({ deletionPolicy: 'cleanup' });
  await backup.delete();
  expect(await s3.keys()).toEqual([]);
});
