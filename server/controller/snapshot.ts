// Images the storage servers, then the logs, then the coordinators. The images open as a cluster does after a power
// cut, with storage servers that are somewhat behind, because:
// - the logs drop nothing from before the first storage image until they are imaged themselves;
// - every log's image ends at the same version, which is no older than any storage image;
// - the distributor stands still, so each listed server has an image, and each owner's image has its shards;
// - the coordinated state names one generation, and is the same from start to end.
// Every hold is an open request, so it ends with the snapshot, however that ends.
import { clusterKey } from '../protocol/cluster-file.js';
import { runningEndpoints } from '../protocol/cluster-info.js';
import { describeCode, errorCode, type ErrorName, fdbError, isError } from '../protocol/errors.js';
import type { Endpoint } from '../protocol/rpc/service.js';
import { LogService } from '../protocol/services/log.js';
import {
  DistributorService,
  ImageService,
  type ImageSubject,
  type SnapshotRequest,
} from '../protocol/services/snapshot.js';
import { workerAt } from '../protocol/services/worker.js';
import type { Tag } from '../protocol/shards.js';
import { Cancelled, describeError, Fault } from '../runtime/faults.js';
import { formatId } from '../runtime/random.js';
import type { Scope } from '../runtime/scope.js';
import type { Term } from './term.js';

/** A recovery that is about to end is waited for. */
const RECOVERY_PATIENCE = 5000;
const PAUSE_LIMIT = 60_000;
/** The death of a process fails our request to it a moment before it ends the generation. */
const RECOVERY_NOTICE = 100;

export async function takeSnapshot(scope: Scope, term: Term, request: SnapshotRequest): Promise<void> {
  const { trace } = term.host.runtime;
  const recovered = () => term.info.value.roles && term.progress.phase === 'fully_recovered';
  await scope.attempt(async (wait) => {
    while (!recovered()) await wait.sleep(20);
  }, RECOVERY_PATIENCE);
  const register = term.register.value;
  if (!register || !recovered()) throw fdbError('snap_not_fully_recovered_unsupported');
  const state = register.state.value;
  const overtaken = () => term.register.value !== register || register.state.value !== state;

  trace.info('SnapshotStarted', { uid: request.uid });
  try {
    await scope.run(async (running) => {
      term.register.observe(running, () => overtaken() && running.close());
      await new Snapshot(term, request).take(running);
      // Fails if a rival has claimed the register, and follows any write of our own that an image may hold.
      await register.update((current) => current!);
      if (overtaken()) throw new Cancelled();
    });
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    trace.warn('SnapshotFailed', { uid: request.uid, error: describeError(error) });
    await scope.sleep(RECOVERY_NOTICE);
    throw overtaken() ? fdbError('snap_with_recovery_unsupported') : error;
  }
  trace.info('SnapshotTaken', { uid: request.uid });
}

/** Gives a fault the code of the step in which it happened. */
async function during<T>(step: ErrorName, address: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof Fault) || isError(error, 'snap_path_not_whitelisted')) throw error;
    const cause = error.message.replace(`${describeCode(errorCode('operation_failed'))}: `, '');
    throw fdbError(step, `${address}: ${cause}`);
  }
}

const STEPS = { storage: 'snap_storage_failed', tlog: 'snap_tlog_failed', coord: 'snap_coord_failed' } as const;

const addressesOf = (roles: readonly Endpoint[]) => [...new Set(roles.map(({ address }) => address))];
const idsAt = (roles: readonly Endpoint[], at: string) =>
  roles.flatMap(({ address, id }) => (address === at ? id : []));

class Snapshot {
  private readonly logs: readonly Endpoint[];
  private readonly distributor: Endpoint;

  constructor(
    private readonly term: Term,
    private readonly request: SnapshotRequest,
  ) {
    const { database, roles } = term.info.value;
    this.logs = database!.generations.at(-1)!.logs;
    this.distributor = roles!.distributor;
  }

  async take(scope: Scope): Promise<void> {
    const { logs } = this;
    const { connection } = this.term;
    // Before the pause: while a process is down, each retry would otherwise hold up the healing that it waits for.
    await this.checkProgram(scope, {
      storage: addressesOf(this.locate(this.term.settings.value!.servers.map(({ tag }) => tag))),
      tlog: addressesOf(logs),
      coord: connection.coordinators,
    });
    await scope.run(async (held) => {
      const storage = this.locate(await this.pauseDistributor(held));
      await this.holdLogs(held);
      await this.image(held, addressesOf(storage), (at) => ({ role: 'storage', ids: idsAt(storage, at) }));
      const end = await this.versionOnAllLogs(held, 'snap_tlog_failed');
      await this.image(held, addressesOf(logs), (at) => ({ role: 'tlog', ids: idsAt(logs, at), end }));
    });
    await this.image(scope, connection.coordinators, () => ({ role: 'coord', key: clusterKey(connection) }));
  }

  private pauseDistributor(scope: Scope): Promise<readonly Tag[]> {
    const { transport } = this.term.host;
    const { distributor } = this;
    scope.spawn('pause', () => transport.call(distributor, DistributorService.pause, undefined, scope));
    const paused = scope.within(PAUSE_LIMIT, (wait) =>
      transport.call(distributor, DistributorService.whenPaused, undefined, wait),
    );
    return during('snap_storage_failed', 'the data distributor', paused);
  }

  private locate(tags: readonly Tag[]): Endpoint[] {
    const running = runningEndpoints(this.term.workers.value, 'storage');
    return tags.map((tag) => {
      const server = running.find(({ id }) => id === tag);
      if (server) return server;
      const address = this.term.settings.value!.servers.find((each) => each.tag === tag)?.address ?? 'a new process';
      throw fdbError('snap_storage_failed', `${address}: storage server ${formatId(tag)} is down`);
    });
  }

  /** Beforehand, so that a refusal leaves no images to clean up. */
  private async checkProgram(scope: Scope, hosts: Record<ImageSubject['role'], readonly string[]>): Promise<void> {
    const { transport } = this.term.host;
    const { program } = this.request;
    const asked = new Set<string>();
    const refusing: string[] = [];
    for (const role of ['storage', 'tlog', 'coord'] as const) {
      await Promise.all(
        hosts[role].map(async (address) => {
          asked.add(address);
          const allowed = transport.call(workerAt({ address }), ImageService.allows, { program }, scope);
          if (!(await during(STEPS[role], address, allowed)) && !refusing.includes(address)) refusing.push(address);
        }),
      );
    }
    if (refusing.length === 0) return;
    const some = refusing.length < asked.size;
    throw fdbError('snap_path_not_whitelisted', some ? `not listed by ${refusing.sort().join(', ')}` : undefined);
  }

  private async holdLogs(scope: Scope): Promise<void> {
    const step = 'snap_disable_tlog_pop_failed';
    for (const log of this.logs) {
      const hold = this.term.host.transport.call(log, LogService.holdFiles, undefined, scope);
      during(step, log.address, hold).catch((error: unknown) => scope.close(error));
    }
    // Requests to one process are handled in order, so any answer proves the hold.
    await this.versionOnAllLogs(scope, step);
  }

  private async versionOnAllLogs(scope: Scope, step: ErrorName): Promise<number> {
    const { transport } = this.term.host;
    const reports = await Promise.all(
      this.logs.map((log) => during(step, log.address, transport.call(log, LogService.report, undefined, scope))),
    );
    return Math.min(...reports.map(({ version }) => version));
  }

  private async image(scope: Scope, addresses: readonly string[], subjectAt: (address: string) => ImageSubject) {
    await Promise.all(
      addresses.map((address) => {
        const request = { ...this.request, subject: subjectAt(address) };
        const taken = this.term.host.transport.call(workerAt({ address }), ImageService.takeImage, request, scope);
        return during(STEPS[request.subject.role], address, taken);
      }),
    );
  }
}
