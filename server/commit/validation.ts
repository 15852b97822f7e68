// The limits that a client checks too. The proxy does not take its word for them.
import { isAtomic } from '../protocol/atomic.js';
import { fdbError } from '../protocol/errors.js';
import { rangeOf } from '../protocol/metadata.js';
import {
  fillVersionstamp,
  KEY_SIZE_LIMIT,
  type Mutation,
  MutationType,
  SYSTEM_KEY_SIZE_LIMIT,
  TRANSACTION_SIZE_LIMIT,
  VALUE_SIZE_LIMIT,
  versionstamp,
  versionstampOffset,
} from '../protocol/mutation.js';
import { CommitFlag, type CommitRequest, type ConflictSet } from '../protocol/services/commit.js';
import {
  METADATA_VERSION_KEY,
  PROTECTED_RANGES,
  SPECIAL_KEYS_BEGIN,
  SYSTEM_KEYS_BEGIN,
} from '../protocol/system-keys.js';
import { type Bytes, intersect, keyAfter, type KeyRange } from '../runtime/bytes.js';

const BLANK_STAMP = versionstamp(0, 0);

/** Mutations and conflict entries. Within the size limit, only keys of a byte or two come to this many. */
const MAX_ITEMS = 2_500_000;
/** The client adds a conflict key of its own to a transaction that may be at the limit already. */
const FENCE_BYTES = 64;
/** About what an item takes in memory, apart from its keys and value. */
const ITEM_BYTES = 16;

/** Throws if the transaction may not commit. Returns the size of its mutations, and what all of it weighs in a queue. */
export function validateCommit({ flags, mutations, reads, writes }: CommitRequest): { bytes: number; weight: number } {
  const items = mutations.length + reads.keys.length + reads.ranges.length + writes.keys.length + writes.ranges.length;
  let bytes = 0;
  for (const mutation of mutations) {
    validateMutation(mutation, flags);
    bytes += mutation.key.length + mutation.value.length;
  }
  const systemKeys = (flags & (CommitFlag.AccessSystemKeys | CommitFlag.Internal)) !== 0;
  // A read conflict can fail only its own transaction, so it needs no access.
  const size = bytes + validateConflicts(reads, true) + validateConflicts(writes, systemKeys);
  const tooLarge = bytes > TRANSACTION_SIZE_LIMIT || size > TRANSACTION_SIZE_LIMIT + FENCE_BYTES || items > MAX_ITEMS;
  // A DR commits a whole version of its source at once, which may hold several transactions of the largest size.
  if (tooLarge && !(flags & CommitFlag.Internal)) throw fdbError('transaction_too_large');
  return { bytes, weight: size + items * ITEM_BYTES };
}

function validateConflicts({ keys, ranges }: ConflictSet, systemKeys: boolean): number {
  const limit = systemKeys ? SPECIAL_KEYS_BEGIN : SYSTEM_KEYS_BEGIN;
  let bytes = 0;
  for (const key of keys) {
    if (key.charCodeAt(0) === 0xff && key >= limit && key !== METADATA_VERSION_KEY) {
      throw fdbError('key_outside_legal_range');
    }
    bytes += key.length;
  }
  for (const { begin, end } of ranges) {
    if (begin > end) throw fdbError('inverted_range');
    if (end > limit) throw fdbError('key_outside_legal_range');
    bytes += begin.length + end.length;
  }
  return bytes;
}

function validateMutation(mutation: Mutation, flags: number): void {
  const { type } = mutation;
  let { key, value } = mutation;
  if (type === MutationType.ClearRange) {
    if (key > value) throw fdbError('inverted_range');
    if (value > SYSTEM_KEYS_BEGIN) validateSystemWrite(rangeOf(mutation), flags);
    return;
  }
  if (type === MutationType.SetVersionstampedKey) key = withBlankStamp(key);
  else if (type === MutationType.SetVersionstampedValue) value = withBlankStamp(value);
  else if (type !== MutationType.Set && type !== MutationType.Clear && !isAtomic(type)) {
    throw fdbError('invalid_mutation_type');
  }
  const system = key >= SYSTEM_KEYS_BEGIN;
  if (key.length > (system ? SYSTEM_KEY_SIZE_LIMIT : KEY_SIZE_LIMIT)) throw fdbError('key_too_large');
  if (value.length > VALUE_SIZE_LIMIT) throw fdbError('value_too_large');
  if (system && !(key === METADATA_VERSION_KEY && type === MutationType.SetVersionstampedValue)) {
    validateSystemWrite({ begin: key, end: keyAfter(key) }, flags);
  }
}

function validateSystemWrite(range: KeyRange, flags: number): void {
  const allowed = flags & (CommitFlag.AccessSystemKeys | CommitFlag.Internal);
  if (!allowed || range.end > SPECIAL_KEYS_BEGIN) throw fdbError('key_outside_legal_range');
  if (!(flags & CommitFlag.Internal) && PROTECTED_RANGES.some((kept) => intersect(kept, range))) {
    throw fdbError('key_outside_legal_range', 'only the engine writes the configuration, shard map and server list');
  }
}

function withBlankStamp(template: Bytes): Bytes {
  if (versionstampOffset(template) === undefined) {
    throw fdbError('client_invalid_operation', 'the versionstamp does not fit at its offset');
  }
  return fillVersionstamp(template, BLANK_STAMP);
}
