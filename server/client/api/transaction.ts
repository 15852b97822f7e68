import { type Bytes, keyAfter, type KeyRange, prefixRange, toBuffer } from '../../runtime/bytes.js';
import type { Random, RangeResult } from '../../runtime/runtime.js';
import { describeCode, FdbError, fdbError, isError } from '../../protocol/errors.js';
import { MutationType as Stored, VERSIONSTAMP_BYTES } from '../../protocol/mutation.js';
import { MutationType, StreamingMode, type TransactionOptionCode } from '../options/codes.js';
import { firstAtOrAfter, type Selector, type Txn } from '../txn.js';
import { applyMutation, Atomics } from './atomics.js';
import { type NativeValue, packVersion, toBytes, unpackVersion, type Version } from './encoding.js';
import { type KeySelector, keySelector } from './key-selector.js';
import { setOptionByCode } from './options.js';
import { type KVList, RangeCursor, type RangeOptions, selectorAt } from './ranges.js';
import { type GetSubspace, root, type Subspace } from './subspace.js';
import { stampBetween, type Stamps } from './versionstamps.js';

export type Callback<T> = (error: FdbError | null, result?: T) => void;

export interface Watch {
  /** True once the value has changed; false if the watch was cancelled, or its transaction was, or conflicted. */
  promise: Promise<boolean>;
  cancel(): void;
}

export interface WatchOptions {
  /** Rejects the promise where it would resolve to false. */
  throwAllErrors?: boolean | undefined;
}

/** What a transaction shares with the scoped and snapshot copies of itself. @internal */
export interface TransactionCore {
  readonly txn: Txn;
  readonly stamps: Stamps;
  readonly random: Random;
}

type Bound<Key> = Key | KeySelector<Key>;

function deliver<T>(promise: Promise<T>, callback: Callback<T> | undefined): Promise<T> | void {
  if (!callback) return promise;
  promise.then((result) => callback(null, result), callback);
}

/** For a promise that a failed try leaves behind, with nobody to hear of it. */
function quiet<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

const onlyKey = (key: Bytes): KeyRange => ({ begin: key, end: keyAfter(key) });

/** Unlike a bad write, an inverted conflict range throws at once, as it does in FoundationDB. */
function upright(range: KeyRange): KeyRange {
  if (range.begin > range.end) throw fdbError('inverted_range');
  return range;
}

/** Comes from `db.doTn` or `db.rawCreateTransaction`. Writes are buffered until the commit. */
export class Transaction<KeyIn = NativeValue, KeyOut = Buffer, ValIn = NativeValue, ValOut = Buffer> extends Atomics<
  KeyIn,
  ValIn,
  void
> {
  /** @internal */
  constructor(
    /** @internal */
    readonly core: TransactionCore,
    readonly isSnapshot: boolean,
    readonly subspace: Subspace<KeyIn, KeyOut, ValIn, ValOut>,
  ) {
    super();
  }

  setOption(code: TransactionOptionCode, value?: number | NativeValue): void {
    setOptionByCode(this.core.txn, code, value);
  }

  /** The same transaction, with reads that cause no conflicts. */
  snapshot(): Transaction<KeyIn, KeyOut, ValIn, ValOut> {
    return new Transaction(this.core, true, this.subspace);
  }

  /** The same transaction, in another subspace. */
  at<KI, KO, VI, VO>(place: GetSubspace<KI, KO, VI, VO>): Transaction<KI, KO, VI, VO> {
    return new Transaction(this.core, this.isSnapshot, place.getSubspace());
  }

  /** @deprecated Use `at`. */
  scopedTo<KI, KO, VI, VO>(place: GetSubspace<KI, KO, VI, VO>): Transaction<KI, KO, VI, VO> {
    return this.at(place);
  }

  getSubspace(): Subspace<KeyIn, KeyOut, ValIn, ValOut> {
    return this.subspace;
  }

  rawCommit(): Promise<void>;
  rawCommit(callback: Callback<void>): void;
  rawCommit(callback?: Callback<void>) {
    return deliver(this.core.txn.commit(), callback);
  }

  rawReset(): void {
    this.core.txn.reset();
    this.core.stamps.reset();
  }

  rawCancel(): void {
    this.core.txn.cancel();
  }

  rawOnError(code: number): Promise<void>;
  rawOnError(code: number, callback: Callback<void>): void;
  rawOnError(code: number, callback?: Callback<void>) {
    this.core.stamps.reset();
    return deliver(this.core.txn.onError(new FdbError(describeCode(code), code)), callback);
  }

  get(key: KeyIn): Promise<ValOut | undefined>;
  get(key: KeyIn, callback: Callback<ValOut | undefined>): void;
  get(key: KeyIn, callback?: Callback<ValOut | undefined>) {
    const value = this.read(key).then((bytes) => (bytes === undefined ? undefined : this.subspace.valueFrom(bytes)));
    return deliver(value, callback);
  }

  exists(key: KeyIn): Promise<boolean> {
    return this.read(key).then((bytes) => bytes !== undefined);
  }

  /** Undefined if the selected key is outside the subspace, or is the empty key. */
  getKey(selector: Bound<KeyIn>): Promise<KeyOut | undefined> {
    const { subspace } = this;
    return this.core.txn
      .getKey(this.selector(selector), this.isSnapshot)
      .then((key) => (key !== '' && key.startsWith(subspace.prefixBytes) ? subspace.keyFrom(key) : undefined));
  }

  /** One page, with neither prefix nor encodings. Without `end`, `start` is a prefix. */
  getRangeNative(
    start: KeySelector<NativeValue>,
    end: KeySelector<NativeValue> | null,
    limit: number,
    targetBytes: number,
    streamingMode: StreamingMode,
    iteration: number,
    reverse: boolean,
  ): Promise<KVList<Buffer, Buffer>> {
    return this.at(root).getRangeRaw(start, end, limit, targetBytes, streamingMode, iteration, reverse);
  }

  /** One page. */
  async getRangeRaw(
    start: KeySelector<KeyIn>,
    end: KeySelector<KeyIn> | null,
    limit: number,
    targetBytes: number,
    streamingMode: StreamingMode,
    iteration: number,
    reverse: boolean,
  ): Promise<KVList<KeyOut, ValOut>> {
    const from = this.selector(start);
    const to = end ? this.selector(end) : firstAtOrAfter(prefixRange(from.key).end);
    const options = { limit, targetBytes, reverse };
    const page = await new RangeCursor(
      this.core.txn,
      this.isSnapshot,
      from,
      to,
      options,
      streamingMode,
      iteration,
    ).next();
    return { results: this.decode(page), more: page.more };
  }

  /** Here and in the following, `start` is a prefix if `end` is left out. */
  async *getRangeBatch(
    start: Bound<KeyIn>,
    end?: Bound<KeyIn>,
    options?: RangeOptions,
  ): AsyncGenerator<[KeyOut, ValOut][], void> {
    const cursor = this.cursor(start, end, options, StreamingMode.Iterator);
    while (!cursor.done) yield this.decode(await cursor.next());
  }

  async *getRange(
    start: Bound<KeyIn>,
    end?: Bound<KeyIn>,
    options?: RangeOptions,
  ): AsyncGenerator<[KeyOut, ValOut], void> {
    for await (const batch of this.getRangeBatch(start, end, options)) for (const row of batch) yield row;
  }

  async getRangeAll(start: Bound<KeyIn>, end?: Bound<KeyIn>, options?: RangeOptions): Promise<[KeyOut, ValOut][]> {
    const cursor = this.cursor(start, end, options, StreamingMode.WantAll);
    const rows: [KeyOut, ValOut][] = [];
    while (!cursor.done) this.decode(await cursor.next(), rows);
    return rows;
  }

  getRangeAllStartsWith(prefix: Bound<KeyIn>, options?: RangeOptions): Promise<[KeyOut, ValOut][]> {
    return this.getRangeAll(prefix, undefined, options);
  }

  getEstimatedRangeSizeBytes(start: KeyIn, end: KeyIn): Promise<number> {
    return this.core.txn.getEstimatedRangeSize(this.subspace.rangeBetween(start, end));
  }

  /** From `start` to `end`, both included, about `chunkSize` bytes apart. */
  async getRangeSplitPoints(start: KeyIn, end: KeyIn, chunkSize: number): Promise<KeyOut[]> {
    const points = await this.core.txn.getRangeSplitPoints(this.subspace.rangeBetween(start, end), chunkSize);
    return points.map((key) => this.subspace.keyFrom(key));
  }

  getAddressesForKey(key: KeyIn): Promise<string[]> {
    return this.core.txn.getAddressesForKey(this.subspace.keyBytes(key));
  }

  set(key: KeyIn, value: ValIn): void {
    this.core.txn.set(this.subspace.keyBytes(key), this.subspace.valueBytes(value));
  }

  clear(key: KeyIn): void {
    this.core.txn.clear(this.subspace.keyBytes(key));
  }

  delete(key: KeyIn): void {
    this.clear(key);
  }

  /** Without `end`, `start` is a prefix. */
  clearRange(start: KeyIn, end?: KeyIn): void {
    this.core.txn.clearRange(end == null ? this.subspace.rangeUnder(start) : this.subspace.rangeBetween(start, end));
  }

  clearRangeStartsWith(prefix: KeyIn): void {
    this.clearRange(prefix);
  }

  /** Starts when the transaction commits, so wait for it outside `doTn`. */
  watch(key: KeyIn, options?: WatchOptions): Watch {
    const { promise, cancel } = this.core.txn.watch(this.subspace.keyBytes(key));
    const orFalse = (error: unknown) => {
      const withdrawn = isError(error, 'operation_cancelled', 'transaction_cancelled', 'not_committed');
      if (options?.throwAllErrors || !withdrawn) throw error;
      return false;
    };
    return { promise: quiet(promise.then(() => true, orFalse)), cancel };
  }

  addReadConflictRange(start: KeyIn, end: KeyIn): void {
    this.core.txn.addReadConflict(upright(this.subspace.rangeBetween(start, end)));
  }

  addReadConflictKey(key: KeyIn): void {
    this.core.txn.addReadConflict(onlyKey(this.subspace.keyBytes(key)));
  }

  addWriteConflictRange(start: KeyIn, end: KeyIn): void {
    this.core.txn.addWriteConflict(upright(this.subspace.rangeBetween(start, end)));
  }

  addWriteConflictKey(key: KeyIn): void {
    this.core.txn.addWriteConflict(onlyKey(this.subspace.keyBytes(key)));
  }

  setReadVersion(version: Version): void {
    this.core.txn.setReadVersion(unpackVersion(version));
  }

  getReadVersion(): Promise<Version>;
  getReadVersion(callback: Callback<Version>): void;
  getReadVersion(callback?: Callback<Version>) {
    return deliver(this.core.txn.getReadVersion().then(packVersion), callback);
  }

  /** -1, which is eight \xff bytes, unless the transaction has committed a write. */
  getCommittedVersion(): Version {
    return packVersion(this.core.txn.committedVersion ?? -1);
  }

  /** The promise settles after the commit. It is wrapped so that the body of `doTn` can return it without waiting. */
  getVersionstamp(): { promise: Promise<Buffer> };
  getVersionstamp(callback: Callback<Buffer>): void;
  getVersionstamp(callback?: Callback<Buffer>) {
    const promise = this.core.txn.getVersionstamp().then(toBuffer);
    return callback ? deliver(promise, callback) : { promise: quiet(promise) };
  }

  getApproximateSize(): Promise<number> {
    return Promise.resolve(this.core.txn.approximateSize);
  }

  /** With neither prefix nor encodings. */
  atomicOpNative(type: MutationType, key: NativeValue, operand: NativeValue): void {
    applyMutation(this.core.txn, type, toBytes(key), toBytes(operand));
  }

  atomicOpKB(type: MutationType, key: KeyIn, operand: Buffer): void {
    applyMutation(this.core.txn, type, this.subspace.keyBytes(key), toBytes(operand));
  }

  atomicOp(type: MutationType, key: KeyIn, operand: ValIn): void {
    applyMutation(this.core.txn, type, this.subspace.keyBytes(key), this.subspace.valueBytes(operand));
  }

  /** The next of the codes that tell apart the versionstamps of one transaction. */
  getNextTransactionID(): number {
    return this.core.stamps.nextCode();
  }

  /** `key` is whole, and ends in the offset of its versionstamp. */
  setVersionstampedKeyRaw(key: Buffer, value: ValIn): void {
    this.atomicOpNative(MutationType.SetVersionstampedKey, key, this.subspace.packValue(value));
  }

  /** The key is `prefix`, the versionstamp and `suffix`, without the subspace's prefix. */
  setVersionstampedKeyBuf(prefix: Buffer | undefined, suffix: Buffer | undefined, value: ValIn): void {
    this.setStampedKey(stampBetween(toBytes(prefix ?? ''), toBytes(suffix ?? '')), value);
  }

  /** `key` holds an unbound versionstamp. `doTn` replaces that with the real one, unless told not to. */
  setVersionstampedKey(key: KeyIn, value: ValIn, bakeAfterCommit = true): void {
    const { prefixBytes, keyXf } = this.subspace;
    this.setStampedKey(this.core.stamps.pack(prefixBytes, key, keyXf, bakeAfterCommit), value);
  }

  setVersionstampSuffixedKey(key: KeyIn, value: ValIn, suffix?: Buffer): void {
    this.setStampedKey(stampBetween(this.subspace.keyBytes(key), toBytes(suffix ?? '')), value);
  }

  /** `value` ends in the offset of its versionstamp. */
  setVersionstampedValueRaw(key: KeyIn, value: Buffer): void {
    this.atomicOpKB(MutationType.SetVersionstampedValue, key, value);
  }

  setVersionstampedValue(key: KeyIn, value: ValIn, bakeAfterCommit = true): void {
    this.setStampedValue(key, this.core.stamps.pack('', value, this.subspace.valueXf, bakeAfterCommit));
  }

  /** Stores `prefix`, the versionstamp and `value`. */
  setVersionstampPrefixedValue(key: KeyIn, value?: ValIn, prefix?: Buffer): void {
    const encoded = value === undefined ? '' : this.subspace.valueBytes(value);
    this.setStampedValue(key, stampBetween(toBytes(prefix ?? ''), encoded));
  }

  async getVersionstampPrefixedValue(key: KeyIn): Promise<{ stamp: Buffer; value?: ValOut } | null> {
    const stored = await this.read(key);
    if (stored === undefined) return null;
    const stamp = toBuffer(stored.slice(0, VERSIONSTAMP_BYTES));
    const rest = stored.slice(VERSIONSTAMP_BYTES);
    return rest === '' ? { stamp } : { stamp, value: this.subspace.valueFrom(rest) };
  }

  private setStampedKey(template: Bytes, value: ValIn): void {
    this.core.txn.atomic(Stored.SetVersionstampedKey, template, this.subspace.valueBytes(value));
  }

  private setStampedValue(key: KeyIn, template: Bytes): void {
    this.core.txn.atomic(Stored.SetVersionstampedValue, this.subspace.keyBytes(key), template);
  }

  private read(key: KeyIn): Promise<Bytes | undefined> {
    return this.core.txn.get(this.subspace.keyBytes(key), this.isSnapshot);
  }

  private selector(bound: Bound<KeyIn>): Selector {
    const selector = keySelector.from(bound);
    return selectorAt(this.subspace.keyBytes(selector.key), selector);
  }

  private cursor(
    start: Bound<KeyIn>,
    end: Bound<KeyIn> | undefined,
    options: RangeOptions | undefined,
    mode: StreamingMode,
  ): RangeCursor {
    const first = keySelector.from(start);
    const under = end == null ? this.subspace.rangeUnder(first.key) : undefined;
    const from = under ? selectorAt(under.begin, first) : this.selector(first);
    const to = under ? firstAtOrAfter(under.end) : this.selector(end!);
    return new RangeCursor(this.core.txn, this.isSnapshot, from, to, options ?? {}, mode);
  }

  private decode({ rows }: RangeResult, into: [KeyOut, ValOut][] = []): [KeyOut, ValOut][] {
    for (const row of rows) into.push([this.subspace.keyFrom(row[0]), this.subspace.valueFrom(row[1])]);
    return into;
  }
}
