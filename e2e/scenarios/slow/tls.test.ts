import { expect, test } from '@jest/globals';
import { certificatesIn } from '../../../operator/tls/pem.js';
import { entriesOf } from '../../../operator/tls/secrets.js';
import { suppliedEntries } from '../../../operator/tls/testing/vault.js';
import { onApple } from '../../support/apple.js';
import { contents, Resource, SMALLEST, write } from '../../support/backup-resources.js';
import { Database } from '../../support/database.js';
import { eventually } from '../../support/eventually.js';
import { Ledger } from '../../support/ledger.js';
import { claim } from '../../support/sandbox.js';
import { useTarget } from '../../support/target.js';

const target = useTarget();
// One gets its certificates from the operator, one from a Secret, and one as the official operator's manifests have it.
const [issued, supplied, clone] = ['issued', 'supplied', 'clone'].map((name) => new Database(target, name));
const ledger = new Ledger(target, issued, {}, 'issued-tls-client');
const backup = new Resource(target, 'FoundationDBBackup', 'issued');

const ONE_POD = { ...SMALLEST, processCounts: { storage: 1, log: -1, stateless: -1 } };
const rows = async (database, prefix) => (await contents(database)).filter((row) => row.startsWith(`\`${prefix}`));
const certificateIn = async (secret) =>
  certificatesIn(entriesOf(await target.kubectl.get('secret', secret))['tls.crt'])[0];

async function supply(lifetime?, authority?) {
  const made = await suppliedEntries(Date.now(), lifetime, authority);
  const secret = { type: 'kubernetes.io/tls', metadata: { name: 'from-elsewhere' }, stringData: made.entries };
  await target.kubectl.apply({ apiVersion: 'v1', kind: 'Secret', ...secret });
  return { ...made, certificate: certificatesIn(made.entries['tls.crt'])[0] };
}

async function isOpen(database, port) {
  const connect = ['exec', `${database.name}-storage-1`, '--', 'bash', '-c', `: </dev/tcp/$FDB_POD_IP/${port}`];
  return (await target.kubectl.attempt(connect)).code === 0;
}

/** Restarts the operator in each phase that it is seen in. */
async function convert(enableTls: boolean) {
  await issued.edit({ mainContainer: { enableTls }, automationOptions: null });
  for (let phase = ''; !phase.startsWith(enableTls ? 'TLS' : 'Plain'); await target.restartOperator()) {
    phase = await eventually(`the conversion has gone beyond ${phase}`, async () => {
      const { status } = await issued.get();
      const seen = `${status.tls.listeners} ${status.connectionString}`;
      return seen !== phase && seen;
    });
  }
  await issued.ready();
  await ledger.audit();
  expect([await isOpen(issued, 4500), await isOpen(issued, 4501)]).toEqual([enableTls, !enableTls]);
  const now = Date.now();
  await backup.until('keeps up', ({ window }) => Date.parse(window?.latest.time) > now);
}

test('TLS is turned on under a client and a backup, and lets in only those with a certificate', async () => {
  await target.kubectl.apply(claim('store'));
  const customParameters = onApple ? [] : ['knob_backup_log_interval_ms=500'];
  await backup.apply({ clusterName: 'issued', volume: { claimName: 'store' }, agentCount: 1, customParameters });
  await issued.create({
    databaseConfiguration: { redundancy_mode: 'double', logs: 2 },
    processCounts: { storage: 3, log: -1, stateless: -1 },
    networkPolicy: { clients: [{ podSelector: { matchLabels: {} } }] },
  });
  await write(issued, 'a/', 100);
  // The pods are held back until the client has its Secret.
  const mainContainer = { enableTls: true, peerVerificationRules: 'S.CN=fdb-server|S.CN=fdb-client' };
  await issued.edit({ mainContainer, automationOptions: { deletionMode: 'None' } });
  await issued.heldFor('HeldBack');
  await ledger.start();
  await convert(true);

  const { status } = await issued.get();
  expect(status.connectionString).toMatch(/^[^,]+:tls,[^,]+:tls,[^,]+:tls$/);
  expect(entriesOf(await target.kubectl.get('secret', status.tls.clientSecret))['cluster-file']).toBe(
    status.connectionString,
  );
  expect(JSON.stringify(await target.kubectl.list('pods'))).not.toContain('issued-tls-authority');
  expect(await issued.fdbcli('get a/0')).toContain("a/0' is");
  // This comes last, since Apple's servers shut out an IP for 9 s after a failed handshake.
  const bare = [
    'env',
    '-u',
    'FDB_TLS_CERTIFICATE_FILE',
    '-u',
    'FDB_TLS_KEY_FILE',
    'fdbcli',
    '--timeout',
    '2',
    '--exec',
    'get a/0',
  ];
  expect((await target.kubectl.attempt(['exec', 'issued-storage-1', '--', ...bare])).stdout).not.toContain("a/0' is");
});

let outlived;

test('certificates and authorities are replaced while a restore and a replication work between two authorities', async () => {
  await ledger.stop();
  const first = await supply();
  await supplied.create({ ...ONE_POD, mainContainer: { enableTls: true }, tls: { secretName: 'from-elsewhere' } });
  const pods = await Promise.all([issued, supplied].map((each) => each.uids('pods')));
  const inUse = (certificate) =>
    eventually(
      'the certificate is in use',
      async () => (await certificateIn('supplied-tls-server')).id === certificate.id,
    );

  const { x509 } = await certificateIn('issued-tls-server');
  await issued.edit({ tls: { certificateLifetime: '30s', authorityLifetime: '1h' } });
  const { certificate: brief } = await supply(30_000, first.authority);
  await inUse(brief);
  const { certificate: lasting } = await supply();
  const renewed = await eventually('the new authority is in use', async () => {
    const certificate = await certificateIn('issued-tls-server');
    return certificate.x509.issuer !== x509.issuer && certificate;
  });
  await issued.edit({ tls: { certificateLifetime: '30m' } });
  await inUse(lasting);
  outlived = { pods, time: Math.max(brief.notAfter, renewed.notAfter) };

  const restore = new Resource(target, 'FoundationDBRestore', 'supplied');
  await restore.apply({
    destinationClusterName: 'supplied',
    backupRef: { name: 'issued' },
    keyRanges: [{ start: 'a/', end: 'a0' }],
  });
  expect(await restore.outcome()).toMatchObject({ type: 'Complete', status: 'True' });
  const replication = new Resource(target, 'FoundationDBReplication', 'pair');
  expect(await rows(supplied, 'a/')).toEqual(await rows(issued, 'a/'));
  await write(issued, 'c/', 10);
  const sides = { source: { clusterName: 'issued' }, destination: { clusterName: 'supplied' } };
  await replication.apply({ ...sides, keyRanges: [{ start: 'c/', end: 'c0' }], agentCount: 1 });
  await target.kubectl.wait(replication.resource, 'condition=Ready');
  const authority = (await certificateIn('pair-dr-tls-authority')).pem;
  const trusted = async () =>
    entriesOf(await target.kubectl.get('secret', 'issued-tls-server'))['ca.crt'].includes(authority);
  expect(await trusted()).toBe(true);
  await replication.delete();
  expect(await rows(supplied, 'c/')).toEqual(await rows(issued, 'c/'));
  await eventually("the replication's authority is trusted no more", async () => !(await trusted()));
});

(onApple ? test.skip : test)('a snapshot is cloned into a cluster whose template has the certificate', async () => {
  await new Resource(target, 'FoundationDBSnapshot', 'one').apply({
    clusterName: 'supplied',
    volume: { claimName: 'store' },
  });
  const files = { CERTIFICATE: 'tls.crt', KEY: 'tls.key' };
  const env = Object.entries(files).map(([name, file]) => ({
    name: `FDB_TLS_${name}_FILE`,
    value: `/var/certs/${file}`,
  }));
  const spec = {
    containers: [{ name: 'foundationdb', env, volumeMounts: [{ name: 'certs', mountPath: '/var/certs' }] }],
    volumes: [{ name: 'certs', secret: { secretName: 'from-elsewhere' } }],
  };
  const clusterSpec = {
    ...ONE_POD,
    processes: { general: { ...ONE_POD.processes?.general, podTemplate: { spec } } },
    mainContainer: { enableTls: true },
    trustedCAs: [entriesOf(await target.kubectl.get('secret', 'from-elsewhere'))['ca.crt']],
  };
  const restore = new Resource(target, 'FoundationDBRestore', 'clone');
  await restore.apply({ destinationClusterName: 'clone', snapshotRef: { name: 'one' }, clusterSpec });
  expect(await restore.outcome()).toMatchObject({ type: 'Complete', status: 'True' });
  expect(await contents(clone)).toEqual(await contents(supplied));
  const { notAfter } = await certificateIn('from-elsewhere');
  await eventually(
    'its status has the expiry',
    async () => Date.parse((await clone.get()).status.tls.certificates[0].notAfter) === notAfter,
  );
});

test('new connections work once the old certificates have expired, with no pod deleted', async () => {
  await eventually('they have expired', () => Date.now() > outlived.time + 1000);
  await ledger.start();
  await write(supplied, 'd/');
  expect(await Promise.all([issued, supplied].map((each) => each.uids('pods')))).toEqual(outlived.pods);
});

test('TLS is turned off again', async () => {
  await target.kubectl.run(['delete', supplied.resource, clone.resource, '--ignore-not-found']);
  await convert(false);
  expect(await issued.uids('pods')).toEqual(outlived.pods[0]);
  await ledger.stop();
});
