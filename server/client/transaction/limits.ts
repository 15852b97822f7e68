// FoundationDB's rules for what may be written. Each check gives the error, or undefined if all is well.
import { type Bytes, keyAfter, type KeyRange, minBytes } from '../../runtime/bytes.js';
import { isAtomic } from '../../protocol/atomic.js';
import { type FdbError, fdbError } from '../../protocol/errors.js';
import {
  fillVersionstamp,
  KEY_SIZE_LIMIT,
  MutationType,
  SYSTEM_KEY_SIZE_LIMIT,
  VALUE_SIZE_LIMIT,
  versionstamp,
  VERSIONSTAMP_BYTES,
  VERSIONSTAMP_OFFSET_BYTES,
  versionstampOffset,
} from '../../protocol/mutation.js';
import type { CommitRequest, ConflictSet } from '../../protocol/services/commit.js';
import { METADATA_VERSION_KEY } from '../../protocol/system-keys.js';

const METADATA_VERSION_OPERAND = '\0'.repeat(VERSIONSTAMP_BYTES + VERSIONSTAMP_OFFSET_BYTES);
const LAST_VERSIONSTAMP = '\xff'.repeat(VERSIONSTAMP_BYTES);

const sizeLimitOf = (key: Bytes) => (key.charCodeAt(0) === 0xff ? SYSTEM_KEY_SIZE_LIMIT : KEY_SIZE_LIMIT);

export const isTooLong = (key: Bytes): boolean => key.length > sizeLimitOf(key);

const shorten = (key: Bytes) => (isTooLong(key) ? key.slice(0, sizeLimitOf(key) + 1) : key);

/** Holds the same keys, of those that can be stored. */
export const withShortBounds = ({ begin, end }: KeyRange): KeyRange => ({ begin: shorten(begin), end: shorten(end) });

/** Here and below, `limit` is the end of the keys that the transaction has access to. */
export function checkKey(key: Bytes, limit: Bytes): FdbError | undefined {
  return key >= limit && key !== METADATA_VERSION_KEY ? fdbError('key_outside_legal_range') : undefined;
}

export function checkRange({ begin, end }: KeyRange, limit: Bytes): FdbError | undefined {
  if (begin > end) return fdbError('inverted_range');
  return end > limit ? fdbError('key_outside_legal_range') : undefined;
}

export function checkWrite(type: MutationType, key: Bytes, value: Bytes, limit: Bytes): FdbError | undefined {
  if (key === METADATA_VERSION_KEY) {
    if (type === MutationType.SetVersionstampedValue && value === METADATA_VERSION_OPERAND) return undefined;
    return fdbError('client_invalid_operation', 'the metadata version can only be set to a bare versionstamp');
  }
  if (key >= limit) return fdbError('key_outside_legal_range');
  if (isTooLong(key) && type !== MutationType.Clear) return fdbError('key_too_large');
  return value.length > VALUE_SIZE_LIMIT ? fdbError('value_too_large') : undefined;
}

export function checkAtomic(type: MutationType, key: Bytes, operand: Bytes): FdbError | undefined {
  if (isAtomic(type)) return undefined;
  if (type !== MutationType.SetVersionstampedKey && type !== MutationType.SetVersionstampedValue) {
    return fdbError('invalid_mutation_type');
  }
  if (versionstampOffset(type === MutationType.SetVersionstampedKey ? key : operand) !== undefined) return undefined;
  return fdbError('client_invalid_operation', 'the versionstamp does not fit at its offset');
}

/** Where a versionstamped key can land, given that the commit comes after `readVersion`. */
export function possibleKeys(template: Bytes, readVersion: number, limit: Bytes): KeyRange {
  return {
    begin: fillVersionstamp(template, versionstamp(readVersion + 1, 0)),
    end: minBytes(keyAfter(fillVersionstamp(template, LAST_VERSIONSTAMP)), limit),
  };
}

/** A single key counts as the range from it to the next. */
export const keyConflictBytes = (key: Bytes): number => 2 * key.length + 1;
export const rangeBytes = ({ begin, end }: KeyRange): number => begin.length + end.length;

function conflictBytes({ keys, ranges }: ConflictSet): number {
  let bytes = 0;
  for (const key of keys) bytes += keyConflictBytes(key);
  for (const range of ranges) bytes += rangeBytes(range);
  return bytes;
}

export function commitBytes({ mutations, reads, writes }: Omit<CommitRequest, 'readVersion' | 'flags'>): number {
  let bytes = conflictBytes(reads) + conflictBytes(writes);
  for (const { key, value } of mutations) bytes += key.length + value.length;
  return bytes;
}
