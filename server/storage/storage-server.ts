// A storage server: pulls its tag from the logs, flushes what has left the read window, and serves reads.
import type { Cluster } from '../client/cluster.js';
import type { ClusterInfo } from '../protocol/cluster-info.js';
import type { Host } from '../protocol/host.js';
import { Meter } from '../protocol/meters.js';
import type { StorageReport } from '../protocol/reports.js';
import { readMutations } from '../protocol/routing.js';
import { StorageService } from '../protocol/services/storage.js';
import type { StorageSeed } from '../protocol/services/worker.js';
import type { KeyRange } from '../runtime/bytes.js';
import type { DiskSpace, Store } from '../runtime/runtime.js';
import type { Scope } from '../runtime/scope.js';
import type { Watched } from '../runtime/watched.js';
import { checkReadableRange } from './access.js';
import { ByteSample } from './byte-sample.js';
import { fetchAssignedRanges } from './fetching.js';
import { LogCursor } from './log-cursor.js';
import { MemoryStore } from './memory-store.js';
import { RangeCache } from './range-cache.js';
import { Reads } from './reads.js';
import { Replica } from './replica.js';

/** Keeps one commit from holding up the event loop for long. */
const FLUSH_BYTES = 2_000_000;
/** Of the machine's memory, or the container's. */
const CACHE_SHARE = 0.1;
const YIELDED_SHARE = 0.9;
/** Below where the ratekeeper begins to slow batch work. */
const LOCKED_FULLNESS = 0.3;
const LOCKED_WINDOW_SHARE = 0.2;
const DISK_USAGE_MAX_AGE = 2000;

export interface StorageOptions {
  readonly seed: StorageSeed;
  readonly folder: string;
  /** What the names of its files start with. */
  readonly prefix: string;
  readonly memoryLimitBytes: number;
  readonly info: Watched<ClusterInfo>;
  readonly cluster: Cluster;
}

export class StorageServer {
  /** Resolves once the scope has closed and the files are no longer in use. */
  readonly stopped: Promise<void>;
  private readonly cursor: LogCursor;
  private readonly reads: Reads;
  private lagVersions = 0;
  private readonly inputBytes: Meter;
  private readonly durableBytes: Meter;
  private readonly mutations: Meter;
  private diskUsage = { time: -Infinity, bytes: 0 };

  private constructor(
    private readonly scope: Scope,
    private readonly host: Host,
    private readonly options: StorageOptions,
    private readonly store: Store,
    private readonly replica: Replica,
  ) {
    const { clock } = host.runtime;
    this.inputBytes = new Meter(clock);
    this.durableBytes = new Meter(clock);
    this.mutations = new Meter(clock);
    this.cursor = new LogCursor(scope, host, options.info, options.seed);
    const reads = (this.reads = new Reads(scope, host, replica));
    options.info.observe(
      scope,
      ({ database }) => database && reads.bands.configure(database.settings.latencyBands.read),
    );
    this.stopped = scope
      .whenClosed()
      .then(() => replica.close())
      .catch(() => {});

    scope.spawn('pull', () => this.pullForever());
    scope.spawn('flush', () => this.flushForever());
    fetchAssignedRanges(scope, host.knobs, options.cluster, replica);
    const holdsAt = (at: number, { version, ranges }: { version: number; ranges: readonly KeyRange[] }) =>
      ranges.map((range) => replica.version.value >= version && replica.holdings.canReadAll(range, at));
    host.transport.serve(scope, StorageService, options.seed.id, {
      get: (request) => reads.get(request),
      getMany: (request) => reads.getMany(request),
      getRange: (request, caller) => reads.getRange(request, caller),
      watch: (request, caller) => reads.watch(request, caller),
      measure: (ranges) => ranges.map((range) => replica.sample.measure(range)),
      splitPoints({ range, bytes, systemKeys }) {
        checkReadableRange(range, systemKeys);
        return replica.sample.splitPoints(range, bytes);
      },
      holds: (request) => holdsAt(replica.version.value, request),
      holdsDurably: (request) => holdsAt(replica.durable.value, request),
      report: () => this.report(),
    });
  }

  static async start(scope: Scope, host: Host, options: StorageOptions): Promise<StorageServer> {
    const { runtime, knobs } = host;
    const { seed, folder, prefix } = options;
    const cacheBytes = Math.min(knobs.rangeCacheBytes, runtime.system.usage().machineTotalBytes * CACHE_SHARE);
    let replica: Replica | undefined;
    // The cache gives way to unflushed writes, so that the two are never full at once.
    const capacity = () => cacheBytes - Math.min(replica?.overlay.bytes ?? 0, cacheBytes * YIELDED_SHARE);
    const store =
      seed.engine === 'memory'
        ? await MemoryStore.open(runtime, folder, prefix, knobs.logSegmentBytes)
        : new RangeCache(await runtime.disk.openStore(`${folder}/${prefix}.level`), capacity);
    try {
      replica = new Replica(store, await ByteSample.load(store, knobs.byteSampleBytes), seed.createdVersion);
      return new StorageServer(scope, host, options, store, replica);
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  async report(): Promise<StorageReport> {
    const { replica, reads } = this;
    const now = this.host.runtime.clock.now();
    if (now - this.diskUsage.time > DISK_USAGE_MAX_AGE)
      this.diskUsage = { time: now, bytes: await this.store.diskBytes() };
    return {
      role: 'storage',
      id: this.options.seed.id,
      engine: this.options.seed.engine,
      space: await this.space(),
      version: replica.version.value,
      durableVersion: replica.durable.value,
      lagVersions: this.lagVersions,
      queueBytes: replica.overlay.bytes,
      storedBytes: replica.sample.total,
      diskBytes: this.diskUsage.bytes,
      inputBytes: this.inputBytes.read(),
      durableBytes: this.durableBytes.read(),
      mutations: this.mutations.read(),
      queries: reads.queries.read(),
      keysQueried: reads.keysQueried.read(),
      bytesQueried: reads.bytesQueried.read(),
      latencyBands: reads.bands.read(),
    };
  }

  writeImage(folder: string): Promise<void> {
    return this.store.writeImage(folder);
  }

  private async space(): Promise<DiskSpace> {
    const disk = await this.host.runtime.disk.space(this.options.folder);
    if (!(this.store instanceof MemoryStore)) return disk;
    const limit = this.options.memoryLimitBytes;
    const free = Math.max(0, limit - this.store.memoryBytes - this.replica.overlay.bytes);
    return free < disk.freeBytes ? { freeBytes: free, totalBytes: limit } : disk;
  }

  private async pullForever(): Promise<void> {
    const { replica, scope } = this;
    const { overlay } = replica;
    for (;;) {
      while (overlay.bytes > 2 * this.host.knobs.targetStorageQueueBytes) {
        this.host.runtime.reached('storage queue full');
        await replica.durable.changed(scope);
      }
      const { entries, through, knownCommitted } = await this.cursor.next(replica.version.value);
      scope.throwIfClosed();
      const before = overlay.bytes;
      for (const { version, data } of entries) {
        readMutations(data, (mutation) => {
          replica.apply(mutation, version);
          this.mutations.total++;
        });
      }
      this.inputBytes.total += overlay.bytes - before;
      this.lagVersions = Math.max(0, knownCommitted - through);
      replica.version.set(through);
    }
  }

  /** The read window, unless that would hold up the writes. */
  private versionsToKeep(): number {
    const { maxReadTransactionLifeVersions: window, targetStorageQueueBytes } = this.host.knobs;
    const fullness = this.replica.overlay.bytes / targetStorageQueueBytes;
    // Pulling would stop for good if the window alone filled the queue.
    if (fullness > 1.5) return 0;
    // A restore or a DR copy need not be throttled for the sake of long transactions, which the lock keeps out.
    const locked = this.options.info.value.database?.settings.lock !== undefined;
    return locked && fullness > LOCKED_FULLNESS ? Math.floor(window * LOCKED_WINDOW_SHARE) : window;
  }

  private async flushForever(): Promise<void> {
    const { replica, scope } = this;
    const { knobs } = this.host;
    const window = knobs.maxReadTransactionLifeVersions;
    for (;;) {
      const due = replica.version.value - this.versionsToKeep();
      const version = replica.overlay.versionAfter(Math.min(FLUSH_BYTES, knobs.targetStorageQueueBytes / 4), due);
      // With nothing to write, the durable version still has to move now and then, or old logs could never go.
      if (replica.oldestChange <= version || version - replica.durable.value > window / 2) {
        const freed = await replica.flush(version);
        this.durableBytes.total += freed;
        this.cursor.pop(version);
      }
      await (version < due ? scope.sleep(0) : scope.tick(knobs.storageFlushIntervalMs));
    }
  }
}
