import { fdbError, type FdbError } from '../protocol/errors.js';
import type { Host } from '../protocol/host.js';
import { LatencyBands, Meter } from '../protocol/meters.js';
import type { Caller } from '../protocol/rpc/service.js';
import {
  type GetManyRequest,
  type GetRequest,
  MOST_KEYS_PER_GET,
  type RangeRequest,
  type WatchRequest,
} from '../protocol/services/storage.js';
import type { Bytes } from '../runtime/bytes.js';
import { Cancelled } from '../runtime/faults.js';
import type { RangeResult } from '../runtime/runtime.js';
import type { Scope } from '../runtime/scope.js';
import { checkReadableKey, checkReadableRange, checkWatch } from './access.js';
import type { Replica } from './replica.js';
import { Turns } from './turns.js';

const FUTURE_VERSION_LIMIT = 1000;
const MAX_REPLY_BYTES = 1_000_000;
/** A short request makes a long reply, so these bound the memory that range reads take. */
const RANGE_READS_AT_ONCE = 64;
const RANGE_READS_WAITING = 10_000;

/** Answers clients from a replica. */
export class Reads {
  readonly queries: Meter;
  readonly keysQueried: Meter;
  readonly bytesQueried: Meter;
  readonly bands: LatencyBands;
  /** Reads at one version share one wait for it. */
  private readonly arrivals = new Map<number, Promise<unknown>>();
  private readonly rangeReads = new Turns(RANGE_READS_AT_ONCE, RANGE_READS_WAITING);

  constructor(
    private readonly scope: Scope,
    private readonly host: Host,
    private readonly replica: Replica,
  ) {
    const { clock } = host.runtime;
    this.queries = new Meter(clock);
    this.keysQueried = new Meter(clock);
    this.bytesQueried = new Meter(clock);
    this.bands = new LatencyBands(clock);
  }

  get({ version, key, systemKeys }: GetRequest) {
    checkReadableKey(key, systemKeys);
    const start = this.bands.start();
    return this.at(version, () => this.getNow(version, key, start));
  }

  getMany({ version, keys, systemKeys }: GetManyRequest) {
    if (keys.length > MOST_KEYS_PER_GET) throw fdbError('client_invalid_operation', 'too many keys at once');
    for (const key of keys) checkReadableKey(key, systemKeys);
    const start = this.bands.start();
    return this.at(version, () => keys.map((key) => this.getNow(version, key, start)));
  }

  async getRange(request: RangeRequest, caller: Caller): Promise<RangeResult> {
    checkReadableRange(request.range, request.systemKeys);
    const start = this.bands.start();
    if (request.version > this.replica.version.value) await this.arrival(request.version);
    if (caller.isServer) return this.getRangeNow(request, start);
    const turn = this.rangeReads.take();
    try {
      if (turn) await turn;
      return await this.getRangeNow(request, start);
    } finally {
      this.rangeReads.end();
    }
  }

  private async getRangeNow({ version, range, limits }: RangeRequest, start: number | undefined): Promise<RangeResult> {
    this.scope.throwIfClosed();
    this.checkAge(version);
    if (!this.replica.holdings.canReadAll(range, version)) throw this.wrongShard();
    const rows = this.host.runtime.force('short range reply') ? 1 : Math.max(limits.rows, 1);
    const bytes = Math.min(Math.max(limits.bytes, 1), MAX_REPLY_BYTES);
    const result = await this.replica
      .readRange(version, range, { rows, bytes, reverse: limits.reverse })
      .catch((error: unknown) => this.stop(error));
    this.checkAge(version);
    this.count(
      start,
      result.rows.length,
      result.rows.reduce((sum, [key, value]) => sum + key.length + value.length, 0),
    );
    return result;
  }

  async watch(request: WatchRequest, caller: Caller): Promise<number> {
    checkWatch(request);
    const { version, key, value } = request;
    if (version > this.replica.version.value) await this.arrival(version);
    for (;;) {
      const current = this.replica.version.value;
      if (this.read(key, current) !== value) return current;
      await this.replica.watches.touched(caller.scope, key);
    }
  }

  private at<T>(version: number, read: () => T): T | Promise<T> {
    return version <= this.replica.version.value ? read() : this.arrival(version).then(read);
  }

  private getNow(version: number, key: Bytes, start: number | undefined): Bytes | undefined {
    this.checkAge(version);
    const value = this.read(key, version);
    this.count(start, value === undefined ? 0 : 1, value === undefined ? 0 : key.length + value.length);
    return value;
  }

  private read(key: Bytes, version: number): Bytes | undefined {
    if (!this.replica.holdings.canRead(key, version)) throw this.wrongShard();
    try {
      return this.replica.get(key, version);
    } catch (error) {
      return this.stop(error);
    }
  }

  private arrival(version: number): Promise<unknown> {
    let arrival = this.arrivals.get(version);
    if (!arrival) {
      arrival = this.scope
        .within(FUTURE_VERSION_LIMIT, (wait) => this.replica.version.until(wait, (current) => current >= version))
        .catch(() => Promise.reject(this.scope.closed ? new Cancelled() : fdbError('future_version')))
        .finally(() => this.arrivals.delete(version));
      this.arrivals.set(version, arrival);
    }
    return arrival;
  }

  private checkAge(version: number): void {
    const { oldestReadable, version: current } = this.replica;
    if (version < oldestReadable || version < current.value - this.host.knobs.maxReadTransactionLifeVersions) {
      throw fdbError('transaction_too_old');
    }
  }

  private wrongShard(): FdbError {
    this.host.runtime.reached('read sent to the wrong storage server');
    return fdbError('wrong_shard_server');
  }

  /** A store that has failed once serves nothing more, and the client turns to another replica. */
  private stop(error: unknown): never {
    if (!this.scope.closed) this.scope.fail('read', error);
    throw new Cancelled();
  }

  private count(start: number | undefined, keys: number, bytes: number): void {
    this.queries.total++;
    this.keysQueried.total += keys;
    this.bytesQueried.total += bytes;
    this.bands.record(start, bytes);
  }
}
