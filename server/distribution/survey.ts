import { type ClusterInfo, runningEndpoints } from '../protocol/cluster-info.js';
import type { Host } from '../protocol/host.js';
import type { LogReport, StorageReport } from '../protocol/reports.js';
import type { Endpoint, Method } from '../protocol/rpc/service.js';
import { LogService } from '../protocol/services/log.js';
import { StorageService } from '../protocol/services/storage.js';
import type { Tag } from '../protocol/shards.js';
import type { Scope } from '../runtime/scope.js';
import { Watched } from '../runtime/watched.js';

const POLL_INTERVAL = 500;
/** The first look does not wait longer than this for a server that is slow to answer. */
const FIRST_LOOK_LIMIT = 300;

/** Keeps a recent report from every storage server and current log that answers. */
export class Survey {
  readonly storage = new Map<Tag, StorageReport>();
  readonly logs = new Map<number, LogReport>();
  /** Resolves once every server has had its chance to answer. */
  readonly ready: Promise<unknown>;
  private readonly startTime: number;
  private readonly progress = new Map<Tag, { version: number; time: number }>();
  /** Changes with every answer, and every failure to get one. */
  private readonly answers = new Watched(0);

  constructor(
    scope: Scope,
    private readonly host: Host,
    info: Watched<ClusterInfo>,
    logs: readonly Endpoint[],
  ) {
    this.startTime = host.runtime.clock.now();
    for (const log of logs) this.poll(scope, log, LogService.report, this.logs);
    const polls = new Map<string, Scope>();
    info.observe(scope, ({ workers }) => {
      const servers = new Map(runningEndpoints(workers, 'storage').map((each) => [`${each.id} ${each.address}`, each]));
      for (const [name, polling] of polls) if (!servers.has(name) && polls.delete(name)) polling.close();
      for (const [name, server] of servers) {
        if (!polls.has(name)) polls.set(name, this.poll(scope, server, StorageService.report, this.storage));
      }
    });
    const complete = () => this.storage.size + this.logs.size >= polls.size + logs.length;
    this.ready = scope.attempt((wait) => this.answers.until(wait, complete), FIRST_LOOK_LIMIT).catch(() => {});
  }

  /** How long the server's version has stood still, whether it is down, cut off from the logs or out of space. */
  stalledFor(tag: Tag): number {
    return this.host.runtime.clock.now() - (this.progress.get(tag)?.time ?? this.startTime);
  }

  /** Starts the clock for a server that has just been created. */
  expect(tag: Tag): void {
    this.progress.set(tag, { version: 0, time: this.host.runtime.clock.now() });
  }

  private poll<Report extends LogReport | StorageReport>(
    scope: Scope,
    server: Endpoint,
    method: Method<void, Report>,
    reports: Map<number, Report>,
  ): Scope {
    const { runtime, transport, knobs } = this.host;
    const polling = scope.child();
    polling.onClose(() => reports.delete(server.id));
    polling.spawn('survey', async () => {
      for (; ; await polling.tick(POLL_INTERVAL)) {
        const report = await polling.attempt(
          (wait) => transport.call(server, method, undefined, wait),
          knobs.failureTimeoutMs,
        );
        polling.throwIfClosed();
        if (report) reports.set(server.id, report);
        else reports.delete(server.id);
        if (report?.role === 'storage' && report.version > (this.progress.get(server.id)?.version ?? 0)) {
          this.progress.set(server.id, { version: report.version, time: runtime.clock.now() });
        }
        this.answers.set(this.answers.value + 1);
      }
    });
    return polling;
  }
}
