import { type Bytes, type KeyRange, prefixRange, toBuffer } from '../../runtime/bytes.js';
import { type NativeValue, rawEncoding, toBytes, type Transformer } from './encoding.js';

/** A subspace, or a database, transaction or directory that has one. */
export interface GetSubspace<KeyIn, KeyOut, ValIn, ValOut> {
  getSubspace(): Subspace<KeyIn, KeyOut, ValIn, ValOut>;
}

export type AnyEncoding = Transformer<never, unknown>;
export type AnySubspace = Subspace<never, unknown, never, unknown>;

/** The keys that start with a prefix, and how keys and values are encoded there. */
export class Subspace<KeyIn = NativeValue, KeyOut = Buffer, ValIn = NativeValue, ValOut = Buffer> {
  readonly prefix: Buffer;
  readonly keyXf: Transformer<KeyIn, KeyOut>;
  readonly valueXf: Transformer<ValIn, ValOut>;
  /** @internal */
  readonly prefixBytes: Bytes;

  constructor(prefix: NativeValue | null, keyXf?: Transformer<KeyIn, KeyOut>, valueXf?: Transformer<ValIn, ValOut>) {
    this.prefixBytes = toBytes(prefix ?? '');
    this.prefix = toBuffer(this.prefixBytes);
    this.keyXf = keyXf ?? (rawEncoding as Transformer<KeyIn, KeyOut>);
    this.valueXf = valueXf ?? (rawEncoding as Transformer<ValIn, ValOut>);
  }

  /** The prefix is encoded as a key of this subspace. Encodings that are left out are inherited. */
  at(prefix: KeyIn | null): Subspace<KeyIn, KeyOut, ValIn, ValOut>;
  at<KI, KO>(prefix: KeyIn | null, keyXf: Transformer<KI, KO>): Subspace<KI, KO, ValIn, ValOut>;
  at<VI, VO>(prefix: KeyIn | null, keyXf: undefined, valueXf: Transformer<VI, VO>): Subspace<KeyIn, KeyOut, VI, VO>;
  at<KI, KO, VI, VO>(
    prefix: KeyIn | null,
    keyXf?: Transformer<KI, KO>,
    valueXf?: Transformer<VI, VO>,
  ): Subspace<KI, KO, VI, VO>;
  at(prefix: KeyIn | null, keyXf: AnyEncoding = this.keyXf, valueXf: AnyEncoding = this.valueXf): unknown {
    return new Subspace(prefix == null ? this.prefix : this.packKey(prefix), keyXf, valueXf);
  }

  /** The prefix is taken as it is. */
  atRaw(prefix: Buffer): Subspace<KeyIn, KeyOut, ValIn, ValOut> {
    return new Subspace(toBuffer(this.prefixBytes + toBytes(prefix)), this.keyXf, this.valueXf);
  }

  withKeyEncoding<KI, KO>(keyXf: Transformer<KI, KO>): Subspace<KI, KO, ValIn, ValOut> {
    return new Subspace(this.prefix, keyXf, this.valueXf);
  }

  withValueEncoding<VI, VO>(valueXf: Transformer<VI, VO>): Subspace<KeyIn, KeyOut, VI, VO> {
    return new Subspace(this.prefix, this.keyXf, valueXf);
  }

  getSubspace(): this {
    return this;
  }

  packKey(key: KeyIn): NativeValue {
    return toBuffer(this.keyBytes(key));
  }

  unpackKey(key: Buffer): KeyOut {
    return this.keyFrom(toBytes(key));
  }

  packValue(value: ValIn): NativeValue {
    return this.valueXf.pack(value);
  }

  unpackValue(value: Buffer): ValOut {
    return this.valueXf.unpack(value);
  }

  packRange(prefix: KeyIn): { begin: NativeValue; end: NativeValue } {
    const { begin, end } = this.rangeUnder(prefix);
    return { begin: toBuffer(begin), end: toBuffer(end) };
  }

  contains(key: NativeValue): boolean {
    return toBytes(key).startsWith(this.prefixBytes);
  }

  /** @internal */
  keyBytes(key: KeyIn): Bytes {
    return this.prefixBytes + toBytes(this.keyXf.pack(key));
  }

  /** @internal */
  keyFrom(key: Bytes): KeyOut {
    if (!key.startsWith(this.prefixBytes)) throw new RangeError('The key lies outside the subspace');
    return this.keyXf.unpack(toBuffer(key.slice(this.prefixBytes.length)));
  }

  /** @internal */
  valueBytes(value: ValIn): Bytes {
    return toBytes(this.valueXf.pack(value));
  }

  /** @internal */
  valueFrom(value: Bytes): ValOut {
    return this.valueXf.unpack(toBuffer(value));
  }

  /** @internal */
  rangeBetween(begin: KeyIn, end: KeyIn): KeyRange {
    return { begin: this.keyBytes(begin), end: this.keyBytes(end) };
  }

  /** @internal */
  rangeUnder(prefix: KeyIn): KeyRange {
    if (!this.keyXf.range) return prefixRange(this.keyBytes(prefix));
    const { begin, end } = this.keyXf.range(prefix);
    return { begin: this.prefixBytes + toBytes(begin), end: this.prefixBytes + toBytes(end) };
  }
}

export const root: Subspace = new Subspace(null);
