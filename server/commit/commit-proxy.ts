// Takes batches of transactions through sequencer, resolvers and logs.
//
// Invariants:
// - A commit is acknowledged only after every log has synced it and the sequencer knows, so every later read version
//   includes it.
// - Batches are settled in version order.
// - Nothing is ever retried. Any failure ends the proxy, and with it the generation.
import { logTeamOf } from '../protocol/cluster-info.js';
import { fdbError } from '../protocol/errors.js';
import type { Host } from '../protocol/host.js';
import { Metadata, setMutation } from '../protocol/metadata.js';
import { LatencyBands, Meter } from '../protocol/meters.js';
import type { CommitProxyReport } from '../protocol/reports.js';
import { messagesForLog } from '../protocol/routing.js';
import type { Caller, Endpoint, Handlers } from '../protocol/rpc/service.js';
import {
  CommitProxyService,
  type CommitReply,
  type CommitRequest,
  type Location,
  type ResolveReply,
  ResolverService,
  SequencerService,
  type VersionStep,
} from '../protocol/services/commit.js';
import { type LogMessage, LogService } from '../protocol/services/log.js';
import type { GenerationPlan } from '../protocol/services/worker.js';
import { readSettings, type Settings } from '../protocol/settings.js';
import { METADATA_TAG } from '../protocol/shards.js';
import { ALL_KEYS, DATABASE_LOCK_KEY, METADATA_VERSION_KEY } from '../protocol/system-keys.js';
import { intersect, type KeyRange } from '../runtime/bytes.js';
import { BEYOND_ALL_KEYS } from '../runtime/range-map.js';
import type { Scope } from '../runtime/scope.js';
import { Serial } from '../runtime/serial.js';
import { Watched } from '../runtime/watched.js';
import { type Refusal, settle, shareOf, stamp, type Stamped } from './batch.js';
import { MutationLogs } from './mutation-logs.js';
import { validateCommit } from './validation.js';

/** A versionstamp has two bytes for the place in the batch. */
const MAX_BATCH_TRANSACTIONS = 32_768;

interface Waiting {
  readonly request: CommitRequest;
  readonly bytes: number;
  readonly weight: number;
  readonly arrival: number | undefined;
  resolve(reply: CommitReply): void;
  reject(error: unknown): void;
}

export class CommitProxy implements Handlers<typeof CommitProxyService> {
  private readonly metadata = new Metadata();
  private readonly settings: Watched<{ version: number; settings: Settings }>;
  private readonly mutationLogs: MutationLogs;
  private readonly settling = new Serial();
  private readonly queue: Waiting[] = [];
  private queuedBytes = 0;
  private emptyBatchWanted = false;
  private startScheduled = false;
  private batchesInFlight = 0;
  private lastBatchTime: number;
  private lastSnapshotTime: number;
  private committedVersion: number;
  private readonly bands: LatencyBands;
  private readonly meters;

  constructor(
    private readonly scope: Scope,
    private readonly host: Host,
    private readonly plan: GenerationPlan,
    private readonly index: number,
  ) {
    const { clock } = host.runtime;
    for (const row of plan.metadata) this.metadata.apply(setMutation(row));
    this.metadata.updateRoutes();
    this.mutationLogs = new MutationLogs(clock, plan.generation.epoch);
    this.committedVersion = plan.startVersion;
    this.lastBatchTime = this.lastSnapshotTime = clock.now();
    this.settings = new Watched({ version: plan.startVersion, settings: this.takeSettings()! });
    this.bands = new LatencyBands(clock);
    this.settings.observe(scope, ({ settings }) => this.bands.configure(settings.latencyBands.commit));
    this.meters = {
      committed: new Meter(clock),
      conflicted: new Meter(clock),
      mutations: new Meter(clock),
      mutationBytes: new Meter(clock),
      locationRequests: new Meter(clock),
    };
    host.transport.serve(scope, CommitProxyService, this.id, this);
  }

  private get id(): number {
    return this.plan.roles.commitProxies[this.index]!.id;
  }

  /** Commits empty batches while idle. Call once all the generation's roles are up. One proxy is enough for the clock. */
  async keepVersionsMoving(): Promise<void> {
    const interval = this.host.knobs.idleCommitIntervalMs * (this.index === 0 ? 1 : 10);
    for (; ; await this.scope.tick(interval)) {
      if (this.host.runtime.clock.now() - this.lastBatchTime > interval / 10) this.catchUp();
    }
  }

  commit(request: CommitRequest, caller: Caller): Promise<CommitReply> {
    const { bytes, weight } = validateCommit(request);
    if (this.queuedBytes > this.host.knobs.commitQueueBytes && !caller.isServer)
      throw fdbError('proxy_memory_limit_exceeded');
    return new Promise((resolve, reject) => {
      this.queue.push({ request, bytes, weight, arrival: this.bands.start(), resolve, reject });
      this.queuedBytes += weight;
      this.scheduleBatches();
    });
  }

  locate({ range, limit, reverse }: { range: KeyRange; limit: number; reverse: boolean }): Location[] {
    this.meters.locationRequests.total++;
    const { routes } = this.metadata;
    const locations: Location[] = [];
    for (let left = intersect(range, ALL_KEYS); left && locations.length < limit;) {
      const { begin, end, value } = reverse ? routes.before(left.end) : routes.at(left.begin);
      locations.push({ range: { begin, end }, owners: value.owners });
      left = intersect(left, reverse ? { begin: '', end: begin } : { begin: end, end: BEYOND_ALL_KEYS });
    }
    return locations;
  }

  watchSettings({ known }: { known: number }, caller: Caller) {
    return this.settings.until(caller.scope, ({ version }) => version > known);
  }

  catchUp(): void {
    this.emptyBatchWanted = true;
    this.scheduleBatches();
  }

  report(): CommitProxyReport {
    const { committed, conflicted, mutations, mutationBytes, locationRequests } = this.meters;
    return {
      role: 'commit_proxy',
      id: this.id,
      committed: committed.read(),
      conflicted: conflicted.read(),
      mutations: mutations.read(),
      mutationBytes: mutationBytes.read(),
      locationRequests: locationRequests.read(),
      latencyBands: this.bands.read(),
    };
  }

  /** No timer shapes the batches: each takes what arrived while those before it were under way. */
  private scheduleBatches(): void {
    if (this.startScheduled) return;
    this.startScheduled = true;
    this.host.runtime.clock.defer(() => {
      this.startScheduled = false;
      const limit = this.host.knobs.commitBatchesInFlight;
      while ((this.queue.length > 0 || this.emptyBatchWanted) && this.batchesInFlight < limit && !this.scope.closed) {
        this.scope.spawn('commit', () => this.runBatch(this.takeBatch()));
      }
    });
  }

  private takeBatch(): Waiting[] {
    const most = Math.min(this.queue.length, this.host.runtime.force('batch of one') ? 1 : MAX_BATCH_TRANSACTIONS);
    let [count, bytes] = [0, 0];
    while (count < most && bytes < this.host.knobs.commitBatchBytes) bytes += this.queue[count++]!.weight;
    this.queuedBytes -= bytes;
    this.emptyBatchWanted = false;
    this.lastBatchTime = this.host.runtime.clock.now();
    return this.queue.splice(0, count);
  }

  private async runBatch(batch: readonly Waiting[]): Promise<void> {
    const { transport } = this.host;
    const { roles, generation } = this.plan;
    this.batchesInFlight++;
    const resolving = this.resolve(batch);
    // It may fail before its turn comes.
    resolving.catch((error: unknown) => this.scope.fail('resolve', error));
    const settled = await this.settling.run(async () => this.settle(await resolving));
    const { version } = settled.step;

    await this.log(settled.step, settled.messages);
    this.committedVersion = Math.max(this.committedVersion, version);
    for (const log of generation.logs) transport.notify(log, LogService.markCommitted, version);
    await transport.call(roles.sequencer, SequencerService.reportCommitted, settled.readVersion);

    this.answer(batch, settled.refusals, version);
    if (settled.settings && version > this.settings.value.version)
      this.settings.set({ version, settings: settled.settings });
    if (settled.changedMetadata) this.tell(roles.commitProxies.toSpliced(this.index, 1));
    if (settled.hasSnapshot) this.popMetadata(version - 1);
    this.batchesInFlight--;
    if (this.queue.length > 0 || this.emptyBatchWanted) this.scheduleBatches();
  }

  private async resolve(batch: readonly Waiting[]) {
    const { transport } = this.host;
    const { roles, resolverBoundaries: boundaries } = this.plan;
    const step = await transport.call(roles.sequencer, SequencerService.nextVersion, undefined);
    const stamped = batch.map(({ request }, i) => stamp(request, step.version, i));
    const replies = await Promise.all(
      roles.resolvers.map((resolver, i) => {
        const range = { begin: boundaries[i]!, end: boundaries[i + 1] ?? BEYOND_ALL_KEYS };
        const transactions = boundaries.length === 1 ? stamped : stamped.map((each) => shareOf(each, range));
        return transport.call(resolver, ResolverService.resolve, { step, proxy: this.index, transactions });
      }),
    );
    return { step, stamped, replies };
  }

  private settle({ step, stamped, replies }: { step: VersionStep; stamped: Stamped[]; replies: ResolveReply[] }) {
    this.scope.throwIfClosed();
    const { refusals, builder } = settle(this.metadata, stamped, replies);
    const settings = this.takeSettings();
    if (this.mutationLogs.wanted) {
      const committed = stamped.flatMap(({ mutations }, i) => (refusals[i] ? [] : mutations));
      this.mutationLogs.copy(builder, step.version, committed);
    }
    const now = this.host.runtime.clock.now();
    const hasSnapshot = this.index === 0 && now - this.lastSnapshotTime >= this.host.knobs.metadataSnapshotIntervalMs;
    if (hasSnapshot) {
      this.lastSnapshotTime = now;
      for (const mutation of this.metadata.snapshot()) builder.addFor(METADATA_TAG, mutation);
    }
    const { rows } = this.metadata;
    return {
      step,
      refusals,
      messages: builder.finish(),
      hasSnapshot,
      changedMetadata: stamped.some((transaction) => transaction.metadata),
      settings,
      readVersion: {
        version: step.version,
        locked: rows.has(DATABASE_LOCK_KEY),
        metadataVersion: rows.get(METADATA_VERSION_KEY),
      },
    };
  }

  private takeSettings(): Settings | undefined {
    if (!this.metadata.settingsChanged) return undefined;
    this.metadata.settingsChanged = false;
    this.mutationLogs.follow(this.metadata);
    return readSettings(this.metadata.rows);
  }

  /** Every log gets every version, if only as an empty record, so that each can vouch for all versions up to its last. */
  private log({ previous, version }: VersionStep, all: readonly LogMessage[]): Promise<unknown> {
    const { generation } = this.plan;
    return Promise.all(
      generation.logs.map((log, i) => {
        const record = { version, knownCommitted: this.committedVersion, messages: messagesForLog(generation, i, all) };
        return this.host.transport.call(log, LogService.push, { previous, record });
      }),
    );
  }

  private answer(batch: readonly Waiting[], refusals: readonly Refusal[], version: number): void {
    const { committed, conflicted, mutations, mutationBytes } = this.meters;
    batch.forEach((waiting, batchIndex) => {
      const refusal = refusals[batchIndex];
      this.bands.record(waiting.arrival, waiting.bytes);
      if (refusal === 'not_committed') conflicted.total++;
      if (refusal) return waiting.reject(fdbError(refusal));
      committed.total++;
      mutations.total += waiting.request.mutations.length;
      mutationBytes.total += waiting.bytes;
      waiting.resolve({ version, batchIndex });
    });
  }

  private tell(proxies: readonly Endpoint[]): void {
    for (const proxy of proxies) this.host.transport.notify(proxy, CommitProxyService.catchUp, undefined);
  }

  private popMetadata(version: number): void {
    const { generation } = this.plan;
    for (const i of logTeamOf(generation, METADATA_TAG)) {
      this.host.transport.notify(generation.logs[i]!, LogService.pop, { tag: METADATA_TAG, version });
    }
  }
}
