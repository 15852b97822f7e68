import type { ConflictSet } from '../protocol/services/commit.js';
import { type Bytes, inRange, type KeyRange } from '../runtime/bytes.js';
import { RangeMap, sortedMap } from '../runtime/range-map.js';

/** How many comparisons in a scan cost as much as sorting one key in. */
const SORTING_COST = 30;

/** The writes of a stretch of versions, which are forgotten together. */
class Period {
  lastVersion = 0;
  private readonly keys = new Map<Bytes, number>();
  private readonly ranges = new RangeMap(0);
  // Only range reads need the keys in order, so they are sorted in when scanning them has come to cost more.
  private readonly sorted = sortedMap<number>();
  private unsortedKeys: Bytes[] = [];
  private unsortedVersions: number[] = [];
  private scanned = 0;

  constructor(readonly since: number) {}

  add({ keys, ranges }: ConflictSet, version: number): void {
    this.lastVersion = version;
    for (const key of keys) {
      this.keys.set(key, version);
      this.unsortedKeys.push(key);
      this.unsortedVersions.push(version);
    }
    for (const range of ranges) this.ranges.set(range, version);
  }

  changedSince({ keys, ranges }: ConflictSet, version: number): boolean {
    if (this.lastVersion <= version) return false;
    for (const key of keys) if ((this.keys.get(key) ?? 0) > version || this.ranges.get(key) > version) return true;
    return ranges.some(
      (range) => this.keyChangedIn(range, version) || this.ranges.pieces(range).some((piece) => piece.value > version),
    );
  }

  private keyChangedIn(range: KeyRange, version: number): boolean {
    if (this.scanned > this.unsortedKeys.length * SORTING_COST) this.sort();
    for (let i = this.unsortedKeys.length - 1; i >= 0; i--, this.scanned++) {
      // All that is sorted is older still.
      if (this.unsortedVersions[i]! <= version) return false;
      if (inRange(this.unsortedKeys[i]!, range)) return true;
    }
    for (const [key, written] of this.sorted.entries(range.begin)) {
      if (key >= range.end) break;
      if (written > version) return true;
    }
    return false;
  }

  private sort(): void {
    this.unsortedKeys.forEach((key, i) => this.sorted.set(key, this.unsortedVersions[i]!));
    this.unsortedKeys = [];
    this.unsortedVersions = [];
    this.scanned = 0;
  }
}

/** Exactly which keys were written when, over at least the last `window` versions. */
export class WriteHistory {
  private older: Period;
  private newer: Period;

  constructor(
    startVersion: number,
    private readonly window: number,
  ) {
    this.older = new Period(startVersion);
    this.newer = new Period(startVersion);
  }

  /** Call before each batch, with its version. Gives the lowest read version that can still be checked. */
  advance(version: number): number {
    if (version - this.newer.since > this.window) [this.older, this.newer] = [this.newer, new Period(version - 1)];
    return Math.max(this.older.since, version - this.window);
  }

  add(writes: ConflictSet, version: number): void {
    this.newer.add(writes, version);
  }

  changedSince(reads: ConflictSet, version: number): boolean {
    return this.newer.changedSince(reads, version) || this.older.changedSince(reads, version);
  }
}
