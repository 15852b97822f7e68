// Key selectors, resolved by reading ranges, and the keys on which each answer depends.
import { type Bytes, keyAfter, type KeyRange, maxBytes, minBytes, type Row } from '../../runtime/bytes.js';
import type { RangeLimits, RangeResult } from '../../runtime/runtime.js';
import { rangePast } from '../routing/storage-router.js';
import { REMOVED, type View } from './view.js';

/** The key `offset` places after the last one below `key`, or with `orEqual` the last one not above it. */
export interface Selector {
  readonly key: Bytes;
  readonly orEqual: boolean;
  readonly offset: number;
}

export const firstAtOrAfter = (key: Bytes): Selector => ({ key, orEqual: false, offset: 1 });

export interface Observed<T> {
  readonly result: T;
  /** A write outside this range cannot change the result. */
  readonly dependsOn: KeyRange | undefined;
}

/** A place between keys. `overrun` counts the steps that were left at the end, or if negative at the beginning. */
interface Boundary {
  readonly key: Bytes;
  readonly overrun: number;
}

const WALK_PAGE_BYTES = 1_000_000;

const anchorOf = ({ key, orEqual }: Selector): Bytes => (orEqual ? keyAfter(key) : key);

/** Passes over `steps` keys of the range. Gives the row of the last, or how many were missing. */
async function walk(view: View, range: KeyRange, steps: number, reverse: boolean): Promise<Row | number> {
  for (;;) {
    const { rows, more } = await view.scan(range, { rows: steps, bytes: WALK_PAGE_BYTES, reverse }, true);
    steps -= rows.length;
    if (steps === 0) return rows.at(-1)!;
    if (!more) return steps;
    range = rangePast(range, rows.at(-1)![0], reverse);
  }
}

/** The place just before the selected key. `limit` is the end of the keys that may be read. */
async function findBoundary(view: View, selector: Selector, limit: Bytes): Promise<Boundary> {
  const anchor = minBytes(anchorOf(selector), limit);
  if (selector.offset === 1) return { key: anchor, overrun: 0 };
  if (selector.offset > 1) {
    const last = await walk(view, { begin: anchor, end: limit }, selector.offset - 1, false);
    return typeof last === 'number' ? { key: limit, overrun: last } : { key: keyAfter(last[0]), overrun: 0 };
  }
  const last = await walk(view, { begin: '', end: anchor }, 1 - selector.offset, true);
  return typeof last === 'number' ? { key: '', overrun: -last } : { key: last[0], overrun: 0 };
}

/** A selector that runs off the beginning gives the empty key, and one that runs off the end gives `limit`. */
export async function selectKey(view: View, selector: Selector, limit: Bytes): Promise<Observed<Bytes>> {
  const anchor = minBytes(anchorOf(selector), limit);
  const reverse = selector.offset <= 0;
  const range = reverse ? { begin: '', end: anchor } : { begin: anchor, end: limit };
  let row = await walk(view, range, reverse ? 1 - selector.offset : selector.offset, reverse);
  while (typeof row !== 'number' && row[1] === REMOVED) {
    row = await walk(view, rangePast(range, row[0], reverse), 1, reverse);
  }
  if (typeof row === 'number') return { result: reverse ? '' : limit, dependsOn: range };
  const [key] = row;
  return { result: key, dependsOn: reverse ? { begin: key, end: anchor } : { begin: anchor, end: keyAfter(key) } };
}

export async function selectRange(
  view: View,
  begin: Selector,
  end: Selector,
  limits: RangeLimits,
  limit: Bytes,
): Promise<Observed<RangeResult>> {
  const beginAnchor = minBytes(anchorOf(begin), limit);
  const endAnchor = minBytes(anchorOf(end), limit);
  if (beginAnchor >= endAnchor && begin.offset >= end.offset) {
    return { result: { rows: [], more: false }, dependsOn: undefined };
  }
  const [from, to] =
    begin.offset === 1 && end.offset === 1
      ? [
          { key: beginAnchor, overrun: 0 },
          { key: endAnchor, overrun: 0 },
        ]
      : await Promise.all([findBoundary(view, begin, limit), findBoundary(view, end, limit)]);
  const result = await view.scan({ begin: from.key, end: to.key }, limits);
  const { rows, more } = result;

  // The keys between the anchors decide how many rows there are, unless a limit ends the read before the far
  // selector can matter.
  let low = minBytes(beginAnchor, endAnchor);
  let high = maxBytes(beginAnchor, endAnchor);
  if (more && beginAnchor < endAnchor) {
    if (limits.reverse && begin.offset <= 1) low = high;
    if (!limits.reverse && end.offset > 0) high = low;
  }
  // A selector that points outward depends on every key that it passes, up to an end of the database if it runs off.
  if (from.key < to.key || from.overrun < to.overrun) {
    if (begin.offset <= 0 && !(more && limits.reverse)) low = minBytes(low, from.key);
    if (end.offset > 1 && !(more && !limits.reverse)) high = maxBytes(high, to.key);
  }
  if (rows.length > 0) {
    const [first, last] = [rows[0]![0], rows.at(-1)![0]];
    low = minBytes(low, minBytes(first, last));
    high = maxBytes(high, keyAfter(maxBytes(first, last)));
  }
  return { result, dependsOn: { begin: low, end: high } };
}
