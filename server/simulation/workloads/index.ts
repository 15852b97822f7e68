import type { WorkloadSetup } from '../stage.js';
import { atomics } from './atomics.js';
import { backup } from './backup.js';
import { bulk } from './bulk.js';
import { cycle } from './cycle.js';
import { dr } from './dr.js';
import { durability } from './durability.js';
import { serializability } from './serializability.js';
import { snapshots } from './snapshots.js';
import { versionstamps } from './versionstamps.js';
import { watches } from './watches.js';

/** Each with the share of seeds that run it. */
type Menu = Record<string, readonly [setup: WorkloadSetup, share: number]>;

const ONE_CLUSTER: Menu = {
  durability: [durability, 1],
  serializability: [serializability, 0.6],
  bulk: [bulk, 0.6],
  cycle: [cycle, 0.4],
  atomics: [atomics, 0.4],
  versionstamps: [versionstamps, 0.3],
  watches: [watches, 0.3],
  snapshots: [snapshots, 0.25],
  backup: [backup, 0.25],
};

/** A DR keeps a database locked much of the time, which would leave most workloads little to do. */
const TWO_CLUSTERS: Menu = { dr: [dr, 1], backup: [backup, 0.25] };
export const TWO_CLUSTER_STRIDE = 11;

export const workloadsOf = (seed: number): Menu => (seed % TWO_CLUSTER_STRIDE === 0 ? TWO_CLUSTERS : ONE_CLUSTER);
