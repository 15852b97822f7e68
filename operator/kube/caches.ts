import type { KubernetesObject } from '@kubernetes/client-node';
import type { Logger } from 'pino';
import { GROUP } from '../api/fields.js';
import { LABEL } from '../cluster/names.js';
import type { Kind, KubeClient, Stored } from './client.js';
import { Informer } from './informer.js';
import { OURS } from './ownership.js';

type Listener = (object: Stored) => void;

const named = (namespace: string, name: string) => `${namespace}/${name}`;
const ofCluster = (namespace: string, cluster: string) => `${namespace}:${cluster}`;

function keysOf({ metadata: { namespace, name, labels } }: Stored): string[] {
  const cluster = labels?.[LABEL.cluster];
  return [namespace, named(namespace, name), ...(cluster ? [ofCluster(namespace, cluster)] : [])];
}

/**
 * One informer for each kind, shared by the controllers. It holds every resource of the operator's own API group,
 * and of other kinds only the objects that carry the operator's label.
 */
export class Caches {
  private readonly entries = new Map<Kind, { informer: Informer; listeners: Listener[] }>();

  /** With no namespace, all of them. */
  constructor(
    private readonly client: KubeClient,
    private readonly logger: Logger,
    private readonly namespace?: string,
  ) {}

  /** Must come before `run`. */
  follow(kind: Kind, listener: Listener): void {
    if (!this.entries.has(kind)) {
      const { client, logger, namespace } = this;
      const listeners: Listener[] = [];
      const informer = new Informer(kind, {
        client,
        logger,
        scope: { namespace, labelSelector: kind.apiVersion.startsWith(`${GROUP}/`) ? undefined : OURS },
        keysOf,
        onChange: (object) => listeners.forEach((each) => each(object)),
      });
      this.entries.set(kind, { informer, listeners });
    }
    this.entries.get(kind)!.listeners.push(listener);
  }

  async run(signal: AbortSignal): Promise<void> {
    await Promise.all([...this.entries.values()].map(({ informer }) => informer.run(signal)));
  }

  isSynced(kind: Kind): boolean {
    return this.entries.get(kind)!.informer.synced;
  }

  /** Sorted by name. With `cluster`, only those that carry its label. */
  list<T extends KubernetesObject>(kind: Kind<T>, namespace: string, cluster?: string): Stored<T>[] {
    return this.find(kind, cluster === undefined ? namespace : ofCluster(namespace, cluster));
  }

  get<T extends KubernetesObject>(kind: Kind<T>, namespace: string, name: string | undefined): Stored<T> | undefined {
    return name === undefined ? undefined : this.find(kind, named(namespace, name))[0];
  }

  catchUp(kind: Kind, object: Stored): Promise<void> {
    return this.entries.get(kind)!.informer.catchUp(object);
  }

  private find<T extends KubernetesObject>(kind: Kind<T>, key: string): Stored<T>[] {
    return this.entries.get(kind)!.informer.objectsOf(key) as Stored<T>[];
  }
}
