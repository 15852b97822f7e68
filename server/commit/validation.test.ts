import { expect, test } from '@jest/globals';
import { errorCode } from '../protocol/errors.js';
import { MutationType } from '../protocol/mutation.js';
import { CommitFlag } from '../protocol/services/commit.js';
import { validateCommit } from './validation.js';

const { Set, ClearRange, SetVersionstampedKey, SetVersionstampedValue, AssignRange } = MutationType;
const { AccessSystemKeys, Internal } = CommitFlag;
const NONE = { keys: [], ranges: [] };
const STAMP_AT_0 = '\0'.repeat(14);

function outcome(flags, type, key, value, count = 1) {
  try {
    validateCommit({ flags, reads: NONE, writes: NONE, mutations: Array(count).fill({ type, key, value }) });
    return 'accepted';
  } catch (error) {
    return error.code;
  }
}

test.each([
  ['the longest key and value', 'accepted', 0, Set, 'k'.repeat(10_000), 'v'.repeat(100_000)],
  ['a longer key', 'key_too_large', 0, Set, 'k'.repeat(10_001), ''],
  ['a longer value', 'value_too_large', 0, Set, 'k', 'v'.repeat(100_001)],
  ['a clear of all user keys', 'accepted', 0, ClearRange, '', '\xff'],
  ['a clear into the system keys', 'key_outside_legal_range', 0, ClearRange, '', '\xff\0'],
  ['an inverted clear', 'inverted_range', 0, ClearRange, 'b', 'a'],
  ['a system key', 'key_outside_legal_range', 0, Set, '\xff/x', ''],
  ['a system key with access', 'accepted', AccessSystemKeys, Set, '\xff/x', ''],
  ['the shard map with access', 'key_outside_legal_range', AccessSystemKeys, ClearRange, '\xff', '\xff\xff'],
  ['the shard map by the engine', 'accepted', Internal, Set, '\xff/keyServers/a', ''],
  ['a special key by the engine', 'key_outside_legal_range', Internal, Set, '\xff\xff', ''],
  ['the metadata version', 'accepted', 0, SetVersionstampedValue, '\xff/metadataVersion', STAMP_AT_0],
  ['a stamp that does not fit', 'client_invalid_operation', 0, SetVersionstampedKey, STAMP_AT_0.slice(1), ''],
  ['a handover', 'invalid_mutation_type', Internal, AssignRange, 'a', 'b'],
])('%s: %s', (_, expected, ...mutation) => {
  expect(outcome(...mutation)).toBe(expected === 'accepted' ? expected : errorCode(expected));
});

test('more than 10 MB is refused', () => {
  expect(outcome(0, Set, 'k', 'v'.repeat(100_000), 100)).toBe(errorCode('transaction_too_large'));
});
