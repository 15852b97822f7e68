import type { ListenerAware } from '../address.js';
import { ConnectionStringError, parseConnectionString } from '../cluster-file.js';
import type { Fitness } from '../process.js';
import { defineService, type Endpoint, jsonMethod } from '../rpc/service.js';
import * as is from '../rpc/shape.js';
import { address, configurationChange, generation, listenerAware } from './shapes.js';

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

/** For a string that is parsed later, by processes that could not go on if that failed. */
function parsedBy(expected: string, parse: (text: string) => unknown): is.Shape<string> {
  return is.stringThat(expected, (text) => {
    try {
      return parse(text) !== false;
    } catch (error) {
      if (error instanceof SyntaxError || error instanceof ConnectionStringError) return false;
      throw error;
    }
  });
}

const connectionString = parsedBy('a connection string', parseConnectionString);

const coordinatedState = is.including({
  databaseId: is.string,
  recoveries: is.whole,
  generations: is.list(generation),
  pending: is.optional(configurationChange),
  movingTo: is.optional(connectionString),
});
const firstFormat = is.including({
  format: is.oneOf(1),
  holders: is.list(is.whole),
  state: is.optional(coordinatedState),
});
/** The controller refuses these by their number. */
const laterFormat = is.including({
  format: is.passing('above 1', (format) => Number.isInteger(format) && Number(format) > 1),
});

const writeNumber = { ballot: is.whole, sequence: is.whole };
const accepted = is.object<Accepted>({
  ...writeNumber,
  value: parsedBy('a coordinated state', (text) => {
    const value: unknown = JSON.parse(text);
    return is.fits(firstFormat, value) || is.fits(laterFormat, value);
  }),
});

const candidate = is.object<Candidate>({
  address,
  id: is.whole,
  fitness: is.whole as is.Shape<Fitness>,
  leading: is.boolean,
});
const nomination = is.object<Nomination>({ nominee: is.optional(candidate), forward: is.optional(connectionString) });
const key = is.stringThat('description:id', (text) => /^\w+:[A-Za-z0-9]+$/.test(text));

/**
 * `key` is the `description:id` of the connection string. A process coordinates only for its own cluster: for the key
 * in its cluster file, and for those that it has state for. Any other fails with `wrong_connection_file`, unless
 * `succeeds` names one of these as the key that it takes over from.
 */
export const CoordinatorService = defineService(0, {
  /** Answers at once, or fails if the process cannot coordinate for this key. */
  probe: jsonMethod(
    is.object<{ key: string; succeeds?: string }>({ key, succeeds: is.optional(key) }),
    is.object<{ protocol: string; address: string; has?: WriteNumber }>({
      protocol: is.string,
      address,
      has: is.optional(is.object<WriteNumber>(writeNumber)),
    }),
  ),
  /** Never answers: the candidate stands for as long as the request is open, or until it stands anew. */
  stand: jsonMethod(is.object({ key, candidate }), is.none),
  /** Answers once the nomination differs from `known`. */
  watchNomination: jsonMethod(
    is.object<{ key: string; known?: Nomination } & ListenerAware>({
      key,
      known: is.optional(nomination),
      ...listenerAware,
    }),
    nomination,
  ),
  /** Promises to accept nothing below `ballot`, if that is above every earlier promise. */
  promise: jsonMethod(
    is.object({ key, ballot: is.whole }),
    is.object<{ granted: boolean; promised: number; accepted?: Accepted }>({
      granted: is.boolean,
      promised: is.whole,
      accepted: is.optional(accepted),
    }),
  ),
  accept: jsonMethod(is.object({ key, accepted }), is.object({ granted: is.boolean })),
  /** Gives a new set of coordinators its first value. Does nothing to one that has a value. */
  seed: jsonMethod(
    is.object<{ key: string; succeeds?: string; accepted: Accepted }>({ key, succeeds: is.optional(key), accepted }),
    is.none,
  ),
  forward: jsonMethod(is.object({ key, to: connectionString }), is.none),
});
