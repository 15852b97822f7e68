/** What every controller does around its own observe, plan and act: follow changes, queue passes, write the status. */
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { Metrics } from '../metrics/metrics.js';
import type { Hands } from './actions.js';
import type { Caches } from './caches.js';
import { hasCode, messageOf, requireNamespace, type Kind, type KubeClient, type Stored } from './client.js';
import { announce, type Notice } from './events.js';
import type { PodExec } from './exec.js';
import type { Resource } from './kinds.js';
import type { BuiltinImage } from './pod-template.js';
import { WorkQueue } from './work-queue.js';

export interface ControllerOptions {
  readonly client: KubeClient;
  readonly caches: Caches;
  readonly exec: PodExec;
  readonly logger: Logger;
  readonly builtin: BuiltinImage;
  readonly metrics?: Metrics;
}

/** The other kinds that a controller looks at. */
export interface Interests {
  /** A change brings a pass of the resource that this label names. */
  readonly byLabel?: { readonly label: string; readonly kinds: readonly Kind[] };
  /** A change brings a pass of every resource in the namespace. */
  readonly inNamespace?: readonly Kind[];
}

/** `Memory` lasts as long as one resource and one term, so nothing that matters may be only there. */
export abstract class Controller<Status extends object, Memory> {
  private readonly kinds: readonly Kind[];
  private readonly memories = new Map<string, { uid: string; generation?: number; memory: Memory }>();
  private readonly queue: WorkQueue;

  /** `noun` is the key under which log lines name the resource. */
  constructor(
    private readonly kind: Kind<Resource<Status>>,
    private readonly noun: string,
    { byLabel, inNamespace = [] }: Interests,
    protected readonly options: ControllerOptions,
  ) {
    const { caches, logger } = options;
    this.kinds = [kind, ...(byLabel?.kinds ?? []), ...inNamespace];
    this.queue = new WorkQueue(
      (key) => this.pass(key),
      (key, error) => logger.warn({ [noun]: key }, `will try again: ${messageOf(error)}`),
    );
    const wake = ({ metadata }: Stored, name?: string) =>
      void (name && this.queue.add(`${metadata.namespace}/${name}`));
    caches.follow(kind, ({ metadata: { namespace, name, generation } }) => {
      const key = `${namespace}/${name}`;
      const handled = this.memories.get(key)?.generation;
      this.queue.add(key, { urgent: handled !== undefined && handled !== generation });
    });
    for (const each of byLabel?.kinds ?? []) {
      caches.follow(each, (object) => wake(object, object.metadata.labels?.[byLabel!.label]));
    }
    for (const each of inNamespace) {
      caches.follow(each, (object) => {
        for (const { metadata } of caches.list(kind, object.metadata.namespace)) wake(object, metadata.name);
      });
    }
  }

  get synced(): boolean {
    return this.kinds.every((kind) => this.options.caches.isSynced(kind));
  }

  /** Resolves once the passes in progress have ended. */
  stop(): Promise<void> {
    return this.queue.stop();
  }

  /** `wake` asks for another pass. */
  protected abstract newMemory(wake: () => void): Memory;

  /** One pass, also for a resource that is being deleted. Says in how many milliseconds the next is due, if at all. */
  protected abstract reconcile(
    resource: Stored<Resource<Status>>,
    memory: Memory,
    hands: Hands,
  ): Promise<number | undefined>;

  /** Writes the status if it differs, and then announces the news. */
  protected async report(resource: Stored<Resource<Status>>, status: Status, news: readonly Notice[]): Promise<void> {
    if (isDeepStrictEqual(JSON.parse(JSON.stringify(status)), resource.status)) return;
    const { client, caches } = this.options;
    try {
      await caches.catchUp(this.kind, await client.replace(this.kind, { ...resource, status }, 'status'));
    } catch (error) {
      // The resource has changed or gone, and that change brings another pass.
      if (hasCode(error, 404, 409)) return;
      throw error;
    }
    await Promise.all(news.map(this.handsFor(resource).announce));
  }

  private async pass(key: string): Promise<number | undefined> {
    if (!this.synced) return 100;
    const [namespace, name] = key.split('/');
    const { caches, metrics } = this.options;
    const resource = caches.get(this.kind, namespace!, name);
    metrics?.noteResource(this.kind, key, resource);
    if (!resource) return void this.memories.delete(key);
    const { uid, generation } = resource.metadata;
    if (this.memories.get(key)?.uid !== uid) {
      this.memories.set(key, { uid, memory: this.newMemory(() => this.queue.add(key)) });
    }
    this.memories.get(key)!.generation = generation;
    const pass = () => this.reconcile(resource, this.memories.get(key)!.memory, this.handsFor(resource));
    return metrics ? metrics.timePass(this.kind, pass) : pass();
  }

  /** They reach only into the resource's own namespace, whatever a plan makes of its fields. */
  private handsFor(resource: Stored): Hands {
    const { client, exec, caches, logger } = this.options;
    const { namespace, name } = resource.metadata;
    const subject = { [this.noun]: `${namespace}/${name}` };
    return {
      client: client.confinedTo(namespace),
      exec: async (pod, ...call) => (requireNamespace(namespace, pod.namespace), exec(pod, ...call)),
      catchUp: (kind, object) => caches.catchUp(kind, object),
      announce: (notice) => announce(client, logger.child(subject), this.kind, resource, notice),
    };
  }
}
