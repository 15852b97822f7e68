import { type ClusterInfo, type Generation, logTeamOf, runningEndpoints } from '../protocol/cluster-info.js';
import type { Host } from '../protocol/host.js';
import type { Endpoint } from '../protocol/rpc/service.js';
import { LogService, type PeekReply } from '../protocol/services/log.js';
import type { StorageSeed } from '../protocol/services/worker.js';
import { Damaged, Fault } from '../runtime/faults.js';
import { formatId, shuffled } from '../runtime/random.js';
import type { Scope } from '../runtime/scope.js';
import type { Watched } from '../runtime/watched.js';

const RETRY_PAUSE = 100;

/** Reads one tag from the logs, across generations, from whichever replica answers. */
export class LogCursor {
  /** Closes whenever the cluster's layout changes, since a log that was right may then wait for ever. */
  private view!: Scope;
  private source: { log: Endpoint; through: number | undefined } | undefined;
  /** The logs that have dropped mutations which we have not seen. */
  private readonly pastUs = new Set<number>();

  constructor(
    private readonly scope: Scope,
    private readonly host: Host,
    private readonly info: Watched<ClusterInfo>,
    private readonly server: StorageSeed,
  ) {
    info.follow(scope, (_, view) => {
      this.view = view;
      this.source = undefined;
    });
  }

  /** Waits for the versions that follow `after`. Throws `Damaged` if no log has them any more. */
  async next(after: number): Promise<PeekReply> {
    for (;;) {
      this.scope.throwIfClosed();
      const { view } = this;
      if (!this.source || after >= (this.source.through ?? Infinity)) this.source = this.choose(after);
      const { source } = this;
      try {
        if (source) {
          const request = { tag: this.server.id, after, through: source.through };
          const reply = await this.host.transport.call(source.log, LogService.peek, request, view);
          if (reply.floor <= after) return reply;
          this.pastUs.add(source.log.id);
        }
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
      }
      this.source = undefined;
      await view.sleep(source ? RETRY_PAUSE : RETRY_PAUSE * 100).catch(() => {});
    }
  }

  /** Older generations are dropped whole, so only the current one is told. */
  pop(version: number): void {
    const generation = this.generations()?.at(-1);
    for (const log of generation ? this.replicas(generation) : []) {
      this.host.transport.notify(log, LogService.pop, { tag: this.server.id, version });
    }
  }

  /** A recovery carries over only the mutations of listed servers, so one that is not listed must not read on. */
  private generations(): readonly Generation[] | undefined {
    const { database } = this.info.value;
    const listed = database?.settings.servers.some(({ tag }) => tag === this.server.id);
    return listed && database?.id === this.server.databaseId ? database.generations : undefined;
  }

  private replicas(generation: Generation): Endpoint[] {
    const team = logTeamOf(generation, this.server.id).map((i) => generation.logs[i]!.id);
    return runningEndpoints(this.info.value.workers, 'logs').filter(({ id }) => team.includes(id));
  }

  private choose(after: number): LogCursor['source'] {
    const generations = this.generations();
    if (!generations) return undefined;
    const index = generations.findLastIndex((generation) => generation.after <= after);
    const generation = generations[index];
    if (!generation || logTeamOf(generation, this.server.id).every((i) => this.pastUs.has(generation.logs[i]!.id))) {
      throw new Damaged(`Storage server ${formatId(this.server.id)} is at version ${after}, older than the logs reach`);
    }
    const through = generations[index + 1]?.after;
    if (through !== undefined) this.host.runtime.reached('storage read an old generation');
    const [log] = shuffled(this.host.runtime.random, this.replicas(generation)).filter(
      ({ id }) => !this.pastUs.has(id),
    );
    return log && { log, through };
  }
}
