import { type Bytes, type KeyRange, minBytes, type Row } from '../runtime/bytes.js';
import type { RangeLimits, RangeResult } from '../runtime/runtime.js';
import { fdbError, isError } from '../protocol/errors.js';
import { MutationType } from '../protocol/mutation.js';
import { ALL_KEYS, SPECIAL_KEYS_BEGIN } from '../protocol/system-keys.js';
import type { Cluster } from './cluster.js';
import { TransactionOptionCode } from './options/codes.js';
import { type OptionValue, PERSISTENT_OPTIONS, type TxnSettings, withOption } from './options/settings.js';
import { rangePast } from './routing/storage-router.js';
import { Attempt } from './transaction/attempt.js';
import {
  checkAtomic,
  checkKey,
  checkRange,
  checkWrite,
  isTooLong,
  possibleKeys,
  rangeBytes,
  withShortBounds,
} from './transaction/limits.js';
import { backoffAfter, isRetryable } from './transaction/retry.js';
import { firstAtOrAfter, selectKey, type Selector, selectRange } from './transaction/selectors.js';
import { readSpecialKey } from './transaction/special-keys.js';
import { type KeyWatch, refusedWatch, startWatch } from './transaction/watch.js';
import { valueAfter, type WriteMap } from './transaction/write-map.js';

export { firstAtOrAfter, type KeyWatch, type Selector };

const DEFAULT_PAGE_BYTES = 1_000_000;
const NO_ROW_LIMIT = 2 ** 31 - 1;

/**
 * A transaction, through all its tries. A read sees the writes made before it was called, and no later ones.
 * As in FoundationDB, a bad write does not throw: the next read or the commit fails with its error.
 */
export class Txn {
  private attempt: Attempt;
  private retries = 0;
  private startedAt: number;
  private stopTimer: (() => void) | undefined;

  /** Each try starts from `lasting`. */
  constructor(
    private readonly cluster: Cluster,
    private lasting: TxnSettings,
  ) {
    this.attempt = new Attempt(cluster, lasting);
    this.startedAt = cluster.host.runtime.clock.now();
    this.armTimeout();
  }

  /** Undefined before the commit, and after one that wrote nothing. */
  get committedVersion(): number | undefined {
    return this.attempt.receipt?.version;
  }

  /** An upper bound of what counts against the size limit. */
  get approximateSize(): number {
    const { mutationBytes, readConflicts, writeConflicts } = this.attempt;
    return mutationBytes + readConflicts.bytes + writeConflicts.bytes;
  }

  /** Only the timeout, the retry limit and the longest retry delay outlast a retry. */
  setOption(code: TransactionOptionCode, value?: OptionValue): void {
    const { attempt } = this;
    if (code === TransactionOptionCode.ReadYourWritesDisable && attempt.settings.readYourWrites && attempt.isUsed) {
      attempt.writeError ??= fdbError('client_invalid_operation', 'read_your_writes_disable must come first');
    }
    try {
      attempt.settings = withOption(attempt.settings, code, value);
    } catch (error) {
      if (!isError(error, 'invalid_option_value')) throw error;
      attempt.writeError ??= error;
      return;
    }
    if (PERSISTENT_OPTIONS.has(code)) this.lasting = withOption(this.lasting, code, value);
    if (code === TransactionOptionCode.Timeout) this.armTimeout();
  }

  /** Makes the options set so far hold for every try, and throws if one had a bad value. */
  keepOptions(): void {
    if (isError(this.attempt.writeError, 'invalid_option_value')) throw this.attempt.writeError;
    this.lasting = this.attempt.settings;
  }

  getReadVersion(): Promise<number> {
    const { attempt } = this;
    return attempt.failure ? Promise.reject(attempt.failure) : attempt.track(attempt.getReadVersion());
  }

  setReadVersion(version: number): void {
    const { attempt } = this;
    if (attempt.hasReadVersion) attempt.writeError ??= fdbError('read_version_already_set');
    else if (!Number.isSafeInteger(version) || version <= 0) attempt.writeError ??= fdbError('version_invalid');
    else attempt.readVersion = version;
  }

  get(key: Bytes, snapshot = false): Promise<Bytes | undefined> {
    const { attempt } = this;
    if (key >= SPECIAL_KEYS_BEGIN) return this.read(undefined, () => readSpecialKey(this.cluster, key));
    const refusal = this.refusal() ?? checkKey(key, attempt.settings.readLimit);
    if (refusal) return Promise.reject(refusal);
    if (isTooLong(key)) return Promise.resolve(undefined);
    const writes = attempt.visibleWrites(snapshot);
    if (writes?.unreadable.has(key) && !attempt.settings.bypassUnreadable) {
      return attempt.track(Promise.reject(fdbError('accessed_unreadable')));
    }
    const write = writes?.get(key);
    if (write && !write.dependent) return Promise.resolve(valueAfter(write, undefined));
    if (!snapshot) attempt.readConflicts.addKey(key);
    const stored = attempt.readStored(key);
    return write ? stored.then((value) => valueAfter(write, value)) : stored;
  }

  /** Gives the empty key, or the end of the readable keys, for a selector that runs off that end. */
  getKey(selector: Selector, snapshot = false): Promise<Bytes> {
    const limit = this.attempt.settings.readLimit;
    const refusal = selector.key > limit ? fdbError('key_outside_legal_range') : undefined;
    return this.read(refusal, (attempt) => attempt.observe(snapshot, (view) => selectKey(view, selector, limit)));
  }

  /** One page, which may stop short of the limits with `more` set. */
  getRange(
    begin: Selector | Bytes,
    end: Selector | Bytes,
    { rows = NO_ROW_LIMIT, bytes = DEFAULT_PAGE_BYTES, reverse = false }: Partial<RangeLimits> = {},
    snapshot = false,
  ): Promise<RangeResult> {
    const from = typeof begin === 'string' ? firstAtOrAfter(begin) : begin;
    const to = typeof end === 'string' ? firstAtOrAfter(end) : end;
    const limit = this.attempt.settings.readLimit;
    let refusal;
    if (from.key > limit || to.key > limit) {
      const special = minBytes(from.key, to.key) >= SPECIAL_KEYS_BEGIN;
      refusal = fdbError(special ? 'special_keys_no_module_found' : 'key_outside_legal_range');
    } else if (!(rows >= 1 && bytes >= 1)) {
      refusal = fdbError('range_limits_invalid');
    }
    const limits = {
      rows: Math.min(Math.floor(rows), NO_ROW_LIMIT),
      bytes: Math.min(Math.floor(bytes), NO_ROW_LIMIT),
      reverse,
    };
    return this.read(refusal, (attempt) =>
      attempt.observe(snapshot, (view) => selectRange(view, from, to, limits, limit)),
    );
  }

  async getAll(range: KeyRange, snapshot = false): Promise<Row[]> {
    const all: Row[] = [];
    for (;;) {
      const { rows, more } = await this.getRange(range.begin, range.end, {}, snapshot);
      for (const row of rows) all.push(row);
      if (!more) return all;
      range = rangePast(range, rows.at(-1)![0], false);
    }
  }

  getEstimatedRangeSize(range: KeyRange): Promise<number> {
    const stored = { begin: minBytes(range.begin, ALL_KEYS.end), end: minBytes(range.end, ALL_KEYS.end) };
    return this.read(checkRange(stored, ALL_KEYS.end), (attempt) =>
      this.cluster.storage.estimateBytes(attempt, stored),
    );
  }

  getRangeSplitPoints(range: KeyRange, chunkBytes: number): Promise<Bytes[]> {
    const refusal =
      Number.isSafeInteger(chunkBytes) && chunkBytes > 0
        ? checkRange(range, this.attempt.settings.readLimit)
        : fdbError('client_invalid_operation', 'the chunk size must be a whole number above 0');
    return this.read(refusal, (attempt) => this.cluster.storage.splitPoints(attempt, range, chunkBytes));
  }

  getAddressesForKey(key: Bytes): Promise<string[]> {
    return this.read(checkKey(key, ALL_KEYS.end), (attempt) => this.cluster.storage.addresses(attempt, key));
  }

  set(key: Bytes, value: Bytes): void {
    this.write(MutationType.Set, key, value)?.set(key, value);
  }

  clear(key: Bytes): void {
    // No key that long exists, but one outside the legal range is refused all the same.
    if (isTooLong(key)) this.accepts(checkKey(key, this.attempt.settings.writeLimit));
    else this.write(MutationType.Clear, key, '')?.clear(key);
  }

  clearRange(range: KeyRange): void {
    const { attempt } = this;
    const conflicts = this.takeWriteConflict();
    const short = withShortBounds(range);
    if (!this.accepts(checkRange(range, attempt.settings.writeLimit)) || short.begin === short.end) return;
    if (conflicts) attempt.writeConflicts.addRange(short);
    attempt.mutationBytes += rangeBytes(short);
    attempt.writesToChange().clearRange(short);
  }

  /** Also takes the two kinds of versionstamp. */
  atomic(type: MutationType, key: Bytes, operand: Bytes): void {
    const writes = this.accepts(checkAtomic(type, key, operand)) && this.write(type, key, operand);
    if (!writes) return;
    const { readVersion = 0, settings } = this.attempt;
    if (type === MutationType.SetVersionstampedValue) writes.setStampedValue(key, operand);
    else if (type !== MutationType.SetVersionstampedKey) writes.atomic(type, key, operand);
    else writes.setStampedKey(key, operand, possibleKeys(key, readVersion, settings.readLimit));
  }

  /** Leaves out the keys that the transaction has overwritten, as a read would. */
  addReadConflict(range: KeyRange): void {
    const { attempt } = this;
    if (this.accepts(checkRange(range, attempt.settings.readLimit))) {
      attempt.addReadConflict(range, attempt.visibleWrites(false));
    }
  }

  addWriteConflict(range: KeyRange): void {
    const { attempt } = this;
    if (this.accepts(checkRange(range, attempt.settings.writeLimit)) && range.begin < range.end) {
      attempt.writeConflicts.addRange(range);
    }
  }

  /** Takes effect when the transaction commits, and outlives it. */
  watch(key: Bytes): KeyWatch {
    const { attempt } = this;
    const refusal = this.refusal() ?? checkKey(key, attempt.settings.readLimit);
    if (refusal) return refusedWatch(refusal);
    if (!attempt.settings.readYourWrites) return refusedWatch(fdbError('watches_disabled'));
    if (isTooLong(key)) return refusedWatch(fdbError('key_too_large'));
    if (attempt.writes?.unreadable.has(key)) return refusedWatch(fdbError('accessed_unreadable'));
    const committed = attempt.whenCommitted().then(() => attempt.receipt?.version ?? attempt.readVersion!);
    return startWatch(this.cluster, { key, systemKeys: attempt.readsSystemKeys }, this.get(key), committed);
  }

  /** Waits for the reads under way, and fails if any read has. */
  commit(): Promise<void> {
    const { attempt } = this;
    if (attempt.phase !== 'open') return Promise.reject(this.refusal());
    const committed = attempt.commit();
    return this.stopTimer ? committed.then(() => void (attempt === this.attempt && this.stopTimer?.())) : committed;
  }

  /** Settles when the commit does. */
  async getVersionstamp(): Promise<Bytes> {
    const { attempt } = this;
    if (attempt.phase === 'ended' && !attempt.receipt) throw fdbError('transaction_invalid_version');
    if (!attempt.receipt) {
      attempt.throwIfClosed();
      await attempt.whenCommitted();
    }
    return attempt.versionstamp();
  }

  /** Backs off and starts the next try if the error allows one. Otherwise cancels the transaction and rejects. */
  async onError(error: unknown): Promise<void> {
    this.attempt.throwIfClosed();
    const { retryLimit, maxRetryDelay } = this.attempt.settings;
    if (!isRetryable(error) || (retryLimit >= 0 && this.retries >= retryLimit)) {
      this.cancel();
      throw error;
    }
    const { scope } = this.cluster;
    const delay = Math.min(backoffAfter(error, this.retries++), maxRetryDelay) * scope.runtime.random.float();
    const { attempt } = this;
    await attempt.track(scope.sleep(delay));
    attempt.throwIfClosed();
    this.restart();
  }

  /** As if the transaction had just been created, with the database's options. */
  reset(): void {
    this.retries = 0;
    this.startedAt = this.cluster.host.runtime.clock.now();
    this.lasting = this.cluster.defaults;
    this.restart();
  }

  /** A commit that is under way may still happen. */
  cancel(): void {
    this.stopTimer?.();
    this.attempt.fail(fdbError('transaction_cancelled'));
  }

  /** Says that no commit will come. Unlike `cancel`, lets the reads under way finish. */
  abandon(): void {
    this.attempt.abandon();
  }

  private restart(): void {
    if (this.attempt.awaited) this.cancel();
    this.attempt = new Attempt(this.cluster, this.lasting);
    this.armTimeout();
  }

  private armTimeout(): void {
    this.stopTimer?.();
    this.stopTimer = undefined;
    const { timeout } = this.attempt.settings;
    if (timeout === 0) return;
    const { clock } = this.cluster.host.runtime;
    const left = Math.max(0, this.startedAt + timeout - clock.now());
    this.stopTimer = clock.setTimer(left, () => this.attempt.fail(fdbError('transaction_timed_out')));
  }

  /** Why the transaction can take no further call, if so. */
  private refusal(): unknown {
    const { attempt } = this;
    if (attempt.phase === 'open' || attempt.failure) return attempt.writeError ?? attempt.failure;
    const error = fdbError('used_during_commit');
    if (attempt.phase === 'committing' && attempt.settings.guardCommit) attempt.fail(error);
    return error;
  }

  private read<T>(problem: unknown, start: (attempt: Attempt) => Promise<T>): Promise<T> {
    const refusal = this.refusal() ?? problem;
    return refusal ? Promise.reject(refusal) : this.attempt.track(start(this.attempt));
  }

  private accepts(problem: unknown): boolean {
    if (this.refusal()) return false;
    this.attempt.writeError = problem;
    return !problem;
  }

  /** Checks and accounts for a write to one key. Gives the map to make it in, unless it is refused. */
  private write(type: MutationType, key: Bytes, value: Bytes): WriteMap | undefined {
    const { attempt } = this;
    const conflicts = this.takeWriteConflict();
    if (!this.accepts(checkWrite(type, key, value, attempt.settings.writeLimit))) return undefined;
    if (conflicts && type !== MutationType.SetVersionstampedKey) attempt.writeConflicts.addKey(key);
    attempt.mutationBytes += key.length + value.length;
    return attempt.writesToChange();
  }

  private takeWriteConflict(): boolean {
    const { attempt } = this;
    if (attempt.settings.nextWriteConflicts) return true;
    attempt.settings = { ...attempt.settings, nextWriteConflicts: true };
    return false;
  }
}
