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
import { CommitFlag, type CommitRequest } from '../protocol/services/commit.js';
import {
  METADATA_VERSION_KEY,
  PROTECTED_RANGES,
  SPECIAL_KEYS_BEGIN,
  SYSTEM_KEYS_BEGIN,
} from '../protocol/system-keys.js';
import { type Bytes, intersect, keyAfter, type KeyRange } from '../runtime/bytes.js';

const BLANK_STAMP = versionstamp(0, 0);

/** Throws if the transaction may not commit. Returns the size of its mutations. */
export function validateCommit({ flags, mutations }: CommitRequest): number {
  let bytes = 0;
  for (const mutation of mutations) {
    validateMutation(mutation, flags);
    bytes += mutation.key.length + mutation.value.length;
  }
  // A DR commits a whole version of its source at once, which may hold several transactions of the largest size.
  if (bytes > TRANSACTION_SIZE_LIMIT && !(flags & CommitFlag.Internal)) throw fdbError('transaction_too_large');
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
