// A server process: a coordinator if its cluster asks, a candidate for controller, and a host to the roles it is given.
import { Cluster } from '../client/cluster.js';
import { standForController } from '../controller/election.js';
import { adoptCoordinatorImage, serveCoordinator } from '../coordinator/coordinator.js';
import { LogServer } from '../log/log-server.js';
import { clusterKey, formatConnectionString } from '../protocol/cluster-file.js';
import {
  clientInfoOf,
  type ClusterInfo,
  type HostedLog,
  NO_CLIENT_INFO,
  type WorkerDescription,
} from '../protocol/cluster-info.js';
import { fdbError } from '../protocol/errors.js';
import type { Host } from '../protocol/host.js';
import { coordinatorAt, Locator } from '../protocol/locator.js';
import { Fitness } from '../protocol/process.js';
import type { ProcessReport } from '../protocol/reports.js';
import { type Caller, type Handlers, WELL_KNOWN_ID } from '../protocol/rpc/service.js';
import { Transport } from '../protocol/rpc/transport.js';
import { SERVICES } from '../protocol/services/all.js';
import { CoordinatorService } from '../protocol/services/coordinator.js';
import { type GenerationPlan, type LogSeed, type StorageSeed, WorkerService } from '../protocol/services/worker.js';
import { fitnessFor } from '../protocol/settings.js';
import { Damaged, describeError } from '../runtime/faults.js';
import { HEX, randomId, randomText } from '../runtime/random.js';
import type { Scope } from '../runtime/scope.js';
import { readSealed, writeSealed } from '../runtime/sealed-file.js';
import { Watched } from '../runtime/watched.js';
import { StorageServer } from '../storage/storage-server.js';
import { type Reporter, startGenerationRoles } from './generation-roles.js';
import { removeLeftoverImages, serveImages } from './images.js';
import { joinCluster } from './membership.js';
import type { WorkerOptions } from './options.js';
import { StatefulRoles } from './stateful-roles.js';
import { vitalsOf } from './vitals.js';

/** The data folder's format is that of its `processId` file. */
const FOLDER_FORMAT = 1;
const LOG_CLEANUP_INTERVAL = 5000;

/** Resolves once the process serves. It listens before it writes anything, and runs until the scope closes. */
export async function startWorker(scope: Scope, options: WorkerOptions): Promise<void> {
  const { runtime } = scope;
  const { knobs, publicAddress, listenAddress } = options;
  const transport = new Transport(scope, knobs.failureTimeoutMs);
  await transport.listen({ publicAddress, listenAddress, services: SERVICES, knobs });
  await new Worker(scope, { runtime, transport, knobs }, options).start(await loadProcessId(scope, options.dataFolder));
}

/** Roles are known by their own ids, so a process whose id is damaged can simply take a new one. */
async function loadProcessId({ runtime }: Scope, folder: string): Promise<string> {
  const path = `${folder}/processId`;
  try {
    const stored = await readSealed<string>(runtime.disk, path, FOLDER_FORMAT);
    if (stored !== undefined) return stored;
  } catch (error) {
    if (!(error instanceof Damaged)) throw error;
    runtime.trace.warn('FileDamaged', { error: error.message });
  }
  const id = randomText(runtime.random, 32, HEX);
  await writeSealed(runtime.disk, path, FOLDER_FORMAT, id);
  return id;
}

class Worker implements Handlers<typeof WorkerService> {
  private readonly id: number;
  private readonly info = new Watched<ClusterInfo>({ workers: [] });
  private readonly cluster: Cluster;
  private readonly logs: StatefulRoles<Omit<HostedLog, 'state'>, LogServer>;
  private readonly storage: StatefulRoles<StorageSeed, StorageServer>;
  private readonly generations = new Watched<readonly { epoch: number; roles: readonly Reporter[] }[]>([]);
  private readonly coordinatorDamage: string[] = [];
  private readonly vitals;
  private controllerId = new Watched<number | undefined>(undefined);

  constructor(
    private readonly scope: Scope,
    private readonly host: Host,
    private readonly options: WorkerOptions,
  ) {
    const { dataFolder: folder, storageMemoryBytes: memoryLimitBytes } = options;
    const { info } = this;
    this.id = randomId(host.runtime.random);
    this.vitals = vitalsOf(host, options);
    const clientInfo = new Watched(NO_CLIENT_INFO);
    info.observe(scope, (current) => clientInfo.update(clientInfoOf(current)));
    const cluster = (this.cluster = new Cluster(scope, host, clientInfo));
    this.logs = new StatefulRoles(scope, folder, 'log', (own, { id }, prefix) =>
      LogServer.start(own, host, { id, folder, prefix }),
    );
    this.storage = new StatefulRoles(scope, folder, 'storage', (own, seed, prefix) =>
      StorageServer.start(own, host, { seed, folder, prefix, memoryLimitBytes, info, cluster }),
    );
  }

  async start(processid: string): Promise<void> {
    const { scope, host, options, info, logs, storage, cluster } = this;
    const { publicAddress: address, processClass, dataFolder } = options;
    await removeLeftoverImages(host.runtime.disk, dataFolder);
    await adoptCoordinatorImage(host.runtime.disk, dataFolder, clusterKey(options.connection));
    await logs.load();
    await storage.load();
    const locality = { ...options.locality, processid, zoneid: options.locality.zoneid ?? options.locality.machineid };
    const self = { id: this.id, address, locality, processClass };
    const description = new Watched<WorkerDescription>({ ...self, logs: [], storage: [] });
    logs.list.observe(scope, (list) => description.set({ ...description.value, logs: list }));
    storage.list.observe(scope, (list) => description.set({ ...description.value, storage: list }));

    host.transport.serve(scope, WorkerService, WELL_KNOWN_ID, this);
    const coordinator = serveCoordinator(scope, host, {
      dataFolder,
      address,
      ownKey: () => clusterKey(locator.connection.value),
      onDamage: (damage) => this.coordinatorDamage.push(damage.message),
    });
    serveImages(scope, host, options, async (subject, folder) => {
      if (subject.role === 'coord') return coordinator.writeImage(folder, subject.key);
      for (const id of subject.ids) {
        if (subject.role === 'tlog') await logs.writeImage(id, folder, (log) => log.writeImage(folder, subject.end));
        else await storage.writeImage(id, folder, (server) => server.writeImage(folder));
      }
    });
    const locator = new Locator(scope, host, options.connection, options.clusterFile, (from, to) => {
      // An old coordinator may have missed the change, and be the only one that some process can reach.
      const request = { key: clusterKey(from), to: formatConnectionString(to) };
      for (const old of from.coordinators)
        host.transport.notify(coordinatorAt(old), CoordinatorService.forward, request);
    });
    joinCluster(scope, host, locator, description, info);
    const fitness = new Watched(Fitness.Never);
    info.observe(scope, ({ database }) => fitness.set(fitnessFor('controller', database?.settings, self)));
    this.controllerId = standForController(scope, host, { address, locator, fitness, cluster });
    info.observe(scope, () => this.removeSpentLogs());
    scope.repeat('log cleanup', LOG_CLEANUP_INTERVAL, async () => this.removeSpentLogs());
    host.runtime.trace.info('WorkerStarted', { address, processid, class: processClass });
  }

  createLog({ worker, seed }: { worker: number; seed: LogSeed }): Promise<void> {
    this.checkAddressee(worker);
    const { id, databaseId, epoch } = seed;
    const folder = this.options.dataFolder;
    return this.logs.create({ id, databaseId, epoch }, (own, _, prefix) =>
      LogServer.start(own, this.host, { id, folder, prefix, seed }),
    );
  }

  createStorage({ worker, seed }: { worker: number; seed: StorageSeed }): Promise<void> {
    this.checkAddressee(worker);
    return this.storage.create(seed);
  }

  removeStorage({ tag }: { tag: number }): Promise<void> {
    return this.storage.remove(tag);
  }

  async runRoles({ worker, plan }: { worker: number; plan: GenerationPlan }, { scope }: Caller): Promise<void> {
    this.checkAddressee(worker);
    const { generations, info, cluster } = this;
    const roles = startGenerationRoles(scope, this.host, plan, { address: this.options.publicAddress, info, cluster });
    const running = { epoch: plan.generation.epoch, roles };
    generations.set([...generations.value, running]);
    await scope.whenClosed();
    generations.set(generations.value.filter((other) => other !== running));
    throw fdbError('broken_promise', describeError(scope.failure));
  }

  async waitForRoles({ epoch }: { epoch: number }, caller: Caller): Promise<void> {
    await this.generations.until(caller.scope, (all) => all.some((running) => running.epoch === epoch));
  }

  async report(): Promise<ProcessReport> {
    const [vitals, logs, storage] = await Promise.all([this.vitals(), this.logs.reports(), this.storage.reports()]);
    const controller = this.controllerId.value;
    return {
      ...vitals,
      roles: [
        ...(controller === undefined ? [] : [{ role: 'cluster_controller', id: controller } as const]),
        ...this.generations.value.flatMap(({ roles }) => roles.map((role) => role.report())),
        ...logs,
        ...storage,
      ],
      messages: [
        ...this.coordinatorDamage.map((description) => ({ name: 'file_corrupt', description })),
        ...this.logs.messages(),
        ...this.storage.messages(),
      ],
    };
  }

  kill({ delay }: { delay: number }): void {
    const { clock, system, trace } = this.host.runtime;
    trace.info('KillRequested');
    clock.setTimer(delay, () => system.exit(0));
  }

  private checkAddressee(worker: number): void {
    if (worker !== this.id) throw fdbError('recruitment_failed', 'another process has this address now');
  }

  /** The coordinators have accepted a state, as recent as the log or more, that does without it. None later will differ. */
  private removeSpentLogs(): void {
    const { database } = this.info.value;
    if (!database) return;
    const listed = new Set(database.generations.flatMap(({ logs }) => logs.map(({ id }) => id)));
    for (const { id, databaseId, epoch } of this.logs.list.value) {
      const spent = databaseId === database.id && epoch <= database.generations.at(-1)!.epoch && !listed.has(id);
      if (spent) void this.logs.remove(id);
    }
  }
}
