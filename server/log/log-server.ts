// One log of one generation.
//
// Invariants:
// - Records are accepted in version order without gaps, and a push is answered only once its record is synced.
// - A locked log accepts nothing more, and `lock` reports a version at or above every push that was answered.
// - Storage servers get only versions known to be committed, so they never have to roll back.
// - A log that is opened from an image has nothing beyond the image's end, whatever else its journal holds.
import { fdbError } from '../protocol/errors.js';
import type { Host } from '../protocol/host.js';
import { Meter } from '../protocol/meters.js';
import type { LogReport } from '../protocol/reports.js';
import type { Caller, Handlers } from '../protocol/rpc/service.js';
import {
  type LockReply,
  type LogRecord,
  LogService,
  type PeekReply,
  type PeekRequest,
  type TagFloor,
} from '../protocol/services/log.js';
import type { LogSeed } from '../protocol/services/worker.js';
import { METADATA_TAG, type Tag } from '../protocol/shards.js';
import { Damaged, DiskFault, Fault } from '../runtime/faults.js';
import type { Scope } from '../runtime/scope.js';
import { readSealed, writeSealed } from '../runtime/sealed-file.js';
import { Watched } from '../runtime/watched.js';
import { LogStore } from './log-store.js';

const END_FORMAT = 1;
const DROP_INTERVAL = 1000;
/** A log that syncs nothing for this long locks itself, so that the next generation can do without its disk. */
const STALLED_WRITE_LIMIT = 10_000;

export interface LogOptions {
  readonly id: number;
  readonly folder: string;
  /** What the names of its files start with. */
  readonly prefix: string;
  /** Given for a new log. One that is opened from its files is locked. */
  readonly seed?: LogSeed;
}

export class LogServer implements Handlers<typeof LogService> {
  /** Resolves once the scope has closed and the files are no longer in use. */
  readonly stopped: Promise<void>;
  /** Closes when the log is locked. */
  private readonly live: Scope;
  private readonly accepted: Watched<number>;
  private readonly durable: Watched<number>;
  private readonly committed: Watched<number>;
  private unwritten: LogRecord[] = [];
  private readonly inputBytes: Meter;
  private readonly durableBytes: Meter;

  private constructor(
    private readonly scope: Scope,
    host: Host,
    private readonly options: LogOptions,
    private readonly store: LogStore,
    end: number,
  ) {
    this.live = scope.child();
    if (!options.seed) this.live.close();
    this.accepted = new Watched(end);
    this.durable = new Watched(end);
    this.committed = new Watched(Math.min(store.knownCommitted, end));
    this.inputBytes = new Meter(host.runtime.clock);
    this.durableBytes = new Meter(host.runtime.clock);
    const tasks = [this.writeForever(), this.dropForever()];
    for (const task of tasks) scope.spawn('log', () => task);
    this.live.spawn('disk watchdog', () => this.watchDisk());
    this.stopped = Promise.allSettled(tasks)
      .then(() => store.close())
      .catch(() => {});
    host.transport.serve(scope, LogService, options.id, this);
  }

  static async start(scope: Scope, host: Host, options: LogOptions): Promise<LogServer> {
    const { folder, prefix, seed } = options;
    const store = await LogStore.open(host.runtime, host.knobs, folder, prefix, seed?.floors);
    try {
      if (seed) await store.append(seed.records);
      if (store.durable === 0) throw new Damaged(`${folder}/${prefix} has no records`);
      const end = (await readSealed<number>(host.runtime.disk, `${folder}/${prefix}.end`, END_FORMAT)) ?? store.durable;
      if (store.durable < end) throw new Damaged(`The image of ${folder}/${prefix} has lost its last records`);
      return new LogServer(scope, host, options, store, end);
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  async push({ previous, record }: { previous: number; record: LogRecord }): Promise<void> {
    if (this.accepted.value < previous) {
      this.scope.runtime.reached('push waited for its predecessor');
      await this.accepted.until(this.live, (version) => version >= previous);
    }
    this.confirmLive();
    if (this.accepted.value !== previous) throw fdbError('operation_failed', 'the log has this version already');
    this.unwritten.push(record);
    for (const { data } of record.messages) this.inputBytes.total += data.length;
    this.accepted.set(record.version);
    this.markCommitted(record.knownCommitted);
    await this.durable.until(this.live, (version) => version >= record.version);
  }

  markCommitted(version: number): void {
    if (version > this.committed.value) this.committed.set(version);
  }

  confirmLive(): void {
    if (this.live.closed) throw fdbError('tlog_stopped');
  }

  async waitLocked(_: void, caller: Caller): Promise<void> {
    await caller.scope.wait<void>((resolve) => this.live.onClose(resolve));
    throw fdbError('tlog_stopped');
  }

  async lock(): Promise<LockReply> {
    this.live.close();
    const durable = await this.durable.until(this.scope, (version) => version >= this.accepted.value);
    return { durable, knownCommitted: this.committed.value, tornTail: this.store.tornTail };
  }

  async peek({ tag, after, through }: PeekRequest): Promise<PeekReply> {
    if (through === undefined && this.committed.value <= after) {
      this.confirmLive();
      await this.committed.until(this.live, (version) => version > after);
    }
    const knownCommitted = this.committed.value;
    const end = Math.min(through ?? knownCommitted, this.durable.value);
    if (end <= after) throw fdbError('tlog_stopped');
    try {
      return { ...(await this.store.read(tag, after, end)), knownCommitted, floor: this.store.floor(tag) };
    } catch (error) {
      if (error instanceof Fault) this.scope.fail('peek', error);
      throw error;
    }
  }

  pop({ tag, version }: TagFloor): void {
    this.store.pop(tag, version);
  }

  popOthers({ tags, version }: { tags: readonly Tag[]; version: number }): void {
    const kept = new Set([METADATA_TAG, ...tags]);
    for (const tag of this.store.tags) if (!kept.has(tag)) this.store.pop(tag, version);
  }

  async holdFiles(_: void, caller: Caller): Promise<void> {
    this.store.holds++;
    await caller.scope.whenClosed();
    this.store.holds--;
  }

  /** The logs are imaged at different moments, and recovery would take the gap between them for lost commits. */
  async writeImage(folder: string, end: number): Promise<void> {
    if (this.store.holds === 0) throw fdbError('snap_disable_tlog_pop_failed');
    await this.store.writeImage(folder);
    await writeSealed(this.scope.runtime.disk, `${folder}/${this.options.prefix}.end`, END_FORMAT, end);
  }

  async report(): Promise<LogReport> {
    return {
      role: 'log',
      id: this.options.id,
      space: await this.scope.runtime.disk.space(this.options.folder),
      version: this.durable.value,
      queueBytes: this.store.queueBytes,
      unsyncedBytes: this.inputBytes.total - this.durableBytes.total,
      diskBytes: this.store.diskBytes,
      inputBytes: this.inputBytes.read(),
      durableBytes: this.durableBytes.read(),
    };
  }

  /** Group commit: whatever arrives during one write goes into the next. */
  private async writeForever(): Promise<void> {
    for (;;) {
      await this.accepted.changed(this.scope, this.durable.value);
      const records = this.unwritten;
      const inputBytes = this.inputBytes.total;
      this.unwritten = [];
      await this.store.append(records);
      this.durableBytes.total = inputBytes;
      this.durable.set(this.store.durable);
    }
  }

  private async watchDisk(): Promise<void> {
    for (;;) {
      const accepted = this.accepted.value;
      await this.live.sleep(STALLED_WRITE_LIMIT);
      if (this.durable.value < accepted) throw new DiskFault(`A write to ${this.options.folder} has stalled`);
    }
  }

  private async dropForever(): Promise<void> {
    for (;;) {
      await this.scope.tick(DROP_INTERVAL);
      await this.store.dropPopped();
    }
  }
}
