import { type Bytes, intersect, keyAfter, type KeyRange, type Row } from '../runtime/bytes.js';
import type { RangeLimits, RangeResult, Store } from '../runtime/runtime.js';
import type { Overlay } from './overlay.js';

/** Gathers rows up to the limits. */
export class Page {
  readonly rows: Row[] = [];
  bytes = 0;

  constructor(private readonly limits: RangeLimits) {}

  get full(): boolean {
    return this.rows.length >= this.limits.rows || this.bytes >= this.limits.bytes;
  }

  add(row: Row): void {
    this.rows.push(row);
    this.bytes += row[0].length + row[1].length;
  }
}

/** Reads the store with the overlay laid over it. The overlay must forget nothing until this is done. */
export async function readMerged(
  store: Store,
  overlay: Overlay,
  version: number,
  range: KeyRange,
  limits: RangeLimits,
): Promise<RangeResult> {
  const { reverse } = limits;
  const page = new Page(limits);
  let left = range;
  // Doubled at each read, so that a long run of removed keys takes few of them.
  for (let extraRows = 0; left.begin < left.end && !page.full;) {
    let part = overlay.clearedEdge(left, version, reverse);
    let stored: readonly Row[] = [];
    if (part) {
      part = intersect(part, left)!;
    } else {
      const rows = limits.rows - page.rows.length + extraRows;
      const result = await store.readRange(left, { rows, bytes: limits.bytes, reverse });
      stored = result.rows;
      part = result.more ? upTo(left, stored.at(-1)![0], reverse) : left;
      extraRows = Math.min(extraRows * 2 + 8, 10_000);
    }
    merge(page, stored, overlay, version, part, reverse);
    left = reverse ? { begin: left.begin, end: part.begin } : { begin: part.end, end: left.end };
  }
  return { rows: page.rows, more: page.full };
}

/** The part of the range that a read has covered when it stops at `key`. */
export function upTo(range: KeyRange, key: Bytes, reverse = false): KeyRange {
  return reverse ? { begin: key, end: range.end } : { begin: range.begin, end: keyAfter(key) };
}

function merge(
  page: Page,
  stored: readonly Row[],
  overlay: Overlay,
  version: number,
  part: KeyRange,
  reverse: boolean,
) {
  const recent = overlay.entries(part, version, reverse);
  let entry = recent.next().value;
  for (let i = 0; (entry || i < stored.length) && !page.full;) {
    const row = stored[i];
    if (row && (!entry || (reverse ? row[0] > entry[0] : row[0] < entry[0]))) {
      if (!overlay.isCleared(row[0], version)) page.add(row);
      i++;
    } else if (entry) {
      if (entry[1] !== undefined) page.add(entry as Row);
      if (row?.[0] === entry[0]) i++;
      entry = recent.next().value;
    }
  }
}
