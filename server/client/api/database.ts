import { FdbError } from '../../protocol/errors.js';
import type { MutationType } from '../options/codes.js';
import { Atomics } from './atomics.js';
import type { NativeValue, Transformer } from './encoding.js';
import type { KeySelector } from './key-selector.js';
import { type DatabaseOptions, setDatabaseOptions, setTransactionOptions, type TransactionOptions } from './options.js';
import type { RangeOptions } from './ranges.js';
import type { Session } from './session.js';
import { type AnyEncoding, type AnySubspace, type GetSubspace, root, Subspace } from './subspace.js';
import { Transaction, type Watch } from './transaction.js';
import { Stamps } from './versionstamps.js';

export type WatchWithValue<Value> = Watch & { value: Value | undefined };

const hasSubspace = (value: unknown): value is { getSubspace(): AnySubspace } =>
  typeof value === 'object' && value !== null && 'getSubspace' in value;

/** Comes from `open`. Each method that a transaction has too runs here in a transaction of its own. */
export class Database<KeyIn = NativeValue, KeyOut = Buffer, ValIn = NativeValue, ValOut = Buffer> extends Atomics<
  KeyIn,
  ValIn,
  Promise<void>
> {
  /** @internal */
  constructor(
    private readonly session: Session,
    readonly subspace: Subspace<KeyIn, KeyOut, ValIn, ValOut>,
  ) {
    super();
  }

  setNativeOptions(options: DatabaseOptions): void {
    setDatabaseOptions(this.session.cluster, options);
  }

  /** Closes every scoped copy too. Transactions under way finish, and watches are cancelled. */
  close(): void {
    this.session.close();
  }

  getRoot(): Database {
    return this.at(root);
  }

  getSubspace(): Subspace<KeyIn, KeyOut, ValIn, ValOut> {
    return this.subspace;
  }

  getPrefix(): Buffer {
    return this.subspace.prefix;
  }

  /** The same database, in a subspace or directory, or under a prefix of its present subspace. */
  at<KI, KO, VI, VO>(place: GetSubspace<KI, KO, VI, VO>): Database<KI, KO, VI, VO>;
  at(prefix: KeyIn | null): Database<KeyIn, KeyOut, ValIn, ValOut>;
  at<KI, KO>(prefix: KeyIn | null, keyXf: Transformer<KI, KO>): Database<KI, KO, ValIn, ValOut>;
  at<VI, VO>(prefix: KeyIn | null, keyXf: undefined, valueXf: Transformer<VI, VO>): Database<KeyIn, KeyOut, VI, VO>;
  at<KI, KO, VI, VO>(
    prefix: KeyIn | null,
    keyXf: Transformer<KI, KO>,
    valueXf: Transformer<VI, VO>,
  ): Database<KI, KO, VI, VO>;
  at(place: unknown, keyXf?: AnyEncoding, valueXf?: AnyEncoding): unknown {
    const subspace = hasSubspace(place) ? place.getSubspace() : this.subspace.at(place as KeyIn, keyXf, valueXf);
    return new Database(this.session, subspace);
  }

  /** Without an encoding, keys are plain strings and Buffers again. */
  withKeyEncoding<KI = NativeValue, KO = Buffer>(keyXf?: Transformer<KI, KO>): Database<KI, KO, ValIn, ValOut> {
    return this.at(new Subspace(this.subspace.prefix, keyXf, this.subspace.valueXf));
  }

  withValueEncoding<VI, VO>(valueXf: Transformer<VI, VO>): Database<KeyIn, KeyOut, VI, VO> {
    return this.at(this.subspace.withValueEncoding(valueXf));
  }

  /**
   * Runs `body` and commits, over again for as long as an error allows a retry. After `commit_unknown_result` the
   * body runs again though it may have committed. The options hold for every try.
   */
  async doTn<T>(
    body: (tn: Transaction<KeyIn, KeyOut, ValIn, ValOut>) => Promise<T>,
    options?: TransactionOptions,
  ): Promise<T> {
    const tn = this.rawCreateTransaction(options);
    const { txn, stamps } = tn.core;
    this.session.running++;
    try {
      for (; ; stamps.reset()) {
        try {
          const result = await body(tn);
          await txn.commit();
          if (stamps.awaited) stamps.bake(await txn.getVersionstamp());
          return result;
        } catch (error) {
          if (!(error instanceof FdbError)) throw error;
          await txn.onError(error);
        }
      }
    } finally {
      this.session.running--;
      txn.abandon();
    }
  }

  doTransaction<T>(
    body: (tn: Transaction<KeyIn, KeyOut, ValIn, ValOut>) => Promise<T>,
    options?: TransactionOptions,
  ): Promise<T> {
    return this.doTn(body, options);
  }

  /** For a body that only writes. */
  doOneshot(
    body: (tn: Transaction<KeyIn, KeyOut, ValIn, ValOut>) => void,
    options?: TransactionOptions,
  ): Promise<void> {
    return this.doTn(async (tn) => void body(tn), options);
  }

  /** Committing and retrying are left to the caller. */
  rawCreateTransaction(options?: TransactionOptions): Transaction<KeyIn, KeyOut, ValIn, ValOut> {
    const txn = this.session.createTransaction();
    if (options) setTransactionOptions(txn, options);
    const { random } = this.session.cluster.host.runtime;
    return new Transaction({ txn, stamps: new Stamps(), random }, false, this.subspace);
  }

  get(key: KeyIn): Promise<ValOut | undefined> {
    return this.doTn((tn) => tn.snapshot().get(key));
  }

  getKey(selector: KeyIn | KeySelector<KeyIn>): Promise<KeyOut | undefined> {
    return this.doTn((tn) => tn.snapshot().getKey(selector));
  }

  getVersionstampPrefixedValue(key: KeyIn): Promise<{ stamp: Buffer; value?: ValOut } | null> {
    return this.doTn((tn) => tn.snapshot().getVersionstampPrefixedValue(key));
  }

  getRangeAll(
    start: KeyIn | KeySelector<KeyIn>,
    end?: KeyIn | KeySelector<KeyIn>,
    options?: RangeOptions,
  ): Promise<[KeyOut, ValOut][]> {
    return this.doTn((tn) => tn.snapshot().getRangeAll(start, end, options));
  }

  getRangeAllStartsWith(prefix: KeyIn | KeySelector<KeyIn>, options?: RangeOptions): Promise<[KeyOut, ValOut][]> {
    return this.getRangeAll(prefix, undefined, options);
  }

  getEstimatedRangeSizeBytes(start: KeyIn, end: KeyIn): Promise<number> {
    return this.doTn((tn) => tn.getEstimatedRangeSizeBytes(start, end));
  }

  getRangeSplitPoints(start: KeyIn, end: KeyIn, chunkSize: number): Promise<KeyOut[]> {
    return this.doTn((tn) => tn.getRangeSplitPoints(start, end, chunkSize));
  }

  set(key: KeyIn, value: ValIn): Promise<void> {
    return this.doOneshot((tn) => tn.set(key, value));
  }

  clear(key: KeyIn): Promise<void> {
    return this.doOneshot((tn) => tn.clear(key));
  }

  clearRange(start: KeyIn, end?: KeyIn): Promise<void> {
    return this.doOneshot((tn) => tn.clearRange(start, end));
  }

  clearRangeStartsWith(prefix: KeyIn): Promise<void> {
    return this.clearRange(prefix);
  }

  getAndWatch(key: KeyIn): Promise<WatchWithValue<ValOut>> {
    return this.doTn(async (tn) => ({ value: await tn.get(key), ...tn.watch(key) }));
  }

  setAndWatch(key: KeyIn, value: ValIn): Promise<Watch> {
    return this.doTn(async (tn) => (tn.set(key, value), tn.watch(key)));
  }

  clearAndWatch(key: KeyIn): Promise<Watch> {
    return this.doTn(async (tn) => (tn.clear(key), tn.watch(key)));
  }

  atomicOpNative(type: MutationType, key: NativeValue, operand: NativeValue): Promise<void> {
    return this.doOneshot((tn) => tn.atomicOpNative(type, key, operand));
  }

  atomicOp(type: MutationType, key: KeyIn, operand: ValIn): Promise<void> {
    return this.doOneshot((tn) => tn.atomicOp(type, key, operand));
  }

  atomicOpKB(type: MutationType, key: KeyIn, operand: Buffer): Promise<void> {
    return this.doOneshot((tn) => tn.atomicOpKB(type, key, operand));
  }

  setVersionstampedKey(key: KeyIn, value: ValIn, bakeAfterCommit?: boolean): Promise<void> {
    return this.doOneshot((tn) => tn.setVersionstampedKey(key, value, bakeAfterCommit));
  }

  setVersionstampSuffixedKey(key: KeyIn, value: ValIn, suffix?: Buffer): Promise<void> {
    return this.doOneshot((tn) => tn.setVersionstampSuffixedKey(key, value, suffix));
  }

  setVersionstampedValue(key: KeyIn, value: ValIn, bakeAfterCommit?: boolean): Promise<void> {
    return this.doOneshot((tn) => tn.setVersionstampedValue(key, value, bakeAfterCommit));
  }

  setVersionstampPrefixedValue(key: KeyIn, value?: ValIn, prefix?: Buffer): Promise<void> {
    return this.doOneshot((tn) => tn.setVersionstampPrefixedValue(key, value, prefix));
  }
}

export type AnyDatabase = Database<never, unknown, never, unknown>;
export type AnyTransaction = Transaction<never, unknown, never, unknown>;
