import type { Bytes, KeyRange, Row } from '../../runtime/bytes.js';
import { BEYOND_ALL_KEYS } from '../../runtime/range-map.js';
import type { RangeLimits, RangeResult } from '../../runtime/runtime.js';
import { fdbError } from '../../protocol/errors.js';
import { MutationType } from '../../protocol/mutation.js';
import { rangeBeyond, rangePast, rowBytes } from '../routing/storage-router.js';
import { valueAfter, type WriteMap } from './write-map.js';

export type ReadStored = (range: KeyRange, limits: RangeLimits) => Promise<RangeResult>;

/**
 * Stands for the value of a key that the transaction's own compare-and-clear has removed. No read returns such a key,
 * but FoundationDB counts it in the offset of a key selector, and so do we.
 */
export const REMOVED: Bytes = BEYOND_ALL_KEYS;

/** The database at the read version, with the transaction's own writes laid over it. */
export class View {
  constructor(
    private readonly readStored: ReadStored,
    private readonly writes: WriteMap | undefined,
    private readonly bypassUnreadable: boolean,
  ) {}

  /** May stop short of the limits. `more` is set whenever the row limit is reached, as in FoundationDB. */
  async scan(range: KeyRange, limits: RangeLimits, withRemoved = false): Promise<RangeResult> {
    if (range.begin >= range.end) return { rows: [], more: false };
    const { rows, more } = await (this.writes
      ? this.overlay(this.writes, range, limits, withRemoved)
      : this.readStored(range, limits));
    return { rows, more: more || rows.length === limits.rows };
  }

  private async overlay(
    writes: WriteMap,
    range: KeyRange,
    limits: RangeLimits,
    withRemoved: boolean,
  ): Promise<RangeResult> {
    const { reverse } = limits;
    const barrier = this.bypassUnreadable ? undefined : writes.unreadable.firstWithin(range, reverse);
    let rest = barrier ? rangeBeyond(range, barrier, !reverse) : range;
    const rows: Row[] = [];
    let bytes = 0;
    // Our own clears may hide any number of stored rows, so each further page asks for more.
    for (let spare = 0; rest.begin < rest.end; spare = spare * 2 + 1) {
      let known = writes.cleared.firstWithin(rest, reverse);
      let stored: readonly Row[] = [];
      if (!known || (reverse ? known.end < rest.end : known.begin > rest.begin)) {
        const wanted = Math.min(limits.rows - rows.length + spare, Number.MAX_SAFE_INTEGER);
        const page = await this.readStored(rest, { rows: wanted, bytes: limits.bytes, reverse });
        stored = page.rows;
        known = page.more ? rangeBeyond(rest, rangePast(rest, stored.at(-1)![0], reverse), !reverse) : rest;
      }
      for (const row of merge(stored, writes, known, reverse)) {
        if (row[1] === REMOVED && !withRemoved) continue;
        rows.push(row);
        bytes += rowBytes(row);
        if (rows.length === limits.rows || bytes >= limits.bytes) return { rows, more: true };
      }
      rest = rangeBeyond(rest, known, reverse);
    }
    if (barrier) throw fdbError('accessed_unreadable');
    return { rows, more: false };
  }
}

/** `stored` holds every row of the range that the writes do not clear. */
function* merge(stored: readonly Row[], writes: WriteMap, range: KeyRange, reverse: boolean): Generator<Row> {
  const kept = stored.filter(([key]) => !writes.cleared.has(key));
  let next = 0;
  for (const write of writes.within(range, reverse)) {
    while (next < kept.length && (reverse ? kept[next]![0] > write.key : kept[next]![0] < write.key)) {
      yield kept[next++]!;
    }
    const value = valueAfter(write, kept[next]?.[0] === write.key ? kept[next++]![1] : undefined);
    if (write.type !== MutationType.Clear) yield [write.key, value ?? REMOVED];
  }
  while (next < kept.length) yield kept[next++]!;
}
