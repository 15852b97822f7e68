import { type Bytes, fromBuffer } from '../runtime/bytes.js';

export const VERSIONS_PER_SECOND = 1_000_000;

/** A value for `LEAST_VERSION_KEY`: eight bytes, little-endian. */
export function leastVersionValue(version: number): Bytes {
  const value = Buffer.alloc(8);
  value.writeBigUInt64LE(BigInt(version));
  return fromBuffer(value);
}
