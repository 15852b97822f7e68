import type { ConnectionString } from '../protocol/cluster-file.js';
import type { Knobs } from '../protocol/knobs.js';
import type { ProcessClass } from '../protocol/process.js';

export interface WorkerOptions {
  /** What the cluster file held at start-up. */
  readonly connection: ConnectionString;
  readonly clusterFile: string;
  readonly publicAddress: string;
  readonly listenAddress: string;
  /** Must exist, and no other process may be using it. */
  readonly dataFolder: string;
  readonly processClass: ProcessClass;
  /** The process id comes from the data folder, and the zone is the machine unless given. */
  readonly locality: { readonly machineid: string; readonly [key: string]: string | undefined };
  readonly knobs: Knobs;
  /** How much each `memory` storage server may hold. */
  readonly storageMemoryBytes: number;
  /** The programs that a snapshot may run. */
  readonly snapshotPrograms: readonly string[];
  /** These three are only reported. */
  readonly memoryLimitBytes: number;
  readonly version: string;
  readonly commandLine: string;
}
