import type { Scope, Task } from '../../runtime/scope.js';
import type { SimCluster } from '../cluster/sim-cluster.js';
import { expectWithin } from './expect.js';
import { readLayout } from './replication.js';

/** For each thing that must come to an end once nothing more is being broken. */
export const PATIENCE = 300_000;
const MOVE_OVERHEAD = 2000;
const LOOK_LIMIT = 10_000;

/**
 * Allows `limit`, and then the time to move each shard once, which is long with many shards and few moves at a time,
 * since each move waits out the read window. `task` may be called twice.
 */
export async function expectAfterMoves(
  scope: Scope,
  cluster: SimCluster,
  limit: number,
  goal: () => string,
  task: Task<unknown>,
) {
  if (await scope.attempt((wait) => task(wait).then(() => true), limit)) return;
  const { maxReadTransactionLifeVersions: window, maxConcurrentMoves } = cluster.knobs;
  const layout = await scope.attempt((look) => readLayout(look, cluster), LOOK_LIMIT);
  const rounds = Math.ceil((layout?.shards.length ?? 0) / maxConcurrentMoves);
  await expectWithin(scope, rounds * (window / 1000 + MOVE_OVERHEAD), goal, task);
}
