import { type Policy, selectTeam } from '../protocol/replication.js';
import type { DataState, DataSummary } from '../protocol/reports.js';
import type { Tag } from '../protocol/shards.js';
import type { Server } from './fleet.js';
import type { SizedShard } from './placement.js';

export function summarize(
  shards: readonly SizedShard[],
  servers: ReadonlyMap<Tag, Server>,
  policy: Policy,
  figures: Pick<DataSummary, 'systemBytes' | 'movedBytes'> & { readonly repartitioning: boolean },
): DataSummary {
  const owners = (shard: SizedShard) => shard.owners.flatMap((tag) => servers.get(tag) ?? []);
  const working = (shard: SizedShard) => owners(shard).filter((server) => server.up);
  const isWhole = (shard: SizedShard) => selectTeam(policy, working(shard)) !== undefined;
  const isLeaving = (shard: SizedShard) => owners(shard).some((server) => server.leaving);
  const bytesOf = (some: readonly SizedShard[]) => some.reduce((sum, shard) => sum + (shard.bytes ?? 0), 0);
  const minReplicasRemaining = shards.reduce(
    (least, shard) => Math.min(least, new Set(working(shard).map(({ locality }) => locality.zoneid)).size),
    Infinity,
  );
  const fullyReplicated = shards.every(isWhole);

  function state(): DataState {
    if (minReplicasRemaining === 0) return 'missing_data';
    if (!fullyReplicated) return 'healing';
    if (shards.some(isLeaving)) return 'healthy_removing_server';
    if (figures.repartitioning) return 'healthy_repartitioning';
    return shards.some((shard) => shard.target) ? 'healthy_rebalancing' : 'healthy';
  }

  return {
    state: state(),
    minReplicasRemaining,
    fullyReplicated,
    shards: shards.length,
    totalBytes: Math.max(0, bytesOf(shards) - figures.systemBytes),
    systemBytes: figures.systemBytes,
    inFlightBytes: bytesOf(shards.filter((shard) => shard.target)),
    inQueueBytes: bytesOf(shards.filter((shard) => !shard.target && (!isWhole(shard) || isLeaving(shard)))),
    movedBytes: figures.movedBytes,
    teams: [...new Map(shards.map(({ owners }) => [owners.toSorted().join(), owners])).values()],
  };
}
