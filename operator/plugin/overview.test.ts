import { expect, test } from '@jest/globals';
import { parseStatus } from '../admin/status.js';
import { LABEL } from '../cluster/names.js';
import { overviewText } from './overview-text.js';
import { overviewOf } from './overview.js';

const member = (id, state = { running: {} }) => ({
  metadata: { name: `db-${id}`, labels: { [LABEL.group]: id } },
  status: { containerStatuses: [{ name: 'foundationdb', state }] },
});

const server = (id, zoneid, roles, more = {}) => ({
  address: `10.0.0.${id.split('-')[1]}:4501`,
  locality: { instance_id: id, zoneid },
  roles: roles.map((role) => ({ role })),
  ...more,
});

const cluster = {
  metadata: { name: 'db', namespace: 'ns', generation: 2 },
  status: {
    observedGeneration: 2,
    engine: 'Apple',
    runningVersion: '7.3.69',
    databaseConfiguration: { redundancy_mode: 'double', storage_engine: 'ssd-2' },
    conditions: [{ type: 'Ready', status: 'False', reason: 'Replicating', message: 'waiting for full replication' }],
  },
};

const shown = (observed) => overviewText(overviewOf({ cluster, pods: [], volumes: [], backups: [], ...observed }));
const readingOf = (client, database) => ({ status: parseStatus(JSON.stringify({ client, cluster: database })) });
const coordinators = (...answers) => ({
  quorum_reachable: answers.filter(Boolean).length > 1,
  coordinators: answers.map((reachable, n) => ({ reachable, address: `db-log-${n}.db.ns.svc.cluster.local:4501` })),
});

test('a cluster in trouble shows each thing that is wrong', () => {
  const measured = { uptime_seconds: 4000, cpu: { usage_cores: 0.5 }, disk: { free_bytes: 1, total_bytes: 10 } };
  const roles = ['cluster_controller', 'commit_proxy', 'coordinator', 'data_distributor', 'log'];
  const reading = readingOf(
    { database_status: { available: true, healthy: false }, coordinators: coordinators(true, true, false) },
    {
      data: { state: { name: 'missing_data' }, moving_data: { in_flight_bytes: 2048, in_queue_bytes: 0 } },
      fault_tolerance: { max_zone_failures_without_losing_availability: 0, max_zone_failures_without_losing_data: 1 },
      qos: { performance_limited_by: { name: 'log_server_min_free_space', description: 'A log is full.' } },
      processes: {
        a: server('storage-10', 'a', ['storage'], { excluded: true }),
        b: server('log-1', 'b', roles, { ...measured, memory: { used_bytes: 2 ** 30 } }),
        c: server('storage-2', 'a', [], { messages: [{ name: 'file_corrupt', description: 'A file is damaged.' }] }),
      },
    },
  );
  const pods = [member('storage-3'), member('storage-4', { waiting: { reason: 'ErrImagePull' } })];
  expect(`\n${shown({ reading, pods, volumes: [member('storage-3'), member('storage-5')] })}`).toBe(`
Cluster       ns/db
Operator      not Ready (Replicating): waiting for full replication
Engine        Apple 7.3.69, double redundancy, ssd-2
Health        available, missing data, no zone may fail
Coordinators  2 of 3 answer; silent: db-log-2
Data          - of keys and values, - on disk
Moving        2.0 KiB in flight, 0 B queued
Each second   reads -, writes -, commits -, conflicts -
Latency       start -, read -, commit -
Throttled     A log is full.
Processes     3 in 2 zones; none in 3 groups
Backup        none

ZONE  GROUP       ADDRESS         STATE      UPTIME  CPU  MEMORY   DISK  ROLES
a     storage-2   10.0.0.2:4501   Error      -       -    -        -     -
      storage-10  10.0.0.10:4501  Draining   -       -    -        -     storage
b     log-1       10.0.0.1:4501   Up         1h6m    50%  1.0 GiB  90%   log coordinator controller
                                                                         commit_proxy distributor
-     storage-3   -               Missing    -       -    -        -     -
-     storage-4   -               CannotRun  -       -    -        -     -
-     storage-5   -               NoPod      -       -    -        -     -

! storage-2: A file is damaged.
! storage-4: ErrImagePull`);
});

test('without a quorum the silent coordinators are named, and no figure is made up', () => {
  const reading = readingOf({ coordinators: coordinators(true, false, false), messages: [{ name: 'no_quorum' }] });
  const text = shown({ reading, pods: [member('log-1')] });
  expect(text).toMatch(/Health +unavailable\nCoordinators +1 of 3 answer; silent: db-log-1, db-log-2\n/);
  expect(text).toMatch(/log-1 +- +Unknown[^]*! no_quorum$/);
  expect(text).not.toMatch(/Data|Latency/);
});

test('a status that is older than the spec is not shown as the truth', () => {
  const edited = { ...cluster, metadata: { ...cluster.metadata, generation: 3 } };
  const text = shown({ cluster: edited, reading: { error: 'exec is forbidden' } });
  expect(text).toContain('not Ready (NotObserved)');
  expect(text).toMatch(/Health +unknown: exec is forbidden/);
});

test("the cluster's own backups are shown, with the age of the window by the clock", () => {
  const latest = { version: 9, time: new Date(Date.now() - 7_230_000).toISOString() };
  const backup = (name, clusterName, status) => ({ metadata: { name }, spec: { clusterName }, status });
  const stuck = {
    window: { earliest: { version: 1 }, latest, lagSeconds: 3 },
    conditions: [{ type: 'Reconciled', status: 'False', reason: 'StoreError', message: 'access denied' }],
  };
  const backups = [backup('daily', 'db', stuck), backup('new', 'db'), backup('theirs', 'other', stuck)];
  const text = shown({ reading: {}, backups });
  expect(text).toContain(`daily: StoreError, restorable from version 1 to ${latest.time} (2h ago)`);
  expect(text).toContain('new: NotObserved, not restorable');
  expect(text).toContain('! backup daily: access denied');
  expect(text).not.toContain('theirs');
});
