import type { Bytes, KeyRange } from '../../runtime/bytes.js';
import { fdbError } from '../../protocol/errors.js';
import { versionstamp } from '../../protocol/mutation.js';
import { CommitFlag, type CommitReply, type ReadVersion } from '../../protocol/services/commit.js';
import { METADATA_VERSION_KEY, SPECIAL_KEYS_BEGIN } from '../../protocol/system-keys.js';
import type { Cluster } from '../cluster.js';
import type { TxnSettings } from '../options/settings.js';
import type { PointRead } from '../routing/storage-router.js';
import { Conflicts } from './conflicts.js';
import { commitBytes } from './limits.js';
import type { Observed } from './selectors.js';
import { View } from './view.js';
import { WriteMap } from './write-map.js';

const isOfMetadataVersion = ({ key }: PointRead) => key === METADATA_VERSION_KEY;

/** One try of a transaction: what it has read and written, and the calls that wait on it. */
export class Attempt {
  /** Set by a cancel, a reset or a timeout. Every call then fails with it. */
  failure: unknown;
  /** A write cannot fail by itself, so its error waits for the next read or the commit. */
  writeError: unknown;
  phase: 'open' | 'committing' | 'ended' = 'open';
  readVersion: number | undefined;
  /** Undefined unless something was written and committed. */
  receipt: CommitReply | undefined;
  writes: WriteMap | undefined;
  mutationBytes = 0;
  readonly readConflicts = new Conflicts();
  readonly writeConflicts = new Conflicts();

  private granted: ReadVersion | undefined;
  private versionRequest: Promise<number> | undefined;
  /** The first error of a read. The transaction may have acted on half an answer, so it cannot commit. */
  private readError: unknown;
  private unsentReads: (PointRead & { reject(error: unknown): void })[] = [];
  private pending = 0;
  private rejecters: ((error: unknown) => void)[] = [];
  private onIdle: (() => void) | undefined;
  /** The range reads under way that look at `writes`, and must not see what is written after they began. */
  private viewers = 0;
  private hasRead = false;
  private outcome: { promise: Promise<void>; resolve(): void; reject(error: unknown): void } | undefined;

  constructor(
    private readonly cluster: Cluster,
    public settings: TxnSettings,
  ) {}

  /** Whether it has read from the database or written, snapshot reads included. */
  get isUsed(): boolean {
    return this.hasRead || this.writes !== undefined || this.writeConflicts.bytes > 0;
  }

  get hasReadVersion(): boolean {
    return this.readVersion !== undefined || this.versionRequest !== undefined;
  }

  get readsSystemKeys(): boolean {
    return this.settings.readLimit === SPECIAL_KEYS_BEGIN;
  }

  /** Whether ending it would be noticed by anyone. */
  get awaited(): boolean {
    return this.pending > 0 || (this.outcome !== undefined && this.phase !== 'ended');
  }

  throwIfClosed(): void {
    if (this.failure) throw this.failure;
  }

  fail(error: unknown): void {
    if (this.failure) return;
    this.failure = error;
    for (const reject of this.rejecters) reject(error);
    if (this.pending > 0) this.cluster.release();
    this.onIdle?.();
    this.outcome?.reject(error);
  }

  abandon(): void {
    if (this.phase === 'open') this.outcome?.reject(fdbError('transaction_cancelled'));
  }

  /** Lets `fail` end the wait, and keeps the program running meanwhile. The attempt must not have failed. */
  track<T>(work: Promise<T>): Promise<T> {
    if (this.pending++ === 0) this.cluster.hold();
    return new Promise((resolve, reject) => {
      this.rejecters.push(reject);
      work.then(
        (value) => (this.untrack(), resolve(value)),
        (error: unknown) => ((this.readError ??= error), this.untrack(), reject(error)),
      );
    });
  }

  getReadVersion(): Promise<number> {
    if (this.readVersion !== undefined) return Promise.resolve(this.readVersion);
    const { priority, tags, readLockAware } = this.settings;
    return (this.versionRequest ??= this.cluster.readVersions
      .get(this, priority, tags, readLockAware)
      .then((granted) => {
        // A proxy of the first release leaves this to its clients.
        if (granted.locked && !readLockAware) throw fdbError('database_locked');
        this.granted = granted;
        return (this.readVersion = granted.version);
      }));
  }

  /** The reads that are made together go out together, and are tracked as one call. */
  readStored(key: Bytes): Promise<Bytes | undefined> {
    this.hasRead = true;
    return new Promise((resolve, reject) => {
      const reads = this.unsentReads;
      if (reads.push({ key, resolve, reject }) > 1) return;
      this.track(this.sendReads(reads)).catch((error: unknown) => reads.forEach((read) => read.reject(error)));
    });
  }

  visibleWrites(snapshot: boolean): WriteMap | undefined {
    const { readYourWrites, snapshotReadYourWrites } = this.settings;
    return readYourWrites && (!snapshot || snapshotReadYourWrites > 0) ? this.writes : undefined;
  }

  /** Reads from the transaction as it is now, and records what the answer depends on. */
  async observe<T>(snapshot: boolean, read: (view: View) => Promise<Observed<T>>): Promise<T> {
    const writes = this.visibleWrites(snapshot);
    const view = new View(
      async (range, limits) =>
        this.cluster.storage.readRange(this, this.readVersion ?? (await this.getReadVersion()), range, limits),
      writes,
      this.settings.bypassUnreadable,
    );
    if (writes) this.viewers++;
    try {
      const { result, dependsOn } = await read(view);
      if (dependsOn) this.hasRead = true;
      if (dependsOn && !snapshot) this.addReadConflict(dependsOn, writes);
      return result;
    } finally {
      if (writes && writes === this.writes) this.viewers--;
    }
  }

  addReadConflict(range: KeyRange, writes: WriteMap | undefined): void {
    if (range.begin >= range.end) return;
    for (const part of writes?.unsettled(range) ?? [range]) this.readConflicts.addRange(part);
  }

  writesToChange(): WriteMap {
    if (this.viewers > 0) {
      this.viewers = 0;
      this.writes = this.writes!.clone();
    }
    return (this.writes ??= new WriteMap());
  }

  /** Settles as the commit does. Must be asked for before that has ended. */
  whenCommitted(): Promise<void> {
    if (!this.outcome) {
      let settlers!: { resolve(): void; reject(error: unknown): void };
      const promise = new Promise<void>((resolve, reject) => (settlers = { resolve, reject }));
      this.outcome = { promise, ...settlers };
    }
    return this.outcome.promise;
  }

  versionstamp(): Bytes {
    if (!this.receipt) throw fdbError('no_commit_version');
    return versionstamp(this.receipt.version, this.receipt.batchIndex);
  }

  async commit(): Promise<void> {
    this.phase = 'committing';
    try {
      while (this.pending > 0 && !this.failure) await new Promise<void>((resolve) => (this.onIdle = resolve));
      const error = this.writeError ?? this.failure ?? this.readError;
      if (error) throw error;
      if (this.writes || this.writeConflicts.bytes > 0) this.receipt = await this.track(this.send());
      this.outcome?.resolve();
    } catch (error) {
      this.outcome?.reject(error);
      throw error;
    } finally {
      this.phase = 'ended';
    }
  }

  private async sendReads(reads: readonly PointRead[]): Promise<unknown> {
    let version;
    try {
      version = await this.getReadVersion();
    } finally {
      this.unsentReads = [];
    }
    this.throwIfClosed();
    const { granted } = this;
    if (granted && reads.some(isOfMetadataVersion)) {
      for (const read of reads.filter(isOfMetadataVersion)) read.resolve(granted.metadataVersion);
      reads = reads.filter((read) => !isOfMetadataVersion(read));
    }
    return this.cluster.storage.get(this, version, reads);
  }

  private async send(): Promise<CommitReply> {
    const { lockAware, readLockAware, writeLimit, internal, sizeLimit } = this.settings;
    if (readLockAware && !lockAware) throw fdbError('transaction_read_only');
    const request = {
      readVersion: 0,
      flags:
        (lockAware ? CommitFlag.LockAware : 0) |
        (writeLimit === SPECIAL_KEYS_BEGIN ? CommitFlag.AccessSystemKeys : 0) |
        (internal ? CommitFlag.Internal : 0),
      reads: this.readConflicts.toSet(),
      writes: this.writeConflicts.toSet(),
      mutations: this.writes?.mutations() ?? [],
    };
    if (commitBytes(request) > sizeLimit) throw fdbError('transaction_too_large');
    // Even a transaction that read nothing needs one: to pass the ratekeeper, and so that it can be fenced off.
    request.readVersion = this.readVersion ?? (await this.getReadVersion());
    return this.cluster.committer.commit(this, request);
  }

  private untrack(): void {
    if (--this.pending > 0 || this.failure) return;
    this.rejecters = [];
    this.cluster.release();
    this.onIdle?.();
  }
}
