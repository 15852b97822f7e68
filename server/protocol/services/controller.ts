import type { ClientInfo, ClusterInfo, WorkerDescription } from '../cluster-info.js';
import type { Configuration } from '../configuration.js';
import { defineService, jsonMethod } from '../rpc/service.js';
import type { SnapshotRequest } from './snapshot.js';

export interface Revised<T> {
  readonly revision: number;
  readonly info: T;
}

export interface ConfigureRequest {
  readonly change: Partial<Configuration>;
  /** For `configure new`: a random id for the database, the same in each retry, so that a retry finds its own work. */
  readonly createWithId?: string;
  /** Skips the check for enough processes. */
  readonly force?: boolean;
}

export type ConfigureOutcome =
  | 'created'
  | 'changed'
  | 'already_exists'
  | 'not_created'
  | 'not_enough_processes'
  | 'storage_migration_disabled'
  /** The coordinators know of no database, yet processes hold the data of one. */
  | 'data_exists';

export type CoordinatorsOutcome = 'changed' | 'unchanged' | 'unreachable' | 'same_process_twice' | 'not_created';

export const ControllerService = defineService(1, {
  /** Never answers: the process is a member for as long as the request is open, or until it joins anew. */
  join: jsonMethod<WorkerDescription, void>(),
  /** These answer once the revision differs from `known`; 0 gets an answer at once. */
  watchClusterInfo: jsonMethod<{ known: number }, Revised<ClusterInfo>>(),
  watchClientInfo: jsonMethod<{ known: number; clientVersion: string; logGroup: string }, Revised<ClientInfo>>(),
  /**
   * Works while the database is unavailable. Answers once the change is durable, which for a new database, or with
   * `force`, may be before enough processes exist. Safe to send again.
   */
  configure: jsonMethod<ConfigureRequest, ConfigureOutcome>(),
  /** Safe to send again: the new controller then answers `unchanged`. */
  changeCoordinators: jsonMethod<{ coordinators: readonly string[]; description: string }, CoordinatorsOutcome>(),
  /** The `cluster` part of `status json`. */
  status: jsonMethod<void, Record<string, unknown>>(),
  /** Answers once the images make a whole. Withdrawing the request ends the snapshot. Not safe to send again. */
  snapshot: jsonMethod<SnapshotRequest, void>(),
});
