// The figures that are summed, or the worst of which is taken, over the roles of the cluster.
import type {
  ClusterStatus,
  DataStatus,
  LimitStatus,
  WorkloadStatus,
} from '../../client/management/status-document.js';
import type { DataSummary, LimitReason, Rate, RateLimit } from '../../protocol/reports.js';
import { Priority, type Settings } from '../../protocol/settings.js';
import { formatId } from '../../runtime/random.js';
import type { StatusInput } from './input.js';
import { lagOf, reportsOf, sum } from './survey.js';

/** With FoundationDB's number for each. */
const REASONS: Record<LimitReason, readonly [id: number, description: string]> = {
  workload: [2, 'The database is not being saturated by the workload.'],
  storage_server_write_queue_size: [1, 'A storage server is not writing to disk as fast as mutations arrive.'],
  storage_server_readable_behind: [4, 'A storage server is falling behind the logs.'],
  log_server_write_queue: [6, 'A log is not writing to disk as fast as commits arrive.'],
  storage_server_min_free_space: [7, 'A storage server is running out of space.'],
  log_server_min_free_space: [9, 'A log is running out of disk space.'],
};

const least = (values: readonly number[]) => (values.length > 0 ? Math.min(...values) : undefined);
const most = (values: readonly number[]) => (values.length > 0 ? Math.max(...values) : undefined);
const lagIfKnown = (versions: number | undefined) => (versions === undefined ? undefined : lagOf(versions));

function total(rates: readonly Rate[]): Rate | undefined {
  if (rates.length === 0) return undefined;
  return { counter: sum(rates.map(({ counter }) => counter)), hz: sum(rates.map(({ hz }) => hz)) };
}

export function dataSizes(input: StatusInput, summary: DataSummary | undefined): Omit<DataStatus, 'state'> {
  const storage = reportsOf(input, 'storage');
  const logs = reportsOf(input, 'log');
  const stateful = [...storage, ...logs];
  return {
    least_operating_space_bytes_log_server: least(logs.map(({ space }) => space.freeBytes)),
    least_operating_space_bytes_storage_server: least(storage.map(({ space }) => space.freeBytes)),
    total_disk_used_bytes: stateful.length > 0 ? sum(stateful.map(({ diskBytes }) => diskBytes)) : undefined,
    ...(summary && {
      average_partition_size_bytes: Math.round(summary.totalBytes / summary.shards),
      moving_data: {
        in_flight_bytes: summary.inFlightBytes,
        in_queue_bytes: summary.inQueueBytes,
        total_written_bytes: summary.movedBytes,
      },
      partitions_count: summary.shards,
      system_kv_size_bytes: summary.systemBytes,
      total_kv_size_bytes: summary.totalBytes,
    }),
  };
}

function startedAt(input: StatusInput, ...priorities: Priority[]): Rate | undefined {
  return total(reportsOf(input, 'grv_proxy').flatMap(({ started }) => priorities.map((priority) => started[priority])));
}

export function workloadStatus(input: StatusInput): WorkloadStatus {
  const storage = reportsOf(input, 'storage');
  const proxies = reportsOf(input, 'commit_proxy');
  const reads = total(storage.map(({ queries }) => queries));
  return {
    bytes: {
      read: total(storage.map(({ bytesQueried }) => bytesQueried)),
      written: total(proxies.map(({ mutationBytes }) => mutationBytes)),
    },
    keys: { read: total(storage.map(({ keysQueried }) => keysQueried)) },
    operations: {
      location_requests: total(proxies.map(({ locationRequests }) => locationRequests)),
      read_requests: reads,
      reads,
      writes: total(proxies.map(({ mutations }) => mutations)),
    },
    transactions: {
      committed: total(proxies.map(({ committed }) => committed)),
      conflicted: total(proxies.map(({ conflicted }) => conflicted)),
      started: startedAt(input, Priority.Batch, Priority.Default, Priority.Immediate),
      started_batch_priority: startedAt(input, Priority.Batch),
      started_default_priority: startedAt(input, Priority.Default),
      started_immediate_priority: startedAt(input, Priority.Immediate),
    },
  };
}

function limitStatus({ reason, serverId }: RateLimit): LimitStatus {
  const [id, description] = REASONS[reason];
  const server = serverId === undefined ? undefined : formatId(serverId);
  return { description, name: reason, reason_id: id, reason_server_id: server };
}

export function qosStatus(input: StatusInput, { throttles }: Settings): ClusterStatus['qos'] {
  const storage = reportsOf(input, 'storage');
  const [ratekeeper] = reportsOf(input, 'ratekeeper');
  return {
    ...(ratekeeper && {
      batch_performance_limited_by: limitStatus(ratekeeper.batchLimit),
      batch_transactions_per_second_limit: ratekeeper.batchLimit.transactionsPerSecond,
      limiting_data_lag_storage_server: lagOf(ratekeeper.limitingLagVersions),
      limiting_queue_bytes_storage_server: ratekeeper.limitingQueueBytes,
      performance_limited_by: limitStatus(ratekeeper.limit),
      transactions_per_second_limit: ratekeeper.limit.transactionsPerSecond,
    }),
    batch_released_transactions_per_second: startedAt(input, Priority.Batch)?.hz,
    released_transactions_per_second: startedAt(input, Priority.Batch, Priority.Default, Priority.Immediate)?.hz,
    throttled_tags: { manual: { count: throttles.filter(({ until }) => until > input.wallTime).length } },
    worst_data_lag_storage_server: lagIfKnown(most(storage.map(({ lagVersions }) => lagVersions))),
    worst_durability_lag_storage_server: lagIfKnown(most(storage.map((s) => s.version - s.durableVersion))),
    worst_queue_bytes_log_server: most(reportsOf(input, 'log').map(({ queueBytes }) => queueBytes)),
    worst_queue_bytes_storage_server: most(storage.map(({ queueBytes }) => queueBytes)),
  };
}
