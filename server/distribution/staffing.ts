import type { ClusterInfo, WorkerDescription } from '../protocol/cluster-info.js';
import type { Host } from '../protocol/host.js';
import { workerAt, WorkerService } from '../protocol/services/worker.js';
import { holdersOf, type Tag } from '../protocol/shards.js';
import { formatId, randomId } from '../runtime/random.js';
import type { Scope } from '../runtime/scope.js';
import type { Watched } from '../runtime/watched.js';
import type { Catalog } from './catalog.js';
import type { Fleet } from './fleet.js';
import type { Survey } from './survey.js';

const CREATION_LIMIT = 5000;
const PAUSE_AFTER_REFUSAL = 10_000;

/** Adds storage servers to the processes that should have one, and removes those that hold nothing and should go. */
export class Staffing {
  /** By worker: when it may next be asked. */
  private readonly retryTimes = new Map<number, number>();

  constructor(
    private readonly scope: Scope,
    private readonly host: Host,
    private readonly info: Watched<ClusterInfo>,
    private readonly catalog: Catalog,
    private readonly survey: Survey,
  ) {}

  async update({ servers, vacancies }: Fleet): Promise<void> {
    const { catalog } = this;
    const { runtime } = this.host;
    const holding = new Set(catalog.shards.flatMap(holdersOf));
    const spent = [...servers.values()].filter(({ tag, lost, leaving }) => (lost || leaving) && !holding.has(tag));
    await catalog.removeServers(spent.map(({ tag }) => tag));
    for (const { tag, address, lost } of spent) {
      if (lost) runtime.reached('lost storage server removed');
      runtime.trace.info('StorageServerRemoved', { id: formatId(tag), address });
    }

    // An exclusion must still match a server when its process is down, so the list keeps where each was last seen.
    const moved = [...catalog.servers.values()].flatMap((entry) => {
      const { address, locality } = servers.get(entry.tag)!;
      const current = { ...entry, address, locality };
      return JSON.stringify(current) === JSON.stringify(entry) ? [] : [current];
    });
    await catalog.putServers(moved);

    await this.recruit(vacancies.filter(({ id }) => runtime.clock.now() >= (this.retryTimes.get(id) ?? -Infinity)));
    this.removeUnlisted();
  }

  /** A server is listed before it exists, so one that exists and is not listed is certain to have been removed. */
  private async recruit(workers: readonly WorkerDescription[]): Promise<void> {
    const { runtime, transport } = this.host;
    const { id: databaseId, settings } = this.info.value.database!;
    const engine = settings.configuration.storageEngine;
    const entries = workers.map(({ address, locality }) => ({
      tag: randomId(runtime.random),
      engine,
      address,
      locality,
    }));
    for (const { tag } of entries) this.survey.expect(tag);
    await this.catalog.putServers(entries);

    const refused: Tag[] = [];
    await Promise.all(
      workers.map(async (worker, i) => {
        const seed = { id: entries[i]!.tag, databaseId, engine, createdVersion: this.catalog.version };
        const create = (wait: Scope) =>
          transport.call(workerAt(worker), WorkerService.createStorage, { worker: worker.id, seed }, wait);
        if (await this.scope.attempt((wait) => create(wait).then(() => true), CREATION_LIMIT))
          return this.survey.expect(seed.id);
        refused.push(seed.id);
        this.retryTimes.set(worker.id, runtime.clock.now() + PAUSE_AFTER_REFUSAL);
      }),
    );
    await this.catalog.removeServers(refused);
  }

  private removeUnlisted(): void {
    const { workers, database } = this.info.value;
    for (const worker of workers) {
      for (const { id: tag, databaseId, createdVersion } of worker.storage) {
        // One from after our copy of the list is the work of a later distributor.
        const unlisted = createdVersion <= this.catalog.version && !this.catalog.servers.has(tag);
        if (unlisted && databaseId === database!.id) {
          this.host.transport.notify(workerAt(worker), WorkerService.removeStorage, { tag });
        }
      }
    }
  }
}
