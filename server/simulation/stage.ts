import type { Scope } from '../runtime/scope.js';
import type { SimCluster } from './cluster/sim-cluster.js';
import type { Tempo } from './tempo.js';
import type { Dice } from './world/dice.js';
import type { World } from './world/world.js';

/** Where workloads and faults meet. Neither knows of the other, so any of the one runs with any of the other. */
export interface Stage {
  readonly scope: Scope;
  readonly world: World;
  readonly dice: Dice;
  readonly cluster: SimCluster;
  readonly tempo: Tempo;
}

/** Its keys are its own. It throws a `Violation` as soon as it sees one. */
export interface Workload {
  /** A further cluster that it has made, which gets faults and checks like the first. */
  readonly second?: SimCluster;
  /** Runs until the tempo stops. */
  run(): Promise<unknown>;
  /** Runs once the cluster has settled. */
  check(): Promise<void>;
}

/** Writes the workload's first data. */
export type WorkloadSetup = (stage: Stage) => Promise<Workload> | Workload;

/** Breaks something, and mends it before it returns. It never destroys more than the cluster has promised to survive. */
export type Mishap = (stage: Stage) => Promise<void>;
