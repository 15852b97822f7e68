// A storage server's data: the store at the durable version, and the overlay from there to the current one.
//
// Invariants:
// - Every mutation applied here is committed, so any version may be flushed.
// - A store commit takes the rows, the holdings and the durable version forward together.
// - Rows of a range that is being fetched mean nothing, in the store or anywhere else, until it is readable.
import { applyAtomic } from '../protocol/atomic.js';
import { rangeMutation, rangeOf } from '../protocol/metadata.js';
import { type Mutation, MutationType } from '../protocol/mutation.js';
import { type Bytes, inRange, intersect, type KeyRange, type Row } from '../runtime/bytes.js';
import { Cancelled, invariant } from '../runtime/faults.js';
import type { RangeLimits, RangeResult, Store, StoreBatch } from '../runtime/runtime.js';
import { Serial } from '../runtime/serial.js';
import { Watched } from '../runtime/watched.js';
import type { ByteSample } from './byte-sample.js';
import { Fetch, Holdings } from './holdings.js';
import { IN_STORE, Overlay } from './overlay.js';
import { readMerged } from './range-read.js';
import { Watches } from './watches.js';

const VERSION_KEY = '\xff\xff/version';
const HOLDINGS_KEY = '\xff\xff/holdings';

export class Replica {
  readonly version: Watched<number>;
  readonly durable: Watched<number>;
  /** Below this the store may already hold something newer. */
  oldestReadable: number;
  readonly overlay = new Overlay();
  readonly holdings: Holdings;
  readonly watches = new Watches();
  /** Hears of each range that must be fetched. */
  onFetch: (fetch: Fetch) => void = () => {};
  private lastUnassigned = 0;
  private unusable = false;
  private readonly commits = new Serial();
  private readonly rangeReads = new Set<Promise<unknown>>();

  constructor(
    private readonly store: Store,
    readonly sample: ByteSample,
    createdVersion: number,
  ) {
    this.oldestReadable = Number(store.get(VERSION_KEY) ?? createdVersion);
    this.version = new Watched(this.oldestReadable);
    this.durable = new Watched(this.oldestReadable);
    this.holdings = new Holdings(store.get(HOLDINGS_KEY));
  }

  /** The version of the oldest thing that is not in the store, or Infinity. */
  get oldestChange(): number {
    return Math.min(this.overlay.oldestChange ?? Infinity, this.holdings.oldestChange ?? Infinity);
  }

  get(key: Bytes, version: number): Bytes | undefined {
    const recent = this.overlay.get(key, version);
    return recent === IN_STORE ? this.store.get(key) : recent;
  }

  /** The result holds only if `version` is still readable afterwards. */
  async readRange(version: number, range: KeyRange, limits: RangeLimits): Promise<RangeResult> {
    const reading = readMerged(this.store, this.overlay, version, range, limits);
    this.rangeReads.add(reading);
    try {
      return await reading;
    } finally {
      this.rangeReads.delete(reading);
    }
  }

  /** Readers see it once `version` is set. */
  apply(mutation: Mutation, version: number): void {
    switch (mutation.type) {
      case MutationType.AssignEmptyRange:
        return this.holdings.set(rangeOf(mutation), version, version);
      case MutationType.AssignRange:
        return this.assign(rangeOf(mutation), version);
      case MutationType.UnassignRange:
        return this.unassign(rangeOf(mutation), version);
      case MutationType.ClearRange:
        return this.clear(rangeOf(mutation), version);
      default:
        return this.write(mutation, version);
    }
  }

  /** Moves everything up to `version` into the store. Returns the bytes that this frees. One call at a time. */
  async flush(version: number): Promise<number> {
    await this.commits.run(() => {
      this.oldestReadable = version;
      const holdings = this.holdings.takeThrough(version);
      const records: Row[] = [[VERSION_KEY, String(version)]];
      if (holdings !== undefined) records.push([HOLDINGS_KEY, holdings]);
      return this.commit(this.overlay.batchThrough(version), records);
    });
    // These may have read the store from before the commit, and then need the overlay.
    await Promise.allSettled(this.rangeReads);
    const freed = this.overlay.forgetThrough(version);
    this.holdings.settleThrough(version);
    this.durable.set(version);
    return freed;
  }

  /** Makes a block of a fetch readable, from its rows and the mutations missed since they were read. */
  async adopt(fetch: Fetch, block: KeyRange, rows: readonly Row[]): Promise<void> {
    const wanted = () => this.holdings.now.pieces(block).every(({ value }) => value === fetch);
    await this.commits.run(async () => wanted() && this.commit({ clears: [block], writes: rows }));
    if (!wanted()) return;
    // The current version may be in the store already, so this goes with the next.
    const version = this.version.value + 1;
    this.holdings.set(block, version, version);
    for (const mutation of fetch.missed!) {
      const cleared = mutation.type === MutationType.ClearRange && intersect(rangeOf(mutation), block);
      if (cleared) this.clear(cleared, version);
      else if (cleared === false && inRange(mutation.key, block)) this.write(mutation, version);
    }
  }

  close(): Promise<void> {
    return this.commits.run(() => {
      this.unusable = true;
      return this.store.close();
    });
  }

  private async commit(batch: StoreBatch, records: readonly Row[] = []): Promise<void> {
    if (this.unusable) throw new Cancelled();
    const writes = batch.writes.concat([...this.sample.update(batch)], records);
    // What a failed commit left behind is unknown, so none may follow it.
    this.unusable = true;
    await this.store.commit({ clears: batch.clears, writes });
    this.unusable = false;
  }

  private assign(range: KeyRange, version: number): void {
    const unheld = this.holdings.now.pieces(range).every(({ value }) => value === undefined);
    invariant(unheld, 'a range is assigned only to a server that does not hold it');
    const fetch = new Fetch(range, this.lastUnassigned);
    this.holdings.set(range, fetch, version);
    this.onFetch(fetch);
  }

  private unassign(range: KeyRange, version: number): void {
    this.lastUnassigned = version;
    this.holdings.set(range, undefined, version);
    this.overlay.clear(range, version);
    this.watches.touchRange(range);
  }

  private clear(range: KeyRange, version: number): void {
    for (const piece of this.holdings.now.pieces(range)) {
      invariant(piece.value !== undefined, 'a server gets clears only for its own ranges');
      if (piece.value instanceof Fetch) piece.value.missed?.push(rangeMutation(MutationType.ClearRange, piece));
      else this.overlay.clear(piece, version);
    }
    this.watches.touchRange(range);
  }

  private write(mutation: Mutation, version: number): void {
    const { type, key, value } = mutation;
    const holding = this.holdings.now.get(key);
    invariant(holding !== undefined, 'a server gets mutations only for its own ranges');
    if (holding instanceof Fetch) return void holding.missed?.push(mutation);
    if (type === MutationType.Set) this.overlay.set(key, value, version);
    else if (type === MutationType.Clear) this.overlay.set(key, undefined, version);
    else this.overlay.set(key, applyAtomic(type, this.get(key, version), value), version);
    this.watches.touch(key);
  }
}
