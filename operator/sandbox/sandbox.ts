import { existsSync, renameSync, rmSync } from 'node:fs';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { destination, pino, type Logger } from 'pino';
import { customResourceDefinitions } from '../api/crds.js';
import { messageOf } from '../kube/client.js';
import { readManifests } from '../manifests/read.js';
import { startOperator } from '../run.js';
import { keepDeployments } from './api/deployments.js';
import { keepHouse } from './api/housekeeping.js';
import { keepJobs } from './api/jobs.js';
import { PODS } from './api/pod-kind.js';
import { schedule } from './api/scheduling.js';
import { API_HOST, ApiServer } from './api/server.js';
import { openRegistry } from './api/setup.js';
import { formatKubeconfig, loadCredentials, saveCredentials } from './credentials.js';
import { codeOf, SandboxFailure } from './failure.js';
import { PRIVATE_FILE, refreshFile } from './files.js';
import { holdFolder } from './folder.js';
import { instructions } from './instructions.js';
import { applyManifests } from './manifests.js';
import { isCluster, Names } from './names.js';
import { AddressPool } from './pods/addresses.js';
import { Images } from './pods/images.js';
import { PodRunner } from './pods/runner.js';
import { forgetReadiness, Progress } from './progress.js';
import { routedByAddress } from './routing.js';

const TICK_MS = 1000;

export interface SandboxOptions {
  dir: string;
  files: string[];
  /** Folders of programs, by image name. */
  images: ReadonlyMap<string, string>;
  port?: number;
  metricsPort?: number;
  print(line: string): void;
  /** Resolves when the sandbox should stop. */
  stopRequested: Promise<void>;
}

type Defer = (cleanUp: () => unknown) => void;

/** Runs a sandbox until it is told to stop or cannot go on. Either way, every process has ended afterwards. */
export async function runSandbox(options: SandboxOptions): Promise<void> {
  const cleanUps: (() => unknown)[] = [];
  try {
    await serve(options, (cleanUp) => cleanUps.unshift(cleanUp));
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}

async function serve(options: SandboxOptions, defer: Defer): Promise<void> {
  const manifests = options.files.flatMap(readManifests);
  const { layout, release } = await holdFolder(options.dir);
  defer(release);
  const registry = openRegistry(layout.state, customResourceDefinitions(), (kind) =>
    routedByAddress(kind, options.images),
  );
  const { store } = registry;
  // A failure to save is reported through `failed`.
  defer(() => store.saved().catch(() => {}));
  const failed = new Promise<Error>((resolve) => store.on('error', resolve));
  forgetReadiness(registry);
  applyManifests(registry, manifests);

  const credentials = await loadCredentials(layout.credentials);
  const addresses = await AddressPool.claim(store.list(PODS).flatMap(({ status }) => status.podIP ?? []));
  defer(() => addresses.close());
  const logger = openLog(layout.log);
  const runner = new PodRunner(registry, {
    layout,
    addresses,
    images: new Images(layout.images, options.images),
    changed: () => loop.wake(),
  });
  defer(() => runner.stop());
  const server = new ApiServer({ registry, credentials, logger, findContainer: runner.findContainer });
  credentials.port = await listen(server, options.port, credentials.port);
  defer(() => server.close());

  // Whatever could refuse the start has had its say. From here on things are saved and pods run.
  const names = new Names(store, layout);
  const progress = new Progress(options.print, (cluster) =>
    instructions(cluster, names.clusterFileOf(cluster), layout),
  );
  const steps = [
    () => keepHouse(registry),
    () => schedule(registry),
    () => runner.reconcile(),
    () => names.refresh(),
    () => keepDeployments(registry),
    () => keepJobs(registry),
  ];
  const loop = controlLoop(steps, (error) => {
    logger.error({ err: error }, 'A control loop of the sandbox failed');
    progress.warn('sandbox', messageOf(error));
  });
  defer(loop.stop);
  loop.run();
  store.on('changes', (changes) => {
    runner.noteChanges(changes);
    loop.wake();
  });
  await store.startSaving();
  await saveCredentials(layout.credentials, credentials);

  const kubeconfig = formatKubeconfig(credentials);
  refreshFile(layout.kubeconfig, kubeconfig);
  defer(() => rmSync(layout.kubeconfig, { force: true }));
  const kubeConfig = new KubeConfig();
  kubeConfig.loadFromString(kubeconfig);
  const metrics = options.metricsPort ? { port: options.metricsPort, address: API_HOST } : undefined;
  const start = () => startOperator({ kubeConfig, logger, metrics });
  let operator = start();
  await operator.catch((error) => {
    throw new SandboxFailure(`The operator ${messageOf(error)}.`);
  });
  const stop = async () => (await operator).stop();
  const restart = () => {
    operator = stop().then(start);
    operator.then(
      () => options.print('The operator has restarted.'),
      (error) => options.print(`The operator ${messageOf(error)}.`),
    );
  };
  process.on('SIGUSR2', restart);
  defer(() => {
    process.off('SIGUSR2', restart);
    return stop();
  });
  options.print(`The sandbox is running.\n  kubeconfig:   ${layout.kubeconfig}\n  operator log: ${layout.log}`);
  progress.report(
    store
      .all()
      .filter(isCluster)
      .map((object) => ({ type: 'ADDED', object })),
  );
  store.on('changes', (changes) => progress.report(changes));

  const failure = await Promise.race([options.stopRequested, failed]);
  if (failure) throw failure;
  options.print('Stopping the sandbox.');
}

/** The log of the run before is kept, and no older one. */
function openLog(path: string): Logger {
  if (existsSync(path)) renameSync(path, `${path}.1`);
  // A full disk is reported where state is saved.
  return pino(destination({ dest: path, mode: PRIVATE_FILE, sync: true }).on('error', () => {}));
}

async function listen(server: ApiServer, required: number | undefined, preferred: number): Promise<number> {
  try {
    return await server.listen(required ?? preferred);
  } catch (error) {
    if (required === undefined && preferred !== 0) return server.listen(0);
    const reason = codeOf(error) === 'EADDRINUSE' ? 'the port is in use' : messageOf(error);
    throw new SandboxFailure(`Cannot listen on ${API_HOST}:${required ?? 0}: ${reason}. Choose another --port.`);
  }
}

/** Runs the steps soon after each `wake`, and on a tick, which retries what failed. */
function controlLoop(steps: (() => void)[], report: (error: unknown) => void) {
  let pending: NodeJS.Immediate | undefined;
  let stopped = false;
  const run = () => {
    pending = undefined;
    if (stopped) return;
    for (const step of steps) {
      try {
        step();
      } catch (error) {
        report(error);
      }
    }
  };
  const wake = () => void (pending ??= setImmediate(run));
  const tick = setInterval(wake, TICK_MS);
  const stop = () => {
    stopped = true;
    clearInterval(tick);
  };
  return { run, wake, stop };
}
