/** What a database says of itself in the `status json` that its controller has read anyway. */
import { parseAddress } from '../../server/protocol/address.js';
import type { Figures, ServerFigures } from '../admin/figures.js';
import { faultTolerance, unreachableCoordinators, type DatabaseStatus } from '../admin/status.js';
import { single, split, type Family, type Sample, type Value } from './family.js';

type Subject = Figures & { readonly status: DatabaseStatus };

// Not the address, which would start new series whenever a pod is made again.
const identity = ({ processGroup, address, processClass, zone }: ServerFigures) => ({
  process_group: processGroup ?? parseAddress(address)?.host,
  port: parseAddress(address)?.port.toString(),
  class: processClass,
  zone,
});

const PROCESS_LABELS = ['process_group', 'port', 'class', 'zone'];

function perProcess(name: string, help: string, read: (server: ServerFigures) => Value): Family<Subject> {
  const samples = ({ servers }: Subject) => servers.map((server): Sample => [identity(server), read(server)]);
  return { name, help, labels: PROCESS_LABELS, samples };
}

function coordinators({ status }: Subject): Record<string, Value> {
  const all = status.client.coordinators?.coordinators.length;
  const unreachable = unreachableCoordinators(status).length;
  return all === undefined ? {} : { reachable: all - unreachable, unreachable };
}

export const DATABASE_FAMILIES: readonly Family<Subject>[] = [
  single('fdb_cluster_fault_tolerance_zones', 'Further zones that may fail with nothing lost or stopped.', (db) =>
    faultTolerance(db.status),
  ),
  split('fdb_cluster_coordinators', 'Coordinators, by whether they answer.', 'state', coordinators),
  single('fdb_cluster_generation', 'Rises with each recovery.', (db) => db.generation),
  single('fdb_cluster_clients', 'Connected clients.', (db) => db.clients),
  single('fdb_cluster_locked', '1 while the database is locked, as during a restore.', (db) => db.locked),
  single('fdb_cluster_key_value_bytes', 'The size of all keys and values.', ({ data }) => data.keyValueBytes),
  single('fdb_cluster_disk_used_bytes', 'Disk space taken by logs and storage servers.', ({ data }) => data.diskBytes),
  split('fdb_cluster_moving_data_bytes', 'Data to be moved between storage servers.', 'state', ({ data }) => ({
    in_flight: data.movingBytes,
    queued: data.queuedBytes,
  })),
  // Rates, since the database's counters are sums that drop in part when one role restarts.
  split('fdb_cluster_transactions_per_second', 'Transactions.', 'stage', ({ perSecond }) => ({
    started: perSecond.started,
    committed: perSecond.committed,
    conflicted: perSecond.conflicted,
  })),
  split('fdb_cluster_operations_per_second', 'Reads and writes.', 'operation', ({ perSecond }) => ({
    read: perSecond.reads,
    write: perSecond.writes,
  })),
  split('fdb_cluster_bytes_per_second', 'Bytes read and written.', 'operation', ({ perSecond }) => ({
    read: perSecond.bytesRead,
    write: perSecond.bytesWritten,
  })),
  split('fdb_cluster_probe_seconds', 'Latency of a probe transaction.', 'operation', (db) => db.latencySeconds),
  single('fdb_cluster_throttled', '1 while the ratekeeper holds transactions back.', (db) => db.pressure.throttled),
  single(
    'fdb_cluster_storage_lag_seconds',
    'How far the slowest storage server is behind the logs.',
    ({ pressure }) => pressure.storageLagSeconds,
  ),
  split('fdb_cluster_queue_bytes', 'The longest queue of writes.', 'role', ({ pressure }) => ({
    storage: pressure.storageQueueBytes,
    log: pressure.logQueueBytes,
  })),

  {
    name: 'fdb_process_role',
    help: '1 for each role that the process has.',
    labels: [...PROCESS_LABELS, 'role'],
    samples: ({ servers }) =>
      servers.flatMap((server) => server.roles.map((role): Sample => [{ ...identity(server), role }, 1])),
  },
  perProcess('fdb_process_excluded', '1 while the process is excluded.', (server) => server.excluded),
  perProcess('fdb_process_errors', 'Errors that it reports, such as a damaged file.', ({ errors }) => errors.length),
  perProcess('fdb_process_uptime_seconds', 'Time since it started.', (server) => server.uptimeSeconds),
  perProcess('fdb_process_cpu_cores', 'Processor time that it uses.', (server) => server.cpuCores),
  perProcess('fdb_process_memory_bytes', 'Resident memory.', (server) => server.memoryBytes),
  perProcess('fdb_process_disk_free_bytes', 'Free space on its volume.', (server) => server.diskFreeBytes),
  perProcess('fdb_process_disk_size_bytes', 'The size of its volume.', (server) => server.diskTotalBytes),
];
