import type { Bytes } from '../../runtime/bytes.js';
import type { Generation, TransactionRoles } from '../cluster-info.js';
import type { StorageEngine } from '../configuration.js';
import type { ProcessReport } from '../reports.js';
import { array, type Decoded, nothing, struct, text, uint } from '../rpc/codec.js';
import { defineService, type Endpoint, jsonMethod, method, WELL_KNOWN_ID } from '../rpc/service.js';
import type { Tag } from '../shards.js';
import { logRecord, tagFloor } from './log.js';

const logSeed = struct({
  id: uint,
  databaseId: text,
  epoch: uint,
  floors: array(tagFloor),
  /** The end of the last generation, then the record that starts this one. */
  records: array(logRecord),
});
export type LogSeed = Decoded<typeof logSeed>;

export interface StorageSeed {
  readonly id: Tag;
  readonly databaseId: string;
  readonly engine: StorageEngine;
  readonly createdVersion: number;
}

/** All that the roles of a generation need to know. */
export interface GenerationPlan {
  readonly generation: Generation;
  readonly roles: TransactionRoles;
  /** The version of the record that starts the generation. */
  readonly startVersion: number;
  /** The metadata at that version. */
  readonly metadata: readonly (readonly [Bytes, Bytes])[];
  /** The first key of each resolver's range. */
  readonly resolverBoundaries: readonly Bytes[];
}

/** `worker` is the id from the process's description: another process that has taken its address refuses. */
export const WorkerService = defineService(9, {
  /** Answers once the log's files are durable. */
  createLog: method(struct({ worker: uint, seed: logSeed }), nothing),
  createStorage: jsonMethod<{ worker: number; seed: StorageSeed }, void>(),
  /** Deletes the server's files. */
  removeStorage: jsonMethod<{ tag: Tag }, void>(),
  /**
   * Runs the plan's roles that have this process's address. Never answers: they run for as long as the request is
   * open, and it fails when one of them does.
   */
  runRoles: jsonMethod<{ worker: number; plan: GenerationPlan }, void>(),
  /** Answers once `runRoles` has started the roles of this epoch. */
  waitForRoles: jsonMethod<{ epoch: number }, void>(),
  report: jsonMethod<void, ProcessReport>(),
  /** Ends the process after `delay`, for its supervisor to start again. */
  kill: jsonMethod<{ delay: number }, void>(),
});

export const workerAt = ({ address }: { address: string }): Endpoint => ({ address, id: WELL_KNOWN_ID });
