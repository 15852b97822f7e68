// Keeps every shard on a full, healthy team, and the shards even in size and evenly spread. All its state is in the
// database, so a new distributor carries on with the moves of the last.
//
// Invariants:
// - An owner is dropped only once the team that replaces it holds the shard durably.
// - A server leaves the list only when no shard names it, and its files go only after that.
import type { Cluster } from '../client/cluster.js';
import { type ClusterInfo, runningEndpoints } from '../protocol/cluster-info.js';
import type { Host } from '../protocol/host.js';
import { REDUNDANCY_MODES } from '../protocol/replication.js';
import type { DataSummary, DistributorReport } from '../protocol/reports.js';
import type { Caller, Method } from '../protocol/rpc/service.js';
import { DistributorService } from '../protocol/services/snapshot.js';
import { StorageService } from '../protocol/services/storage.js';
import type { Shard, Tag } from '../protocol/shards.js';
import { ALL_KEYS, SYSTEM_KEYS_BEGIN } from '../protocol/system-keys.js';
import { intersect, type KeyRange } from '../runtime/bytes.js';
import type { Scope } from '../runtime/scope.js';
import { isDefined, Watched } from '../runtime/watched.js';
import { Catalog } from './catalog.js';
import { assessFleet, type Fleet } from './fleet.js';
import { Placement, type SizedShard } from './placement.js';
import { Staffing } from './staffing.js';
import { summarize } from './summary.js';
import type { Survey } from './survey.js';

const BUSY_PAUSE = 250;
const IDLE_PAUSE = 1000;
const ANSWER_LIMIT = 2000;
const SYSTEM_KEYS: KeyRange = { begin: SYSTEM_KEYS_BEGIN, end: ALL_KEYS.end };

const rangeOf = ({ begin, end }: KeyRange): KeyRange => ({ begin, end });

export class Distributor {
  private catalog: Catalog | undefined;
  private systemBytes = 0;
  private movedBytes = 0;
  private repartitioning = false;
  private readonly pauses = new Watched(0);
  /** The listed servers, while a pause is in effect. */
  private readonly paused = new Watched<readonly Tag[] | undefined>(undefined);

  constructor(
    scope: Scope,
    private readonly host: Host,
    private readonly id: number,
    private readonly info: Watched<ClusterInfo>,
    private readonly survey: Survey,
    cluster: Cluster,
  ) {
    scope.repeat('distribution', IDLE_PAUSE, (attempt) => this.run(attempt, cluster));
    host.transport.serve(scope, DistributorService, id, {
      pause: (_, caller) => this.pause(caller),
      whenPaused: (_, caller) => this.paused.until(caller.scope, isDefined),
    });
  }

  report(): DistributorReport {
    return { role: 'data_distributor', id: this.id, data: this.catalog && this.summary(this.catalog) };
  }

  private async run(scope: Scope, cluster: Cluster): Promise<void> {
    await this.survey.ready;
    await this.info.until(scope, ({ roles }) => roles?.distributor.id === this.id);
    const catalog = await Catalog.take(scope, cluster);
    const staffing = new Staffing(scope, this.host, this.info, catalog, this.survey);
    for (;;) {
      await this.sitOutPauses(scope, catalog);
      const info = this.info.value;
      const { version } = catalog;
      await this.measure(scope, catalog);
      this.catalog = catalog;
      await staffing.update(this.fleet(catalog));
      await this.finishMoves(scope, catalog);
      await this.repartition(scope, catalog);
      await catalog.putShards(this.placement(catalog).planMoves());
      await scope.tick(BUSY_PAUSE);
      if (catalog.version === version && !catalog.shards.some((shard) => shard.target)) {
        await scope.race<unknown>(
          (wait) => this.info.changed(wait, info),
          (wait) => wait.tick(IDLE_PAUSE),
        );
      }
    }
  }

  private async pause(caller: Caller): Promise<void> {
    this.pauses.set(this.pauses.value + 1);
    await caller.scope.whenClosed();
    this.pauses.set(this.pauses.value - 1);
  }

  /** Between two rounds, when no transaction of ours can still commit. */
  private async sitOutPauses(scope: Scope, catalog: Catalog): Promise<void> {
    while (this.pauses.value > 0) {
      this.paused.set([...catalog.servers.keys()]);
      await this.pauses.until(scope, (count) => count === 0);
    }
    this.paused.set(undefined);
  }

  private get policy() {
    return REDUNDANCY_MODES[this.info.value.database!.settings.configuration.redundancyMode].storage;
  }

  private fleet(catalog: Catalog): Fleet {
    const { workers, database } = this.info.value;
    const seen = {
      settings: database!.settings,
      workers,
      wallTime: this.host.runtime.clock.wallTime(),
      report: (tag: Tag) => this.survey.storage.get(tag),
      stalledFor: (tag: Tag) => this.survey.stalledFor(tag),
    };
    return assessFleet([...catalog.servers.values()], seen, this.host.knobs);
  }

  private placement(catalog: Catalog): Placement {
    return new Placement(catalog.shards, this.fleet(catalog).servers, this.policy, this.host.knobs);
  }

  private summary(catalog: Catalog): DataSummary {
    const { systemBytes, movedBytes, repartitioning } = this;
    return summarize(catalog.shards, this.fleet(catalog).servers, this.policy, {
      systemBytes,
      movedBytes,
      repartitioning,
    });
  }

  /** Undefined if the server does not answer. */
  private async ask<Request, Reply>(scope: Scope, tag: Tag, method: Method<Request, Reply>, request: NoInfer<Request>) {
    const server = runningEndpoints(this.info.value.workers, 'storage').find(({ id }) => id === tag);
    if (!server || !this.survey.storage.has(tag)) return undefined;
    return scope.attempt((wait) => this.host.transport.call(server, method, request, wait), ANSWER_LIMIT);
  }

  /** The owner that is furthest ahead, since sizes come from what it has flushed. */
  private informant({ owners }: Shard): Tag {
    const version = (tag: Tag) => this.survey.storage.get(tag)?.durableVersion ?? -1;
    return owners.reduce((best, tag) => (version(tag) > version(best) ? tag : best));
  }

  private async measure(scope: Scope, catalog: Catalog): Promise<void> {
    const sizes = new Map<Shard, number>();
    let systemBytes = 0;
    await Promise.all(
      groupBy(catalog.shards, (shard) => [this.informant(shard)]).map(async ([tag, shards]) => {
        const system = shards.map((shard) => intersect(shard, SYSTEM_KEYS)).filter(isDefined);
        const answer = await this.ask(scope, tag, StorageService.measure, [...shards.map(rangeOf), ...system]);
        answer?.forEach((bytes, i) => (i < shards.length ? sizes.set(shards[i]!, bytes) : (systemBytes += bytes)));
      }),
    );
    this.systemBytes = systemBytes;
    catalog.shards = catalog.shards.map((shard) => ({ ...shard, bytes: sizes.get(shard) ?? shard.bytes }));
  }

  private async finishMoves(scope: Scope, catalog: Catalog): Promise<void> {
    const { servers } = this.fleet(catalog);
    // A lost owner stays in a team only for want of anything better, and cannot be waited for.
    const witnesses = ({ owners, target = [] }: Shard) =>
      target.filter((tag) => !(servers.get(tag)?.lost && owners.includes(tag)));
    const confirmed = async (method: typeof StorageService.holds, moving: readonly SizedShard[]) => {
      const all = new Set(moving.filter((shard) => witnesses(shard).length > 0));
      await Promise.all(
        groupBy([...all], witnesses).map(async ([tag, shards]) => {
          const held = await this.ask(scope, tag, method, { version: catalog.version, ranges: shards.map(rangeOf) });
          shards.forEach((shard, i) => held?.[i] || all.delete(shard));
        }),
      );
      return all;
    };
    const copied = await confirmed(StorageService.holds, catalog.shards);
    catalog.shards = catalog.shards.map((shard) => ({ ...shard, copied: copied.has(shard) }));
    const done = [...(await confirmed(StorageService.holdsDurably, catalog.shards))];
    await catalog.putShards(done.map(({ target, ...shard }) => ({ ...shard, owners: target! })));
    for (const shard of done) {
      this.host.runtime.reached('shard moved');
      this.movedBytes += shard.bytes ?? 0;
    }
  }

  private async repartition(scope: Scope, catalog: Catalog): Promise<void> {
    const placement = this.placement(catalog);
    const merged = placement.planMerges();
    const split = await Promise.all(
      placement.oversized().map((shard) => this.split(scope, shard, placement.shardLimit / 2)),
    );
    const pieces = split.flat();
    if (merged.length > 0) this.host.runtime.reached('shards merged');
    if (pieces.length > 0) this.host.runtime.reached('shard split');
    this.repartitioning = merged.length + pieces.length > 0;
    await catalog.putShards([...merged, ...pieces]);
    if (pieces.length > 0) await this.measure(scope, catalog);
  }

  /** No pieces if it cannot be cut. */
  private async split(scope: Scope, shard: Shard, bytes: number): Promise<SizedShard[]> {
    const request = { range: rangeOf(shard), bytes: Math.ceil(bytes), systemKeys: true };
    const points = (await this.ask(scope, this.informant(shard), StorageService.splitPoints, request)) ?? [];
    if (points.length === 0) return [];
    return [shard.begin, ...points].map((begin, i) => ({ begin, end: points[i] ?? shard.end, owners: shard.owners }));
  }
}

function groupBy<T>(items: readonly T[], tagsOf: (item: T) => readonly Tag[]): [Tag, T[]][] {
  const groups = new Map<Tag, T[]>();
  for (const item of items) {
    for (const tag of tagsOf(item)) (groups.get(tag) ?? groups.set(tag, []).get(tag)!).push(item);
  }
  return [...groups];
}
