// All that the agents and tools may ask of a folder or a bucket. `host/` implements it, and so does the simulator.
import { Fault } from '../../runtime/faults.js';
import type { Scope } from '../../runtime/scope.js';
import type { StoredFile } from '../format/paths.js';
import type { Location } from './url.js';

/** The store could not be reached, or refused. The text holds no secret. */
export class StoreFault extends Fault {}

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

export interface Span {
  readonly offset: number;
  readonly length: number;
}

/** Paths are joined with `/`. */
export interface BlobStore {
  /** Makes the folder or bucket if there is none. */
  prepare(scope: Scope): Promise<void>;
  /** The files at any depth under a folder, which ends in `/` or is empty. */
  list(scope: Scope, folder: string): Promise<StoredFile[]>;
  /** Undefined if there is no such file. Gives less than the span if the file ends first. */
  read(scope: Scope, path: string, span?: Span): Promise<Buffer | undefined>;
  /** The file appears whole or not at all, and is durable on return. A failure of `chunks` is thrown as it is. */
  write(scope: Scope, path: string, chunks: Chunks): Promise<void>;
  remove(scope: Scope, path: string): Promise<void>;
}

/** Gives the store whose root is the location's folder or bucket. */
export type OpenStore = (location: Location) => Promise<BlobStore>;

/** Works through the items, `lanes` at a time. */
export async function inLanes<T>(items: readonly T[], lanes: number, work: (item: T) => Promise<void>): Promise<void> {
  let next = 0;
  const lane = async () => {
    try {
      while (next < items.length) await work(items[next++]!);
    } finally {
      next = items.length;
    }
  };
  await Promise.all(Array.from({ length: lanes }, lane));
}
