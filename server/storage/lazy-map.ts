// Items by key, which are put in order only where a range is asked for. Keeping a tree sorted would cost more than all
// the rest of a write, since nearly every comparison misses the processor's cache.
//
// Invariant: the runs cover all keys in order, and each item of the map is in the run that covers its key.
import type { Bytes, KeyRange } from '../runtime/bytes.js';
import { firstWhere } from '../runtime/search.js';

const LONGEST_RUN = 512;

export interface Keyed {
  readonly key: Bytes;
  /** The map's own. Undefined while the item is not in it. */
  run: Run | undefined;
}

/** Neighbouring items, with some that have been deleted. */
export interface Run {
  begin: Bytes;
  sorted: Keyed[];
  unsorted: Keyed[];
  live: number;
}

export class LazyMap<T extends Keyed> {
  private readonly items = new Map<Bytes, T>();
  private readonly runs: Run[] = [{ begin: '', sorted: [], unsorted: [], live: 0 }];

  get(key: Bytes): T | undefined {
    return this.items.size === 0 ? undefined : this.items.get(key);
  }

  /** Its key must be new to the map. An item that has been deleted cannot come back. */
  add(item: T): void {
    this.items.set(item.key, item);
    const index = this.indexOf(item.key);
    const run = (item.run = this.runs[index]!);
    run.unsorted.push(item);
    if (++run.live > LONGEST_RUN) this.split(index);
  }

  delete(item: T): void {
    const run = item.run!;
    this.items.delete(item.key);
    item.run = undefined;
    if (--run.live === 0 && run.begin !== '') {
      this.runs.splice(this.indexOf(run.begin), 1);
    } else if (run.live * 2 < run.sorted.length + run.unsorted.length) {
      run.sorted = run.sorted.filter(isLive);
      run.unsorted = run.unsorted.filter(isLive);
    }
  }

  /** Nothing may be added or deleted meanwhile. */
  *within({ begin, end }: KeyRange, reverse: boolean): Generator<T, void> {
    const step = reverse ? -1 : 1;
    const start = reverse ? end : begin;
    for (let index = this.indexOf(start), run; (run = this.runs[index]); index += step) {
      if (!reverse && run.begin >= end) return;
      const items = inOrder(run);
      const first = firstWhere(items.length, (i) => items[i]!.key >= start);
      for (let i = reverse ? first - 1 : first; i >= 0 && i < items.length; i += step) {
        const item = items[i]!;
        if (item.key < begin || item.key >= end) return;
        if (isLive(item)) yield item as T;
      }
      if (reverse && run.begin <= begin) return;
    }
  }

  private indexOf(key: Bytes): number {
    return firstWhere(this.runs.length, (i) => this.runs[i]!.begin > key) - 1;
  }

  private split(index: number): void {
    const lower = this.runs[index]!;
    lower.sorted = inOrder(lower).filter(isLive);
    const sorted = lower.sorted.splice(lower.sorted.length >> 1);
    const upper: Run = { begin: sorted[0]!.key, sorted, unsorted: [], live: sorted.length };
    for (const item of sorted) item.run = upper;
    lower.live = lower.sorted.length;
    this.runs.splice(index + 1, 0, upper);
  }
}

const isLive = (item: Keyed) => item.run !== undefined;

function inOrder(run: Run): Keyed[] {
  const { sorted, unsorted } = run;
  if (unsorted.length === 0) return sorted;
  const fresh = unsorted.filter(isLive).sort((a, b) => (a.key < b.key ? -1 : 1));
  const merged: Keyed[] = [];
  let taken = 0;
  for (const item of fresh) {
    const place = firstWhere(sorted.length, (i) => sorted[i]!.key > item.key);
    while (taken < place) merged.push(sorted[taken++]!);
    merged.push(item);
  }
  while (taken < sorted.length) merged.push(sorted[taken++]!);
  run.unsorted = [];
  return (run.sorted = merged);
}
