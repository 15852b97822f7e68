// How close the cluster is to its limits, and the transaction rate that follows. No I/O.
import type { Knobs } from '../protocol/knobs.js';
import type { LimitReason, LogReport, RateLimit, StorageReport } from '../protocol/reports.js';
import type { DiskSpace } from '../runtime/runtime.js';

/** The rate never falls below this while there is any headroom, so that it can grow again. */
const MIN_RATE = 10;
/** Batch work gives way when the load is at this share of the point where other work would. */
const BATCH_SHARE = 0.6;
/** Throttling starts at this much of a target, holds the rate steady at the target, and stops everything as far above. */
const ONSET = 0.6;

export interface Load {
  readonly storage: readonly (StorageReport & { readonly zone: string })[];
  readonly logs: readonly LogReport[];
  /** How many zones' storage servers may fall behind while others still serve their data. */
  readonly spareZones: number;
  readonly startedPerSecond: number;
}

export interface Limits {
  readonly limit: RateLimit;
  readonly batchLimit: RateLimit;
  readonly limitingQueueBytes: number;
  readonly limitingLagVersions: number;
}

/** A store smaller than ten times the reserve keeps a tenth of its size free instead. */
export function reserveOf({ totalBytes }: DiskSpace, knobs: Knobs): number {
  return Math.min(knobs.minAvailableSpace, totalBytes / 10);
}

export function computeLimits({ storage, logs, spareZones, startedPerSecond }: Load, knobs: Knobs): Limits {
  const queue = limiting(storage, spareZones, (server) => server.queueBytes);
  const lag = limiting(storage, spareZones, (server) => server.lagVersions);
  const full = ({ space }: { space: DiskSpace }) => (space.freeBytes < reserveOf(space, knobs) ? Infinity : 0);
  const candidates: (readonly [load: number, reason: LimitReason, serverId: number | undefined])[] = [
    ...logs.map((log) => [full(log), 'log_server_min_free_space', log.id] as const),
    ...storage.map((server) => [full(server), 'storage_server_min_free_space', server.id] as const),
    ...logs.map((log) => [log.unsyncedBytes / knobs.logMemoryBytes, 'log_server_write_queue', log.id] as const),
    [queue.value / knobs.targetStorageQueueBytes, 'storage_server_write_queue_size', queue.id],
    [lag.value / knobs.targetStorageLagVersions, 'storage_server_readable_behind', lag.id],
  ];
  const [load, reason, serverId] = candidates.reduce((worst, each) => (each[0] > worst[0] ? each : worst));

  function limitAt(share: number): RateLimit {
    if (load / share <= ONSET) return { reason: 'workload' };
    const factor = 1 + (1 - load / share) / (1 - ONSET);
    return { transactionsPerSecond: factor <= 0 ? 0 : Math.max(startedPerSecond * factor, MIN_RATE), reason, serverId };
  }
  return {
    limit: limitAt(1),
    batchLimit: limitAt(BATCH_SHARE),
    limitingQueueBytes: queue.value,
    limitingLagVersions: lag.value,
  };
}

/** The worst figure outside the worst `spareZones` zones. At least one zone always counts. */
function limiting(storage: Load['storage'], spareZones: number, figure: (server: StorageReport) => number) {
  const worstByZone = new Map<string, StorageReport>();
  for (const server of storage.toSorted((a, b) => figure(b) - figure(a))) {
    if (!worstByZone.has(server.zone)) worstByZone.set(server.zone, server);
  }
  const server = [...worstByZone.values()][Math.min(spareZones, worstByZone.size - 1)];
  return { value: server ? figure(server) : 0, id: server?.id };
}
