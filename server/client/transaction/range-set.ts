import { type Bytes, type KeyRange, maxBytes, minBytes } from '../../runtime/bytes.js';

/** A set of keys, kept as the sorted bounds of its ranges: begin, end, begin, end, ... */
export class RangeSet {
  constructor(private readonly bounds: Bytes[] = []) {}

  clone(): RangeSet {
    return new RangeSet([...this.bounds]);
  }

  has(key: Bytes): boolean {
    return this.countUpTo(key, true) % 2 === 1;
  }

  add(range: KeyRange): void {
    this.assign(range, 0);
  }

  remove(range: KeyRange): void {
    this.assign(range, 1);
  }

  /** The parts of the range that are in the set, in order. */
  within(range: KeyRange): KeyRange[] {
    const parts: KeyRange[] = [];
    for (
      let i = this.countUpTo(range.begin, true) & ~1;
      i < this.bounds.length && this.bounds[i]! < range.end;
      i += 2
    ) {
      parts.push(this.part(i, range));
    }
    return parts;
  }

  /** The one of those parts that a read in the given direction meets first. */
  firstWithin(range: KeyRange, reverse: boolean): KeyRange | undefined {
    const i = (reverse ? this.countUpTo(range.end, false) - 1 : this.countUpTo(range.begin, true)) & ~1;
    if (i < 0 || i >= this.bounds.length) return undefined;
    const part = this.part(i, range);
    return part.begin < part.end ? part : undefined;
  }

  private part(index: number, { begin, end }: KeyRange): KeyRange {
    return { begin: maxBytes(this.bounds[index]!, begin), end: minBytes(this.bounds[index + 1]!, end) };
  }

  /** An edge of the range becomes a bound only where the number of bounds before it has the given parity. */
  private assign({ begin, end }: KeyRange, parity: number): void {
    if (begin >= end) return;
    const from = this.countUpTo(begin, false);
    const to = this.countUpTo(end, true);
    this.bounds.splice(from, to - from, ...(from % 2 === parity ? [begin] : []), ...(to % 2 === parity ? [end] : []));
  }

  private countUpTo(key: Bytes, inclusive: boolean): number {
    let low = 0;
    for (let high = this.bounds.length; low < high;) {
      const middle = (low + high) >>> 1;
      const bound = this.bounds[middle]!;
      if (bound < key || (inclusive && bound === key)) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
