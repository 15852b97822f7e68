import sortedBtree from 'sorted-btree';
import { type Bytes, compareBytes, type KeyRange, maxBytes } from './bytes.js';

const BTree = sortedBtree.default;

export type SortedMap<V> = InstanceType<typeof BTree<Bytes, V>>;
export const sortedMap = <V>(): SortedMap<V> => new BTree<Bytes, V>(undefined, compareBytes);

export interface Piece<T> extends KeyRange {
  readonly value: T;
}

/** Sorts after every key that can be stored or asked for. */
export const BEYOND_ALL_KEYS = '\u0100';

/** Gives every key a value. Neighbouring pieces stay apart, even with equal values, until `merge` joins them. */
export class RangeMap<T> {
  private starts = sortedMap<T>();

  constructor(initial: T) {
    this.starts.set('', initial);
  }

  get size(): number {
    return this.starts.size;
  }

  get(key: Bytes): T {
    return this.starts.getPairOrNextLower(key)![1];
  }

  /** The whole piece that holds `key`. */
  at(key: Bytes): Piece<T> {
    const [begin, value] = this.starts.getPairOrNextLower(key)!;
    return { begin, end: this.starts.nextHigherKey(key) ?? BEYOND_ALL_KEYS, value };
  }

  /** The whole piece that holds the keys just before `key`, which must not be empty. */
  before(key: Bytes): Piece<T> {
    return this.at(this.starts.nextLowerKey(key)!);
  }

  set({ begin, end }: KeyRange, value: T): void {
    if (begin >= end) return;
    if (end < BEYOND_ALL_KEYS) this.starts.set(end, this.get(end));
    this.starts.deleteRange(begin, end, false);
    this.starts.set(begin, value);
  }

  /** The pieces that meet the range, cut to it, in order. */
  pieces(range: KeyRange = { begin: '', end: BEYOND_ALL_KEYS }): Piece<T>[] {
    if (range.begin >= range.end) return [];
    const first = this.starts.getPairOrNextLower(range.begin)![0];
    const starts = this.starts.getRange(first, range.end, false);
    return starts.map(([begin, value], i) => ({
      begin: maxBytes(begin, range.begin),
      end: starts[i + 1]?.[0] ?? range.end,
      value,
    }));
  }

  /** Joins neighbours with the same value, in and at the edges of the range. */
  merge(range: KeyRange): void {
    let previous = this.starts.nextLowerPair(range.begin);
    for (const start of this.starts.getRange(range.begin, range.end, true)) {
      if (previous && previous[1] === start[1]) this.starts.delete(start[0]);
      else previous = start;
    }
  }
}
