// Moves keys from under one prefix to under another.
import { SYSTEM_KEYS_BEGIN } from '../../protocol/system-keys.js';
import { type Bytes, type KeyRange, minBytes, prefixRange } from '../../runtime/bytes.js';
import { Fault } from '../../runtime/faults.js';
import { normalRanges, USER_KEYS } from '../jobs.js';

export interface Prefixes {
  readonly addPrefix: Bytes;
  readonly removePrefix: Bytes;
}

const keysUnder = (prefix: Bytes): KeyRange => (prefix === '' ? USER_KEYS : prefixRange(prefix));

/** The ranges to restore. Without any, all the keys that have the prefix to remove. */
export function sourceRanges(ranges: readonly KeyRange[], { addPrefix, removePrefix }: Prefixes): KeyRange[] {
  if (addPrefix >= SYSTEM_KEYS_BEGIN || removePrefix >= SYSTEM_KEYS_BEGIN) {
    throw new Fault('A prefix must not start with \\xff');
  }
  const allowed = keysUnder(removePrefix);
  const normal = normalRanges(ranges.length > 0 ? ranges : [allowed]);
  if (normal.some(({ begin, end }) => begin < allowed.begin || end > allowed.end)) {
    throw new Fault('Every key in the ranges to restore must start with the prefix to remove');
  }
  return normal;
}

export const movedKey = (key: Bytes, { addPrefix, removePrefix }: Prefixes): Bytes =>
  addPrefix + key.slice(removePrefix.length);

export function movedRange({ begin, end }: KeyRange, prefixes: Prefixes): KeyRange {
  const moved = (key: Bytes) => minBytes(movedKey(key, prefixes), SYSTEM_KEYS_BEGIN);
  return {
    begin: moved(begin),
    end: end.startsWith(prefixes.removePrefix) ? moved(end) : keysUnder(prefixes.addPrefix).end,
  };
}
