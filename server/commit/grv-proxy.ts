// Gives out read versions, in batches, at the rate that the ratekeeper allows.
//
// Invariant: a version is given only if, after the request arrived, a whole team of logs has confirmed that it is not
// locked. A recovery locks a member of every team, so no later generation can have committed anything before then.
import { type ClusterInfo, logTeamOf } from '../protocol/cluster-info.js';
import { fdbError } from '../protocol/errors.js';
import type { Host } from '../protocol/host.js';
import { LatencyBands, Meter } from '../protocol/meters.js';
import type { GrvProxyReport } from '../protocol/reports.js';
import type { Handlers } from '../protocol/rpc/service.js';
import {
  GrvProxyService,
  type ReadVersion,
  type ReadVersionRequest,
  SequencerService,
} from '../protocol/services/commit.js';
import { LogService } from '../protocol/services/log.js';
import { RatekeeperService } from '../protocol/services/ratekeeper.js';
import type { GenerationPlan } from '../protocol/services/worker.js';
import { Priority, type Settings, type TagThrottle } from '../protocol/settings.js';
import type { Bytes } from '../runtime/bytes.js';
import type { Scope } from '../runtime/scope.js';
import type { Watched } from '../runtime/watched.js';
import { Budget } from './budget.js';

const ALLOWANCE_INTERVAL = 500;
const ALLOWANCE_RETRY = 50;
const THROTTLED_RETRY = 20;
const MAX_WAITING_REQUESTS = 100_000;
/** Others wait while a request's overdraft is paid off, so one request cannot count for more than this. */
const MAX_CHARGE = 10_000;

interface Waiting {
  readonly transactions: number;
  readonly arrival: number | undefined;
  readonly lockAware: boolean;
  resolve(version: ReadVersion): void;
  reject(error: unknown): void;
}

export class GrvProxy implements Handlers<typeof GrvProxyService> {
  /** By priority. */
  private readonly queues: readonly Waiting[][] = [[], [], []];
  private readonly started: readonly [Meter, Meter, Meter];
  /** Until the ratekeeper has spoken, a disk may be full for all we know. */
  private readonly normalBudget: Budget;
  private readonly batchBudget: Budget;
  private heardFromRatekeeper = false;
  private throttles = new Map<Bytes, TagThrottle & { budget: Budget }>();
  private releaseScheduled = false;
  private retryScheduled = false;
  private readonly bands: LatencyBands;

  constructor(
    private readonly scope: Scope,
    private readonly host: Host,
    private readonly plan: GenerationPlan,
    private readonly id: number,
    info: Watched<ClusterInfo>,
  ) {
    const { clock } = host.runtime;
    this.started = [new Meter(clock), new Meter(clock), new Meter(clock)];
    this.normalBudget = new Budget(clock, 0);
    this.batchBudget = new Budget(clock, 0);
    this.bands = new LatencyBands(clock);
    info.observe(scope, ({ database }) => database && this.configure(database.settings));
    scope.repeat('allowance', ALLOWANCE_RETRY, (attempt) => this.followRatekeeper(attempt));
    host.transport.serve(scope, GrvProxyService, id, this);
  }

  getReadVersion({ priority, transactions: claimed, tags, lockAware }: ReadVersionRequest): Promise<ReadVersion> {
    const transactions = Math.min(claimed, MAX_CHARGE);
    const queue = this.queues[priority];
    if (!queue) throw fdbError('client_invalid_operation', 'there is no such priority');
    if (queue.length >= MAX_WAITING_REQUESTS) throw fdbError('proxy_memory_limit_exceeded');
    if (priority === Priority.Batch && this.heardFromRatekeeper && this.batchBudget.rate === 0) {
      throw fdbError('batch_transaction_throttled');
    }
    if (tags.length > 0) this.chargeTags(tags, priority, transactions);
    return new Promise((resolve, reject) => {
      const arrival = priority === Priority.Batch ? undefined : this.bands.start();
      queue.push({ transactions, lockAware, arrival, resolve, reject });
      this.scheduleRelease();
    });
  }

  report(): GrvProxyReport {
    const [batch, normal, immediate] = this.started;
    const started = [batch.read(), normal.read(), immediate.read()] as const;
    return { role: 'grv_proxy', id: this.id, started, latencyBands: this.bands.read() };
  }

  private configure({ latencyBands, throttles }: Settings): void {
    this.bands.configure(latencyBands.grv);
    this.throttles = new Map(
      throttles.map((throttle) => {
        const budget = this.throttles.get(throttle.tag)?.budget ?? new Budget(this.host.runtime.clock, 0);
        budget.rate = throttle.rate / this.plan.roles.grvProxies.length;
        return [throttle.tag, { ...throttle, budget }];
      }),
    );
  }

  private chargeTags(tags: readonly Bytes[], priority: Priority, transactions: number): void {
    const now = this.host.runtime.clock.wallTime();
    const budgets = tags
      .flatMap((tag) => this.throttles.get(tag) ?? [])
      .filter((throttle) => priority <= throttle.priority && now < throttle.until)
      .map((throttle) => throttle.budget);
    if (!budgets.every((budget) => budget.available)) throw fdbError('tag_throttled');
    for (const budget of budgets) budget.spend(transactions);
  }

  private async followRatekeeper(scope: Scope): Promise<void> {
    const { runtime, transport } = this.host;
    const recent = new Meter(runtime.clock, ALLOWANCE_INTERVAL * 2);
    const total = () => this.started.reduce((sum, meter) => sum + meter.total, 0);
    for (const before = total(); ; await scope.tick(ALLOWANCE_INTERVAL)) {
      recent.total = total() - before;
      const request = { proxy: this.id, started: recent.read().hz };
      const allowance = await transport.call(this.plan.roles.ratekeeper, RatekeeperService.allowance, request, scope);
      this.normalBudget.rate = allowance.normal;
      this.batchBudget.rate = allowance.batch;
      this.heardFromRatekeeper = true;
      this.release();
    }
  }

  private scheduleRelease(): void {
    if (this.releaseScheduled) return;
    this.releaseScheduled = true;
    this.host.runtime.clock.defer(() => {
      this.releaseScheduled = false;
      this.release();
    });
  }

  private release(): void {
    const batch = [
      ...this.take(Priority.Immediate, []),
      ...this.take(Priority.Default, [this.normalBudget]),
      ...this.take(Priority.Batch, [this.normalBudget, this.batchBudget]),
    ];
    if (batch.length > 0) this.scope.spawn('readVersion', () => this.answer(batch));
    if (this.retryScheduled || this.normalBudget.rate === 0 || this.queues.every((queue) => queue.length === 0)) return;
    this.host.runtime.reached('transactions throttled');
    this.retryScheduled = true;
    this.scope.spawn('throttle', async () => {
      await this.scope.sleep(THROTTLED_RETRY);
      this.retryScheduled = false;
      this.release();
    });
  }

  private take(priority: Priority, budgets: readonly Budget[]): Waiting[] {
    const queue = this.queues[priority]!;
    let count = 0;
    for (; count < queue.length && budgets.every((budget) => budget.available); count++) {
      const { transactions } = queue[count]!;
      for (const budget of budgets) budget.spend(transactions);
      this.started[priority].total += transactions;
    }
    return queue.splice(0, count);
  }

  private async answer(batch: readonly Waiting[]): Promise<void> {
    const { transport } = this.host;
    const { generation, roles } = this.plan;
    const team = logTeamOf(generation, this.id).map((i) => generation.logs[i]!);
    const [version] = await Promise.all([
      transport.call(roles.sequencer, SequencerService.committedVersion, undefined),
      ...team.map((log) => transport.call(log, LogService.confirmLive, undefined)),
    ]);
    for (const waiting of batch) {
      this.bands.record(waiting.arrival);
      if (version.locked && !waiting.lockAware) waiting.reject(fdbError('database_locked'));
      else waiting.resolve(version);
    }
  }
}
