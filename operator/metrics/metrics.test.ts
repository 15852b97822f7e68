import { expect, test } from '@jest/globals';
import { parseStatus } from '../admin/status.js';
import { BACKUP, CLUSTER, REPLICATION } from '../kube/kinds.js';
import { Metrics } from './metrics.js';

const server = (address, more = {}) => ({
  address,
  class_type: 'storage',
  locality: { instance_id: 'storage-1', zoneid: 'a' },
  roles: [{ role: 'storage' }, { role: 'coordinator' }],
  ...more,
});

const status = (cluster) => parseStatus(JSON.stringify({ client: {}, cluster }));

const cluster = (uid = 'first') => ({
  metadata: { namespace: 'ns', name: 'db', uid },
  status: {
    engine: 'Builtin',
    conditions: [
      { type: 'Ready', status: 'True', reason: 'Ready' },
      { type: 'Available', status: 'Unknown', reason: 'NoStatus' },
    ],
  },
});

function observed(database = { generation: 4 }) {
  const metrics = new Metrics();
  metrics.beginTerm();
  metrics.noteResource(CLUSTER, 'ns/db', cluster());
  metrics.noteDatabase(cluster(), status(database));
  return metrics;
}

async function series(metrics, pattern) {
  const lines = (await metrics.text()).split('\n');
  return lines.filter((line) => !line.startsWith('#') && pattern.test(line));
}

test('a condition is 1 only while it is True', async () => {
  expect(await series(observed(), /^fdb_resource_condition/)).toEqual([
    'fdb_resource_condition{namespace="ns",name="db",kind="FoundationDBCluster",condition="Ready",reason="Ready"} 1',
    'fdb_resource_condition{namespace="ns",name="db",kind="FoundationDBCluster",condition="Available",reason="NoStatus"} 0',
  ]);
});

test('a figure that is missing or malformed has no series, and spoils no other', async () => {
  const metrics = observed({ latency_probe: { read_seconds: 0.25, commit_seconds: 'inf' }, workload: [], qos: null });
  expect(await series(metrics, /^fdb_cluster_(?!info)/)).toEqual([
    'fdb_cluster_probe_seconds{namespace="ns",name="db",operation="read"} 0.25',
  ]);
});

test('servers that share a pod are told apart, and keep their series at a new address', async () => {
  const at = (host) => ({
    processes: {
      a: server(`${host}:4501`, { uptime_seconds: 1 }),
      b: server(`${host}:4502:tls`, { uptime_seconds: 2 }),
    },
  });
  const metrics = observed(at('10.0.0.1'));
  const before = await series(metrics, /^fdb_process_uptime/);
  expect(before).toEqual([expect.stringMatching(/port="4501".* 1$/), expect.stringMatching(/port="4502".* 2$/)]);
  metrics.noteDatabase(cluster(), status(at('[fd00::2]')));
  expect(await series(metrics, /^fdb_process_uptime/)).toEqual(before);
});

test.each([
  ['the resource goes', (metrics) => metrics.noteResource(CLUSTER, 'ns/db', undefined), /name="db"/],
  ['the term ends', (metrics) => metrics.endTerm(), /name="db"|^fdb_operator_leader 1/],
  ['the database cannot be read', (metrics) => metrics.noteDatabase(cluster(), undefined), /generation/],
  ['another cluster takes the name', (metrics) => metrics.noteResource(CLUSTER, 'ns/db', cluster('new')), /generation/],
])('series end when %s', async (_, change, pattern) => {
  const metrics = observed();
  metrics.noteResource(CLUSTER, 'ns/db', cluster());
  expect(await series(metrics, pattern)).not.toEqual([]);
  change(metrics);
  expect(await series(metrics, pattern)).toEqual([]);
});

test('passes are counted by result, and keep their outcome', async () => {
  const metrics = new Metrics();
  expect(await metrics.timePass(CLUSTER, async () => 200)).toBe(200);
  expect(await series(metrics, /result="error"/)).toEqual([expect.stringMatching(/ 0$/)]);
  await expect(metrics.timePass(CLUSTER, () => Promise.reject(new Error('no')))).rejects.toThrow('no');
  expect(await series(metrics, /^fdb_operator_reconcile(s_total|.*_count)/)).toEqual([
    'fdb_operator_reconciles_total{kind="FoundationDBCluster",result="success"} 1',
    'fdb_operator_reconciles_total{kind="FoundationDBCluster",result="error"} 1',
    'fdb_operator_reconcile_duration_seconds_count{kind="FoundationDBCluster"} 2',
  ]);
});

test("a backup's window and lag come from its status, beside a cluster of the same name", async () => {
  const metrics = observed();
  const window = { earliest: { version: 1 }, latest: { version: 2, time: '2001-09-09T01:46:40Z' }, lagSeconds: 7 };
  const spec = { clusterName: 'db', backupState: 'Stopped' };
  metrics.noteResource(BACKUP, 'ns/db', { metadata: cluster().metadata, spec, status: { window } });
  expect(await series(metrics, /^fdb_backup/)).toEqual([
    'fdb_backup_info{namespace="ns",name="db",fdb_cluster="db"} 1',
    'fdb_backup_continuous{namespace="ns",name="db"} 0',
    'fdb_backup_lag_seconds{namespace="ns",name="db"} 7',
    'fdb_backup_window_timestamp_seconds{namespace="ns",name="db",edge="latest"} 1000000000',
  ]);
  metrics.noteResource(BACKUP, 'ns/db', undefined);
  expect(await series(metrics, /^fdb_(backup|cluster_generation)/)).toEqual([expect.stringContaining('generation')]);
});

test('a replication shows its state and its primary, and its lag only while that is known', async () => {
  const metrics = new Metrics();
  const spec = { source: { clusterName: 'db' }, destination: { connectionSecretRef: { name: 'far' } } };
  const note = (status) => metrics.noteResource(REPLICATION, 'ns/db', { metadata: cluster().metadata, spec, status });
  note({ state: 'Replicating', primary: 'destination', lagSeconds: 1 });
  expect(await series(metrics, /^fdb_replication.* 1$/)).toEqual([
    'fdb_replication_info{namespace="ns",name="db",side="source",fdb_cluster="db"} 1',
    'fdb_replication_info{namespace="ns",name="db",side="destination",fdb_cluster=""} 1',
    'fdb_replication_state{namespace="ns",name="db",state="Replicating"} 1',
    'fdb_replication_primary{namespace="ns",name="db",side="destination"} 1',
    'fdb_replication_lag_seconds{namespace="ns",name="db"} 1',
  ]);
  note({ state: 'Stopped' });
  expect(await series(metrics, /^fdb_replication_(lag|primary)/)).toEqual([]);
});
