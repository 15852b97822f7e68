// The rules for reads, which a client checks too. The storage server does not take its word for them.
import { fdbError } from '../protocol/errors.js';
import { SYSTEM_KEY_SIZE_LIMIT, VALUE_SIZE_LIMIT } from '../protocol/mutation.js';
import type { WatchRequest } from '../protocol/services/storage.js';
import { METADATA_VERSION_KEY, SPECIAL_KEYS_BEGIN, SYSTEM_KEYS_BEGIN } from '../protocol/system-keys.js';
import type { Bytes, KeyRange } from '../runtime/bytes.js';

const endOfReadable = (systemKeys: boolean) => (systemKeys ? SPECIAL_KEYS_BEGIN : SYSTEM_KEYS_BEGIN);

export function checkReadableKey(key: Bytes, systemKeys: boolean): void {
  if (key.length > SYSTEM_KEY_SIZE_LIMIT) throw fdbError('key_too_large');
  if (key.charCodeAt(0) === 0xff && key >= endOfReadable(systemKeys) && key !== METADATA_VERSION_KEY) {
    throw fdbError('key_outside_legal_range');
  }
}

export function checkReadableRange({ begin, end }: KeyRange, systemKeys: boolean): void {
  if (begin > end) throw fdbError('inverted_range');
  if (end > endOfReadable(systemKeys)) throw fdbError('key_outside_legal_range');
}

export function checkWatch({ key, value, systemKeys }: WatchRequest): void {
  checkReadableKey(key, systemKeys);
  if (value !== undefined && value.length > VALUE_SIZE_LIMIT) throw fdbError('value_too_large');
}
