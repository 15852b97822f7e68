// The reader's side of a mutation log. Its transactions need `AGENT_ACCESS`.
import type { Txn } from '../../client/txn.js';
import type { Point } from '../../protocol/backup-records.js';
import { rangeOf } from '../../protocol/metadata.js';
import { type Mutation, MutationType } from '../../protocol/mutation.js';
import { type ClockReading, logClockKeys, logRowKeys } from '../../protocol/mutation-log.js';
import { fromJsonValue, toJsonValue } from '../../protocol/shards.js';
import { MUTATION_LOG_PREFIX } from '../../protocol/system-keys.js';
import { keyAfter, type KeyRange, type Row } from '../../runtime/bytes.js';
import type { Task } from './queue.js';

/** Bounds the clock readings of one stretch: an hour. */
const LONGEST_STRETCH = 3_600_000_000;

/** The log holds every version from this transaction's on. The ranges must be apart. */
export function startLog(txn: Txn, id: string, ranges: readonly KeyRange[]): void {
  txn.set(MUTATION_LOG_PREFIX + id, toJsonValue(ranges));
}

export function endLog(txn: Txn, id: string): void {
  txn.clear(MUTATION_LOG_PREFIX + id);
  for (const keys of [logRowKeys(id), logClockKeys(id)]) txn.clearRange(keys.all);
}

/** Drops the versions before `end`, but for the last clock reading, which dates those that follow it. */
export async function trimLog(txn: Txn, id: string, end: number): Promise<void> {
  const clock = logClockKeys(id).between(0, end);
  const [last] = (await txn.getRange(clock.begin, clock.end, { rows: 1, reverse: true }, true)).rows;
  if (last) txn.clearRange({ begin: clock.begin, end: last[0] });
  txn.clearRange(logRowKeys(id).between(0, end));
}

/** Where a stretch of about `bytes` ends, and whether that is the present. Nothing more can appear in it. */
export async function measureLog(txn: Txn, id: string, begin: number, bytes: number) {
  const keys = logRowKeys(id);
  const present = (await txn.getReadVersion()) + 1;
  let end = present;
  if (present > begin + LONGEST_STRETCH) {
    // Counted from the next reading, since the end of a DR may have made the versions leap by years.
    const clock = logClockKeys(id);
    const [next] = (await txn.getRange(clock.at(begin), clock.all.end, { rows: 1 }, true)).rows;
    if (next) end = Math.min(present, clock.versionOf(next[0]) + LONGEST_STRETCH);
  }
  if ((await txn.getEstimatedRangeSize(keys.between(begin, end))) > bytes) {
    const [, split] = await txn.getRangeSplitPoints(keys.between(begin, end), bytes);
    end = Math.max(begin + 1, keys.versionOf(split!));
  }
  return { end, caughtUp: end === present };
}

/**
 * The readings before `end`, and the first after it, without which an end inside a recovery's leap would pass for a
 * later time. Never empty, since the version that starts a log has a reading.
 */
export async function readClock(txn: Txn, id: string, end: number): Promise<(ClockReading & Point)[]> {
  const keys = logClockKeys(id);
  const [before, after] = await Promise.all([
    txn.getAll(keys.between(0, end), true),
    txn.getRange(keys.at(end), keys.all.end, { rows: 1 }, true),
  ]);
  return [...before, ...after.rows].map(([key, value]) => ({
    ...fromJsonValue<ClockReading>(value),
    version: keys.versionOf(key),
  }));
}

/** Reads keys that no longer change, each page in a transaction of its own. */
export async function* pagesOf(task: Task, range: KeyRange): AsyncIterable<readonly Row[]> {
  const bytes = task.cluster.host.knobs.fetchBlockBytes;
  for (let { begin } = range; ;) {
    const { rows, more } = await task.transact((txn) => txn.getRange(begin, range.end, { bytes }, true));
    yield rows;
    if (!more) return;
    begin = keyAfter(rows.at(-1)![0]);
  }
}

/** Makes a log's mutations again, in their order. */
export function replay(txn: Txn, mutations: readonly Mutation[]): void {
  for (const mutation of mutations) {
    const { type, key, value } = mutation;
    if (type === MutationType.Set) txn.set(key, value);
    else if (type !== MutationType.ClearRange) txn.atomic(type, key, value);
    else if (value === keyAfter(key)) txn.clear(key);
    else txn.clearRange(rangeOf(mutation));
  }
}
