import { setMaxListeners } from 'node:events';
import type { KubeConfig } from '@kubernetes/client-node';
import type { Logger } from 'pino';
import { DEFAULT_IMAGE } from './admin/engines.js';
import { BackupController } from './backup/controller.js';
import { ClusterController } from './cluster/controller.js';
import { Caches } from './kube/caches.js';
import { KubeClient, termUntil, type Term } from './kube/client.js';
import { podExec } from './kube/exec.js';
import { serveHealth, type Endpoint } from './kube/health.js';
import { LeaderElection, type LeaseOptions } from './kube/leader.js';
import type { BuiltinImage } from './kube/pod-template.js';
import { Metrics } from './metrics/metrics.js';
import { ReplicationController } from './replication/controller.js';
import { RestoreController } from './restore/controller.js';
import { SnapshotController } from './snapshot/controller.js';
import { SnapshotRestoreController } from './snapshot/restore/controller.js';
import { SnapshotScheduler } from './snapshot/schedule.js';

const CONTROLLERS = [
  ClusterController,
  BackupController,
  RestoreController,
  SnapshotController,
  SnapshotScheduler,
  SnapshotRestoreController,
  ReplicationController,
];

export interface OperatorOptions extends Partial<BuiltinImage> {
  readonly kubeConfig: KubeConfig;
  readonly logger: Logger;
  /** Left out or empty, every namespace. */
  readonly namespaces?: readonly string[];
  /** Left out, this must be the only operator for its namespaces. */
  readonly lease?: LeaseOptions;
  readonly health?: Endpoint;
  readonly metrics?: Endpoint;
}

/** Starts the controllers. They keep trying until the API and the CRDs are there. */
export async function startOperator(options: OperatorOptions): Promise<{ stop(): Promise<void> }> {
  const { kubeConfig, logger, image = DEFAULT_IMAGE, imagePullPolicy, imagePullSecrets } = options;
  const namespaces = options.namespaces?.length ? [...new Set(options.namespaces)] : [undefined];
  const builtin = { image, imagePullPolicy, imagePullSecrets };
  const metrics = new Metrics();
  let controllers: InstanceType<(typeof CONTROLLERS)[number]>[] = [];

  // Each term starts from empty caches, and each namespace has its own, so that a forbidden one holds up no other.
  const lead = async (term: Term) => {
    const shared = { client: new KubeClient(kubeConfig, term), exec: podExec(kubeConfig, term), logger, builtin };
    const allCaches = namespaces.map((namespace) => new Caches(shared.client, logger, namespace));
    controllers = allCaches.flatMap((caches) => CONTROLLERS.map((Each) => new Each({ ...shared, caches, metrics })));
    metrics.beginTerm();
    await Promise.all(allCaches.map((caches) => caches.run(term.signal)));
    await Promise.all(controllers.map((controller) => controller.stop()));
    controllers = [];
    metrics.endTerm();
  };

  const election = options.lease && new LeaderElection(kubeConfig, options.lease, logger);
  const isReady = () => (election?.connected ?? true) && controllers.every(({ synced }) => synced);
  const servers = [
    options.health && (await serveHealth(options.health, isReady)),
    options.metrics && (await metrics.serve(options.metrics)),
  ];
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const running = election ? election.run(stopping.signal, lead) : lead(termUntil(stopping.signal));
  return {
    async stop() {
      stopping.abort(new Error('the operator is stopping'));
      await running;
      for (const server of servers) server?.close().closeAllConnections();
    },
  };
}
