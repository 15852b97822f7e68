import type { Layers } from '../../client/management/status-document.js';
import type { ClusterInfo } from '../../protocol/cluster-info.js';
import type { ConnectionString } from '../../protocol/cluster-file.js';
import type { ProcessReport } from '../../protocol/reports.js';
import type { Settings } from '../../protocol/settings.js';

/** Named as in `status json`. A recovery stays at `accepting_commits` until the old generations are dropped. */
export type RecoveryPhase =
  | 'reading_coordinated_state'
  | 'configuration_never_created'
  | 'locking_old_transaction_servers'
  | 'reading_transaction_system_state'
  | 'recruiting_transaction_servers'
  | 'initializing_transaction_servers'
  | 'writing_coordinated_state'
  | 'accepting_commits'
  | 'fully_recovered';

/** In seconds. A probe that did not finish in time is absent. */
export interface LatencyProbe {
  readonly immediateStart?: number;
  readonly start?: number;
  readonly batchStart?: number;
  readonly read?: number;
  readonly commit?: number;
}

export interface ConnectedClient {
  readonly address: string;
  readonly clientVersion: string;
  readonly logGroup: string;
}

/** One look at the cluster, as the controller has gathered it. */
export interface StatusInput {
  readonly wallTime: number;
  readonly connection: ConnectionString;
  /** As in FoundationDB, a process with two listeners is shown by the one at which the controller calls it. */
  readonly shown: (process: string) => string;
  /** For each coordinator that answered, the public address of its process. */
  readonly coordinatorProcesses: ReadonlyMap<string, string>;
  readonly info: ClusterInfo;
  /** Known as soon as a recovery has read the logs, even if it then cannot go on. */
  readonly settings?: Settings;
  /** By worker id. A process that did not answer in time is absent. */
  readonly reports: ReadonlyMap<number, ProcessReport>;
  readonly recovery: {
    readonly phase: RecoveryPhase;
    /** What it is waiting for, in words. */
    readonly waitingFor?: string;
    /** How many recoveries the database has completed. */
    readonly count: number;
    readonly secondsSinceRecovered?: number;
  };
  readonly probe: LatencyProbe;
  /** Absent if they could not be read in time. */
  readonly layers?: Layers;
  readonly clients: readonly ConnectedClient[];
}
