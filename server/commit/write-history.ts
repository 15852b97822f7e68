import type { ConflictSet } from '../protocol/services/commit.js';
import { type Bytes, inRange, type KeyRange } from '../runtime/bytes.js';
import { RangeMap, sortedMap } from '../runtime/range-map.js';

/** How many comparisons in a scan cost as much as sorting one key in. */
const SORTING_COST = 30;

/** Most read versions are recent, so short periods keep the checks within the processor's cache. */
const PERIOD_WRITES = 8192;

/** The writes of a stretch of versions, which are forgotten together. They are indexed only when a check needs it. */
class Period {
  lastVersion = 0;
  writes = 0;
  private readonly keys: Bytes[] = [];
  private readonly versions: number[] = [];
  private readonly ranges = new RangeMap(0);
  private readonly hashed = new Map<Bytes, number>();
  private hashedCount = 0;
  private readonly sorted = sortedMap<number>();
  private sortedCount = 0;
  private scanned = 0;

  constructor(readonly since: number) {}

  add({ keys, ranges }: ConflictSet, version: number): void {
    this.lastVersion = version;
    this.writes += keys.length + ranges.length;
    for (const key of keys) {
      this.keys.push(key);
      this.versions.push(version);
    }
    for (const range of ranges) this.ranges.set(range, version);
  }

  changedSince({ keys, ranges }: ConflictSet, version: number): boolean {
    for (; this.hashedCount < this.keys.length; this.hashedCount++) {
      this.hashed.set(this.keys[this.hashedCount]!, this.versions[this.hashedCount]!);
    }
    for (const key of keys) if ((this.hashed.get(key) ?? 0) > version || this.ranges.get(key) > version) return true;
    return ranges.some(
      (range) => this.keyChangedIn(range, version) || this.ranges.pieces(range).some((piece) => piece.value > version),
    );
  }

  /** The keys are sorted in once scanning them has come to cost more. */
  private keyChangedIn(range: KeyRange, version: number): boolean {
    if (this.scanned > (this.keys.length - this.sortedCount) * SORTING_COST) this.sort();
    for (let i = this.keys.length - 1; i >= this.sortedCount; i--, this.scanned++) {
      // All that is sorted is older still.
      if (this.versions[i]! <= version) return false;
      if (inRange(this.keys[i]!, range)) return true;
    }
    for (const [key, written] of this.sorted.entries(range.begin)) {
      if (key >= range.end) break;
      if (written > version) return true;
    }
    return false;
  }

  private sort(): void {
    for (; this.sortedCount < this.keys.length; this.sortedCount++) {
      this.sorted.set(this.keys[this.sortedCount]!, this.versions[this.sortedCount]!);
    }
    this.scanned = 0;
  }
}

/** Exactly which keys were written when, over at least the last `window` versions. */
export class WriteHistory {
  /** Oldest first, and never empty. */
  private readonly periods: Period[];

  constructor(
    startVersion: number,
    private readonly window: number,
    private readonly periodWrites = PERIOD_WRITES,
  ) {
    this.periods = [new Period(startVersion)];
  }

  /** Call before each batch, with its version. Gives the lowest read version that can still be checked. */
  advance(version: number): number {
    const { periods, window } = this;
    const { since, writes } = periods.at(-1)!;
    if (writes >= this.periodWrites || version - since > window) periods.push(new Period(version - 1));
    while (periods.length > 1 && periods[1]!.since <= version - window) periods.shift();
    return Math.max(periods[0]!.since, version - window);
  }

  add(writes: ConflictSet, version: number): void {
    if (writes.keys.length + writes.ranges.length > 0) this.periods.at(-1)!.add(writes, version);
  }

  changedSince(reads: ConflictSet, version: number): boolean {
    return this.periods.some((period) => period.lastVersion > version && period.changedSince(reads, version));
  }
}
