// The checks that `exclude FORCE` skips. `settings` are those that the exclusion would bring about.
import { runningEndpoints, type WorkerDescription } from '../../protocol/cluster-info.js';
import { Fitness } from '../../protocol/process.js';
import { fitnessFor, isFailed, type Settings } from '../../protocol/settings.js';
import type { ShardTeams } from '../../protocol/shards.js';
import type { DatabaseView } from './controller.js';
import type { ClusterStatus } from './status-document.js';
import type { ProbedCoordinator } from './status.js';

const LEAST_FREE_SHARE = 0.1;

/** Whether the processes that stay could take all the stored data and keep a tenth of their space free. */
export function leavesEnoughSpace(
  settings: Settings,
  workers: readonly WorkerDescription[],
  { processes = {} }: ClusterStatus,
): boolean {
  let used = 0;
  let capacity = 0;
  for (const worker of workers) {
    const process = processes[worker.locality.processid];
    const servers = process?.roles.filter(({ role }) => role === 'storage') ?? [];
    const own = servers.reduce((sum, server) => sum + (server.kvstore_used_bytes ?? 0), 0);
    used += own;
    if (fitnessFor('storage', settings, worker) >= Fitness.Excluded) continue;
    capacity += own + (servers[0]?.kvstore_available_bytes ?? process?.disk?.free_bytes ?? 0);
  }
  return used < capacity * (1 - LEAST_FREE_SHARE);
}

/** Whether every shard and every log team keeps a working copy, and the coordinators a majority, without the failed. */
export function survivesLossOf(
  settings: Settings,
  { workers, database }: DatabaseView,
  shards: readonly ShardTeams[],
  coordinators: readonly ProbedCoordinator[],
): boolean {
  const staying = workers.filter((worker) => !isFailed(settings, worker));
  const idsOf = (kind: 'logs' | 'storage') => new Set(runningEndpoints(staying, kind).map(({ id }) => id));
  const [storage, logs] = [idsOf('storage'), idsOf('logs')];
  const votes = coordinators.filter(({ reply }) => staying.some(({ address }) => address === reply?.address));
  return (
    votes.length * 2 > coordinators.length &&
    shards.every(({ owners }) => owners.some((tag) => storage.has(tag))) &&
    database.generations.every((generation) =>
      generation.teams.every((team) => team.some((index) => logs.has(generation.logs[index]!.id))),
    )
  );
}
