import type { Bytes } from '../runtime/bytes.js';
import type { Codec } from './rpc/codec.js';

/** FoundationDB's numbers. They are stored in logs and backups. */
export enum MutationType {
  Set = 0,
  ClearRange = 1,
  Add = 2,
  /** `And` and `Min` as before API version 510, when a missing value counted as zero. */
  LegacyAnd = 6,
  Or = 7,
  Xor = 8,
  AppendIfFits = 9,
  Max = 12,
  LegacyMin = 13,
  SetVersionstampedKey = 14,
  SetVersionstampedValue = 15,
  ByteMin = 16,
  ByteMax = 17,
  Min = 18,
  And = 19,
  CompareAndClear = 20,
  /** Removes one key, without the cost of a range. This and the following are our own. */
  Clear = 64,
  /** From a proxy to a storage server: start keeping the range. */
  AssignRange = 65,
  /** The same for a range that is known to be empty, so that there is nothing to fetch. */
  AssignEmptyRange = 66,
  UnassignRange = 67,
}

/** For a range, `key` is its beginning and `value` its end. */
export interface Mutation {
  readonly type: MutationType;
  readonly key: Bytes;
  readonly value: Bytes;
}

export const mutationCodec: Codec<Mutation> = {
  write(writer, { type, key, value }) {
    writer.byte(type);
    writer.bytes(key);
    writer.bytes(value);
  },
  read: (reader) => ({ type: reader.byte(), key: reader.bytes(), value: reader.bytes() }),
};

export const KEY_SIZE_LIMIT = 10_000;
export const SYSTEM_KEY_SIZE_LIMIT = 30_000;
export const VALUE_SIZE_LIMIT = 100_000;
export const TRANSACTION_SIZE_LIMIT = 10_000_000;

export const VERSIONSTAMP_BYTES = 10;
/** A versionstamped key or value ends in the stamp's position, as four little-endian bytes. */
export const VERSIONSTAMP_OFFSET_BYTES = 4;

/** The commit version in eight big-endian bytes, then the transaction's place in its batch in two. */
export function versionstamp(version: number, batchIndex: number): Bytes {
  const stamp = Buffer.alloc(VERSIONSTAMP_BYTES);
  stamp.writeBigUInt64BE(BigInt(version));
  stamp.writeUInt16BE(batchIndex, 8);
  return stamp.toString('latin1');
}

/** Where the stamp goes in a versionstamped key or value, or undefined if it would not fit. */
export function versionstampOffset(template: Bytes): number | undefined {
  const length = template.length - VERSIONSTAMP_OFFSET_BYTES;
  if (length < 0) return undefined;
  const offset = Buffer.from(template.slice(length), 'latin1').readUInt32LE();
  return offset + VERSIONSTAMP_BYTES <= length ? offset : undefined;
}

export function fillVersionstamp(template: Bytes, stamp: Bytes): Bytes {
  const offset = versionstampOffset(template)!;
  return template.slice(0, offset) + stamp + template.slice(offset + VERSIONSTAMP_BYTES, -VERSIONSTAMP_OFFSET_BYTES);
}
