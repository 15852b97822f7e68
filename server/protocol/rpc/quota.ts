// How much a process takes on for others. Each lane is counted apart, so reads and commits never crowd out watches or
// the requests that find the cluster, and clients are counted apart from servers, so they never crowd out those.
import { type FdbError, fdbError } from '../errors.js';
import type { Knobs } from '../knobs.js';
import { Lane } from './service.js';

export interface Limits {
  /** Open requests, by lane. */
  readonly perConnection: readonly number[];
  readonly perProcess: readonly number[];
  /** Of the open requests in one lane. One connection may have half. */
  readonly requestBytes: number;
  /** Of the replies that have not been read. */
  readonly queuedPerConnection: number;
  readonly queuedPerProcess: number;
  readonly slowReaderTimeout: number;
}

export const clientLimits = (knobs: Knobs): Limits => ({
  perConnection: [knobs.maxRequestsPerConnection, knobs.maxWatchesPerConnection, 64],
  perProcess: [knobs.maxRequests, knobs.maxWatches, 50_000],
  requestBytes: knobs.maxRequestBytes,
  queuedPerConnection: knobs.maxReplyBytesPerConnection,
  queuedPerProcess: knobs.maxReplyBytes,
  slowReaderTimeout: knobs.slowReaderTimeoutMs,
});

/** Far above what servers ask of each other, since a refusal between them may end a generation. */
export const SERVER_LIMITS: Limits = {
  perConnection: [500_000, 500_000, 500_000],
  perProcess: [1_000_000, 1_000_000, 1_000_000],
  requestBytes: 2 ** 31,
  queuedPerConnection: 2 ** 29,
  queuedPerProcess: 2 ** 30,
  slowReaderTimeout: 10_000,
};

/** However busy the process is, a connection may have this many small requests open, so fdbcli still works. */
const RESERVED_REQUESTS = 8;
const RESERVED_BYTES = 4096;
/** A queue this short is normal, and is not tracked. */
const SHORT_QUEUE = 65_536;
/** Requests that were taken before reading stopped may grow the queue to this many times its limit. */
const OVERSHOOT = 4;

export const OVERLOADED = fdbError('server_overloaded');
const TOO_MANY_WATCHES = fdbError('too_many_watches', 'the storage server has reached its limit');

class Usage {
  readonly requests = [0, 0, 0];
  readonly bytes = [0, 0, 0];
  queued = 0;

  add(lane: Lane, requests: number, bytes: number): void {
    this.requests[lane]! += requests;
    this.bytes[lane]! += bytes;
  }
}

/** What all connections of one kind share. */
export class Pool extends Usage {
  constructor(readonly limits: Limits) {
    super();
  }
}

/** One connection's part of a pool. */
export class Quota {
  private readonly own = new Usage();

  constructor(readonly pool: Pool) {}

  /** Why one more request cannot be taken now, if so. */
  refusal(lane: Lane, bytes: number): FdbError | undefined {
    const { own, pool } = this;
    const { perConnection, perProcess, requestBytes } = pool.limits;
    const open = own.requests[lane]!;
    if (open < perConnection[lane]! && own.bytes[lane]! < requestBytes / 2) {
      if (pool.requests[lane]! < perProcess[lane]! && pool.bytes[lane]! < requestBytes) return undefined;
      if (lane !== Lane.Watch && open < RESERVED_REQUESTS && bytes <= RESERVED_BYTES) return undefined;
    }
    return lane === Lane.Watch ? TOO_MANY_WATCHES : OVERLOADED;
  }

  /** Negative numbers give back. */
  take(lane: Lane, requests: number, bytes: number): void {
    this.own.add(lane, requests, bytes);
    this.pool.add(lane, requests, bytes);
  }

  /** Returns whether the queue is long enough to count. */
  setQueued(bytes: number): boolean {
    const counted = bytes > Math.min(SHORT_QUEUE, this.pool.limits.queuedPerConnection) ? bytes : 0;
    this.pool.queued += counted - this.own.queued;
    this.own.queued = counted;
    return counted > 0;
  }

  /** No more requests should be read until the peer has read its replies. */
  get backedUp(): boolean {
    return this.exceeds(1);
  }

  /** Not even the replies to open requests should be queued. */
  get overflowing(): boolean {
    return this.exceeds(OVERSHOOT);
  }

  private exceeds(factor: number): boolean {
    const { queued } = this.own;
    if (queued === 0) return false;
    const { limits } = this.pool;
    return queued > factor * limits.queuedPerConnection || this.pool.queued > factor * limits.queuedPerProcess;
  }
}
