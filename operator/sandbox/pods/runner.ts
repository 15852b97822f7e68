import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { CLAIMS, EVENTS, NAMESPACES, type Claim } from '../api/builtin-kinds.js';
import { copyOf, timestamp } from '../api/objects.js';
import { hasFinished, PODS, type Pod } from '../api/pod-kind.js';
import type { FindContainer } from '../api/pod-streams.js';
import type { Registry } from '../api/registry.js';
import type { Change } from '../api/store.js';
import { replaceLink } from '../files.js';
import { PACKAGE_ROOT } from './images.js';
import { PodWorker, type Machine } from './pod-worker.js';
import { Reaper } from './processes.js';
import { claimFolder } from './volumes.js';

/** How long programs get to exit when the whole sandbox stops. Their data does not depend on it. */
const SHUTDOWN_SECONDS = 5;

const removeFolder = (path: string) => rmSync(path, { recursive: true, force: true, maxRetries: 3 });

/** The sandbox's kubelet: keeps a worker for each pod, and the pods' status true. */
export class PodRunner {
  private readonly workers = new Map<string, PodWorker>();
  private readonly runs = new Set<Promise<void>>();
  private readonly machine: Machine;
  private readonly deletedClaims = new Set<Claim>();

  /** `changed` asks for a call of `reconcile`. */
  constructor(
    private readonly registry: Registry,
    parts: Pick<Machine, 'layout' | 'images' | 'addresses' | 'changed'>,
  ) {
    const { store } = registry;
    const { pods } = parts.layout;
    mkdirSync(pods, { recursive: true });
    const known = new Set(store.list(PODS).map(({ metadata }) => metadata.uid));
    for (const name of readdirSync(pods)) if (!known.has(name)) removeFolder(join(pods, name));
    // As in the image, a program in a pod can import this package.
    replaceLink(join(pods, 'node_modules', 'fdb-operator'), PACKAGE_ROOT);
    this.machine = { ...parts, store, reaper: new Reaper(), warn: (...event) => this.warn(...event) };
  }

  readonly findContainer: FindContainer = (pod, name) => this.workers.get(pod.metadata.uid)?.container(name);

  /** Data goes only on the saved deletion of its claim, never because a folder is unaccounted for. */
  noteChanges(changes: Change[]): void {
    for (const { type, object } of changes) {
      if (type === 'DELETED' && object.kind === CLAIMS.kind) this.deletedClaims.add(object as Claim);
    }
  }

  reconcile(): void {
    const pods = new Map(this.registry.store.list(PODS).map((pod) => [pod.metadata.uid, pod]));
    for (const [uid, worker] of this.workers) {
      if (pods.has(uid)) continue;
      worker.stop(0);
      if (!worker.idle) continue;
      this.workers.delete(uid);
      if (worker.address) this.machine.addresses.release(worker.address);
      removeFolder(worker.folder);
    }
    for (const claim of this.deletedClaims) removeFolder(claimFolder(this.machine.layout.claims, claim));
    this.deletedClaims.clear();

    // Pods that had an address ask for it before a new pod can be given it.
    const rank = ({ status }: Pod) => (status.podIP ? 0 : 1);
    for (const pod of [...pods.values()].sort((a, b) => rank(a) - rank(b))) this.reconcilePod(pod);
  }

  /** Ends every process. The pods' status stays as it is, for the next start. */
  async stop(): Promise<void> {
    for (const worker of this.workers.values()) worker.stop(SHUTDOWN_SECONDS);
    await Promise.all(this.runs);
    await this.machine.reaper.close();
  }

  private reconcilePod(pod: Pod): void {
    const { metadata } = pod;
    let worker = this.workers.get(metadata.uid);
    if (!worker && pod.spec.nodeName && !metadata.deletionTimestamp && !hasFinished(pod)) {
      worker = new PodWorker(pod, this.machine);
      this.workers.set(metadata.uid, worker);
      const run = worker.run().then(() => void this.runs.delete(run));
      this.runs.add(run);
    }
    if (worker) {
      worker.update(pod);
      const status = copyOf(worker.status());
      if (!isDeepStrictEqual(status, pod.status)) {
        this.registry.edit(PODS, metadata, (it) => (it.status = status), { subresource: 'status' });
      }
    }
    if (metadata.deletionTimestamp && (worker?.idle ?? true))
      this.registry.delete(PODS, metadata, { gracePeriodSeconds: 0 });
  }

  private warn(
    { apiVersion, kind, metadata: { name, namespace = '', uid } }: Pod,
    reason: string,
    message: string,
  ): void {
    const { registry } = this;
    const home = registry.store.get(NAMESPACES, { name: namespace });
    if (!home || home.metadata.deletionTimestamp) return;
    const suffix = createHash('sha256').update([uid, reason, message].join()).digest('hex').slice(0, 16);
    const metadata = { namespace, name: `${name}.${suffix}` };
    const lastTimestamp = timestamp();
    const earlier = registry.store.get(EVENTS, metadata);
    if (earlier) {
      registry.update(EVENTS, metadata, { ...earlier, lastTimestamp, count: (earlier.count ?? 0) + 1 });
      return;
    }
    registry.create(EVENTS, namespace, {
      metadata,
      involvedObject: { apiVersion, kind, namespace, name, uid },
      source: { component: 'sandbox' },
      type: 'Warning',
      reason,
      message,
      firstTimestamp: lastTimestamp,
      lastTimestamp,
      count: 1,
    });
  }
}
