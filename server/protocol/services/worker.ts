import type { Bytes } from '../../runtime/bytes.js';
import type { Generation, TransactionRoles } from '../cluster-info.js';
import type { StorageEngine } from '../configuration.js';
import { array, type Decoded, nothing, struct, text, uint } from '../rpc/codec.js';
import { defineService, type Endpoint, jsonMethod, method, WELL_KNOWN_ID } from '../rpc/service.js';
import * as is from '../rpc/shape.js';
import type { Tag } from '../shards.js';
import { logRecord, tagFloor } from './log.js';
import { processReport } from './report-shapes.js';
import { engine, generation, transactionRoles } from './shapes.js';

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

const storageSeed = is.object<StorageSeed>({ id: is.whole, databaseId: is.string, engine, createdVersion: is.whole });

const plan = is.object<GenerationPlan>({
  generation,
  roles: transactionRoles,
  startVersion: is.whole,
  metadata: is.list(is.tuple(is.bytes, is.bytes)),
  resolverBoundaries: is.list(is.bytes, 1),
});

/** `worker` is the id from the process's description: another process that has taken its address refuses. */
export const WorkerService = defineService(9, {
  /** Answers once the log's files are durable. */
  createLog: method(struct({ worker: uint, seed: logSeed }), nothing),
  createStorage: jsonMethod(is.object({ worker: is.whole, seed: storageSeed }), is.none),
  /** Deletes the server's files. */
  removeStorage: jsonMethod(is.object({ tag: is.whole }), is.none),
  /**
   * Runs the plan's roles that have this process's address. Never answers: they run for as long as the request is
   * open, and it fails when one of them does.
   */
  runRoles: jsonMethod(is.object({ worker: is.whole, plan }), is.none, { maxRequestBytes: Infinity }),
  /** Answers once `runRoles` has started the roles of this epoch. */
  waitForRoles: jsonMethod(is.object({ epoch: is.whole }), is.none),
  report: jsonMethod(is.none, processReport),
  /** Ends the process after `delay`, for its supervisor to start again. */
  kill: jsonMethod(is.object({ delay: is.whole }), is.none),
});

export const workerAt = ({ address }: { address: string }): Endpoint => ({ address, id: WELL_KNOWN_ID });
