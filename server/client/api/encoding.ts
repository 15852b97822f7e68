import * as tuple from 'fdb-tuple';
import type { TupleItem } from 'fdb-tuple';
import { type Bytes, fromBuffer, fromText, prefixRange, toBuffer } from '../../runtime/bytes.js';

/** A string stands for its UTF-8 bytes. */
export type NativeValue = string | Buffer;

/** Encoded bytes with room for a versionstamp at `stampPos`, and perhaps for a two-byte counter at `codePos`. */
export interface UnboundStamp {
  data: Buffer;
  stampPos: number;
  codePos?: number;
}

/** Turns the application's keys or values into bytes and back. */
export interface Transformer<In, Out> {
  name?: string | undefined;
  pack(value: In): NativeValue;
  unpack(bytes: Buffer): Out;
  packUnboundVersionstamp?(value: In): UnboundStamp;
  /** Writes the versionstamp of the commit into the value that was packed. */
  bakeVersionstamp?(value: In, versionstamp: Buffer, code: Buffer | null): void;
  /** The keys that lie under a prefix, where those are not just the ones that start with its bytes. */
  range?(prefix: In): { begin: NativeValue; end: NativeValue };
}

const NOT_ASCII = /[\u0080-\uffff]/;

export function toBytes(value: NativeValue): Bytes {
  if (typeof value === 'string') return NOT_ASCII.test(value) ? fromText(value) : value;
  if (Buffer.isBuffer(value)) return fromBuffer(value);
  const other: unknown = value;
  if (ArrayBuffer.isView(other)) return fromBuffer(Buffer.from(other.buffer, other.byteOffset, other.byteLength));
  const kind = other === null ? 'null' : typeof other;
  throw new TypeError(`A key or value must be a string or a Buffer, not ${kind}, unless an encoder is set`);
}

/** The first key after all those that start with `prefix`. */
export const strInc = (prefix: NativeValue): Buffer => toBuffer(prefixRange(toBytes(prefix)).end);

export const rawEncoding = { pack: <T>(value: T): T => value, unpack: (bytes: Buffer): Buffer => bytes };

/** As untyped as `JSON.parse` leaves it, so that applications need no casts. */
type Json = ReturnType<typeof JSON.parse>;

export const encoders: {
  int32BE: Transformer<number, number>;
  json: Transformer<Json, Json>;
  string: Transformer<string, string>;
  buf: Transformer<Buffer, Buffer>;
  tuple: Transformer<TupleItem[], TupleItem[]>;
} = {
  int32BE: {
    pack(value) {
      const bytes = Buffer.allocUnsafe(4);
      bytes.writeInt32BE(value);
      return bytes;
    },
    unpack: (bytes) => bytes.readInt32BE(),
  },
  json: { pack: (value) => JSON.stringify(value), unpack: (bytes) => JSON.parse(bytes.toString()) },
  string: { pack: (value) => Buffer.from(value), unpack: (bytes) => bytes.toString() },
  buf: rawEncoding,
  tuple,
};

/** Eight big-endian bytes. */
export type Version = Buffer;

export function packVersion(version: number): Version {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigInt64BE(BigInt(version));
  return bytes;
}

export function unpackVersion(version: Version): number {
  if (!Buffer.isBuffer(version) || version.length !== 8) throw new TypeError('A version is a Buffer of 8 bytes');
  return Number(version.readBigInt64BE());
}
