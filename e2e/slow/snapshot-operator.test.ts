/** Snapshots by Copy and restores, through the operator. The tests share their clusters, and build on each other in order. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { DeleteObjectCommand, GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Resource } from '../support/backup-resources.js';
import { Database, exampleManifest } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { S3Server } from '../support/s3.js';
import { useTarget } from '../support/target.js';
import { expectApart, SMALL_DOUBLE, snapshotDuringTransfers } from '../support/transfers.js';

const target = useTarget();
const [source, clone, heir] = ['source', 'clone', 'heir'].map((name) => new Database(target, name));
const snapshotNamed = (name) => new Resource(target, 'FoundationDBSnapshot', name);
const restoreNamed = (name) => new Resource(target, 'FoundationDBRestore', name);
const first = snapshotNamed('first');
const backup = new Resource(target, 'FoundationDBBackup', 'source');

let s3: S3Server;
let expectItsMoment: (clone: Database) => Promise<void>;

/** An empty store that refuses every file, or under the name `hanging` never answers for one. */
const badStore = createServer(({ method, url }, response) => {
  if (method === 'PUT' && url.includes('hanging')) return;
  if (method === 'PUT')
    response.writeHead(403).end('<Error><Code>AccessDenied</Code><Message>Read only</Message></Error>');
  else if (method === 'GET' && url.includes('manifest'))
    response.writeHead(404).end('<Error><Code>NoSuchKey</Code></Error>');
  else response.end(method === 'GET' ? '<ListBucketResult></ListBucketResult>' : '');
});

const store = (fields = {}, port = s3.port) => ({
  blobStoreConfiguration: { accountName: `@127.0.0.1:${port}`, bucket: s3.bucket, urlParameters: ['sc=0'], ...fields },
  credentialsSecretRef: { name: 'keys' },
  podTemplateSpec: {
    spec: { containers: [{ name: 'foundationdb', env: [{ name: 'AWS_EC2_METADATA_DISABLED', value: 'true' }] }] },
  },
});

async function failureOf(resource: Resource, spec: object) {
  await resource.apply(spec);
  await resource.outcome();
  const { conditions } = await resource.until('has a status', () => true);
  const { status, reason, message } = conditions.find(({ type }) => type === 'Failed');
  return `${status} ${reason}: ${message}`;
}

beforeAll(async () => {
  s3 = await S3Server.start();
  await once(badStore.listen(0, '127.0.0.1'), 'listening');
  const stringData = {
    credentials: JSON.stringify({ accounts: { '@127.0.0.1': { api_key: s3.accessKey, secret: s3.secretKey } } }),
  };
  await target.kubectl.apply({ apiVersion: 'v1', kind: 'Secret', metadata: { name: 'keys' }, stringData });
  await backup.apply({ clusterName: 'source', agentCount: 1, ...store() });
  await source.create(SMALL_DOUBLE);
  await backup.until('runs', ({ backupDetails }) => backupDetails?.running);
});

afterAll(async () => {
  badStore.close().closeAllConnections();
  await s3?.stop();
});

test('B9: a clone holds one moment of the transfers, and neither joins its source nor carries on its backup', async () => {
  const request = () => first.apply({ clusterName: 'source', deletionPolicy: 'Retain', ...store() });
  expectItsMoment = await snapshotDuringTransfers(target.kubectl, source, first, request);
  const { status } = await target.kubectl.get('fdbsnapshot', 'first');
  expect(status).toMatchObject({ method: 'Copy', engine: 'Builtin', version: '7.1.67' });
  expect(status.clusterFile).toBe((await source.get()).status.connectionString);
  const groupsWith = (role) => status.images.flatMap((image) => (image.role === role ? image.processGroup : []));
  expect(['storage', 'tlog', 'coord'].map(groupsWith)).toEqual([
    ['storage-1', 'storage-2'],
    ['log-1', 'log-2'],
    status.clusterFile.match(/(log|storage)-\d/g).sort(),
  ]);
  expect(status.images[0]).toMatchObject({
    address: expect.stringMatching(/:4501$/),
    locality: { zoneid: 'source-log-1' },
    parameters: expect.arrayContaining(['class=log']),
  });

  const { spec } = exampleManifest();
  const processes = { general: { ...spec.processes.general, customParameters: ['whitelist_binpath=/bin/false'] } };
  const clusterSpec = { ...spec, ...SMALL_DOUBLE, processes };
  await restoreNamed('clone').apply({ destinationClusterName: 'clone', snapshotRef: { name: 'first' }, clusterSpec });
  expect(await restoreNamed('clone').outcome()).toMatchObject({ status: 'True' });
  await expectItsMoment(clone);
  await expectApart(source, clone);
  const backupIn = async (name) =>
    JSON.parse(await target.kubectl.exec(`${name}-storage-1`, 'fdbbackup', 'status', '--json'));
  expect((await backupIn('clone')).Status).toMatchObject({ Name: 'Aborted' });
  expect((await backupIn('source')).Status).toMatchObject({ Running: true });
  const creations = (await target.kubectl.list('events')).filter(({ reason }) => reason === 'DatabaseCreated');
  expect(creations.map(({ involvedObject }) => involvedObject.name)).toEqual(['source']);
});

test('a failing, hanging or unlisted hook ends in Failed with the cause, and the source keeps serving', async () => {
  const bad = store({}, (badStore.address() as AddressInfo).port);
  expect(
    await Promise.all([
      failureOf(snapshotNamed('failing'), { clusterName: 'source', ...bad }),
      failureOf(snapshotNamed('hanging'), { clusterName: 'source', timeoutSeconds: 8, ...bad }),
      failureOf(snapshotNamed('unlisted'), { clusterName: 'clone', ...store() }),
      failureOf(snapshotNamed('driverless'), { clusterName: 'source' }),
      failureOf(restoreNamed('occupied'), { destinationClusterName: 'source', snapshotRef: { name: 'first' } }),
    ]),
  ).toEqual([
    expect.stringMatching(/^True SnapshotFailed: .* 2501 .*Read only/),
    expect.stringMatching(/^True TimedOut: no result within 8 s/),
    expect.stringMatching(/^True SnapshotFailed: .* 2505 .*whitelist_binpath/),
    expect.stringMatching(/^True UnsupportedMethod: .*no VolumeSnapshot API/),
    expect.stringMatching(/^True DestinationNotEmpty: .*cluster source/),
  ]);
  await source.fdbcli('writemode on; set still serving');
  await target.kubectl.run(['delete', 'fdbsnapshot', 'failing', 'hanging', 'unlisted', 'driverless', '--timeout=180s']);
  await target.kubectl.run(['delete', clone.resource]);
});

test('a schedule keeps the last snapshot, and the images of the one before are removed', async () => {
  await backup.delete();
  const schedule = (snapshots) =>
    target.kubectl.run(['patch', source.resource, '--type=merge', '-p', JSON.stringify({ spec: { snapshots } })]);
  const scheduled = () => target.kubectl.list('fdbsnapshot', 'foundationdb.org/scheduled-by=source');
  const stored = async () => [...new Set((await s3.keys('snapshots/source/')).map((key) => key.split('/')[2]))];
  await schedule({ schedule: '*/2 * * * * *', keep: 1, ...store() });
  const oldest = await eventually(
    'one is complete',
    async () => (await scheduled()).find(({ status }) => status?.uid)?.status.uid,
  );
  await eventually('its images are gone', async () => !(await stored()).includes(oldest));
  await schedule({ schedule: '0 0 29 2 *' });
  await eventually('one is left', async () => {
    const [{ status }, ...others] = await scheduled();
    expect([others.length, await stored()]).toEqual([0, [status.uid]]);
    return true;
  });
});

test('with the source and the resource gone, the store alone restores, unless an image is missing or damaged', async () => {
  await first.delete();
  await target.kubectl.run(['delete', source.resource]);
  await target.kubectl.run(['delete', 'pvc', '-l', source.selector]);
  const spec = (name) => ({ destinationClusterName: name, storedSnapshot: {}, ...store({ backupName: 'first' }) });
  const client = s3.client();
  const Key = (await s3.keys('snapshots/first/')).find((key) => key.endsWith('.journal'));
  const object = { Bucket: s3.bucket, Key };
  const Body = await (await client.send(new GetObjectCommand(object))).Body.transformToByteArray();
  const name = Key.split('/').at(-1);

  await client.send(new DeleteObjectCommand(object));
  expect(await failureOf(restoreNamed('missing'), spec('heir'))).toMatch(
    new RegExp(`^True UnusableSnapshot: .*${name} is missing`),
  );
  await eventually('its volumes are gone', async () => (await heir.objects()).length === 0);
  await client.send(new PutObjectCommand({ ...object, Body: Body.with(20, Body[20] ^ 1) }));
  expect(await failureOf(restoreNamed('damaged'), spec('heir'))).toMatch(
    new RegExp(`^True UnusableSnapshot: .*${name} is damaged`),
  );
  await client.send(new PutObjectCommand({ ...object, Body }));
  client.destroy();

  await restoreNamed('heir').apply(spec('heir'));
  expect(await restoreNamed('heir').outcome()).toMatchObject({ status: 'True' });
  await expectItsMoment(heir);
  expect((await heir.get()).spec).toEqual({ ...exampleManifest().spec, ...SMALL_DOUBLE });
  await eventually('the Jobs of the restores are gone', async () => {
    return (await target.kubectl.list('jobs', 'foundationdb.org/fdb-restore-name')).length === 0;
  });
});
