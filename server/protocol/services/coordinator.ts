import type { Fitness } from '../process.js';
import { defineService, type Endpoint, jsonMethod } from '../rpc/service.js';

/** A process that offers to be the controller. While `leading`, it serves as that at its endpoint. */
export interface Candidate extends Endpoint {
  readonly fitness: Fitness;
  readonly leading: boolean;
}

export interface Nomination {
  readonly nominee?: Candidate;
  /** The connection string of the coordinators that have taken over. */
  readonly forward?: string;
}

/** Writes are ordered by ballot, then by their sequence within it. */
export interface WriteNumber {
  readonly ballot: number;
  readonly sequence: number;
}

export interface Accepted extends WriteNumber {
  readonly value: string;
}

export function isNewer(a: WriteNumber, b: WriteNumber | undefined): boolean {
  return !b || (a.ballot - b.ballot || a.sequence - b.sequence) > 0;
}

/** `key` is the `description:id` of the connection string. A process coordinates for any key that it is asked about. */
export const CoordinatorService = defineService(0, {
  /** Answers at once, or fails if the process cannot coordinate for this key. */
  probe: jsonMethod<{ key: string }, { protocol: string; address: string; has?: WriteNumber }>(),
  /** Never answers: the candidate stands for as long as the request is open, or until it stands anew. */
  stand: jsonMethod<{ key: string; candidate: Candidate }, void>(),
  /** Answers once the nomination differs from `known`. */
  watchNomination: jsonMethod<{ key: string; known?: Nomination }, Nomination>(),
  /** Promises to accept nothing below `ballot`, if that is above every earlier promise. */
  promise: jsonMethod<{ key: string; ballot: number }, { granted: boolean; promised: number; accepted?: Accepted }>(),
  accept: jsonMethod<{ key: string; accepted: Accepted }, { granted: boolean }>(),
  /** Gives a new set of coordinators its first value. Does nothing to one that has a value. */
  seed: jsonMethod<{ key: string; accepted: Accepted }, void>(),
  forward: jsonMethod<{ key: string; to: string }, void>(),
});
