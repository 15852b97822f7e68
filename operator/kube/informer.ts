import type { KubernetesObject } from '@kubernetes/client-node';
import type { Logger } from 'pino';
import { hasCode, messageOf, type Kind, type KubeClient, type Scope, type Stored } from './client.js';
import { share } from './sharing.js';
import { backoff, pause } from './time.js';

interface InformerOptions {
  readonly client: KubeClient;
  readonly logger: Logger;
  readonly scope: Scope;
  /** The keys under which an object is found. */
  readonly keysOf: (object: Stored) => readonly string[];
  readonly onChange: (object: Stored) => void;
}

const CATCH_UP_LIMIT_MS = 5000;

const byName = (a: Stored, b: Stored) => (a.metadata.name < b.metadata.name ? -1 : 1);

/**
 * A cache of one kind, kept by list and watch. It may lag, but always holds a state that the API once had.
 * Its objects have parts in common, so nobody may change one.
 */
export class Informer<T extends KubernetesObject = KubernetesObject> {
  private readonly byUid = new Map<string, Stored<T>>();
  private readonly byKey = new Map<string, Set<Stored<T>>>();
  /** Kept until the set changes. */
  private readonly sorted = new WeakMap<Set<Stored<T>>, readonly Stored<T>[]>();
  private readonly waiters = new Set<() => void>();
  private version: string | undefined;
  private newest?: Stored<T>;

  constructor(
    readonly kind: Kind<T>,
    private readonly options: InformerOptions,
  ) {}

  get synced(): boolean {
    return this.version !== undefined;
  }

  objectsOf(key: string): Stored<T>[] {
    const objects = this.byKey.get(key);
    if (!objects) return [];
    if (!this.sorted.has(objects)) this.sorted.set(objects, [...objects].sort(byName));
    return [...this.sorted.get(objects)!];
  }

  /** Waits, for a few seconds at most, until the cache shows a write of ours, so that it is not planned again. */
  catchUp({ metadata }: Stored): Promise<void> {
    return new Promise((resolve) => {
      const finish = () => {
        clearTimeout(timer);
        this.waiters.delete(check);
        resolve();
      };
      const check = () => {
        if (Number(this.version) >= Number(metadata.resourceVersion)) finish();
      };
      const timer = setTimeout(finish, CATCH_UP_LIMIT_MS);
      this.waiters.add(check);
      check();
    });
  }

  async run(signal: AbortSignal): Promise<void> {
    const { logger } = this.options;
    for (let failures = 0; !signal.aborted;) {
      try {
        await this.list();
        while (!signal.aborted) {
          const started = performance.now();
          await this.watch(() => (failures = 0));
          await pause(Math.max(0, started + 1000 - performance.now()), signal);
        }
      } catch (error) {
        if (signal.aborted) return;
        // Every failure leads to a new list: a restarted API server may not know our version any more.
        const level = hasCode(error, 410) ? 'debug' : 'warn';
        const advice = hasCode(error, 404) ? ' (are the CRDs installed?)' : '';
        logger[level](`cannot follow ${this.kind.plural}, trying again: ${messageOf(error)}${advice}`);
        await pause(backoff(++failures, 200, 5000), signal);
      }
    }
  }

  private async list(): Promise<void> {
    const { client, scope } = this.options;
    const { items, resourceVersion } = await client.list(this.kind, scope, (object) => this.slim(object));
    const listed = new Set(items);
    for (const [uid, object] of this.byUid) if (!listed.has(object)) this.remove(uid);
    for (const item of items) if (!this.byUid.has(item.metadata.uid)) this.add(item);
    this.reach(resourceVersion);
  }

  private async watch(onEvent: () => void): Promise<void> {
    for await (const { type, object } of this.options.client.watch(this.kind, this.options.scope, this.version!)) {
      const kept = type === 'ADDED' || type === 'MODIFIED' ? this.slim(object) : undefined;
      if (type !== 'BOOKMARK') this.remove(object.metadata.uid);
      if (kept) this.add(kept);
      this.reach(object.metadata.resourceVersion);
      onEvent();
    }
  }

  /** Most of a pod is the same as in the pod before it. An object that has not changed comes back as the one held. */
  private slim(object: Stored<T>): Stored<T> {
    delete object.metadata.managedFields;
    this.newest = share(share(object, this.newest), this.byUid.get(object.metadata.uid));
    return this.newest;
  }

  private add(object: Stored<T>): void {
    this.byUid.set(object.metadata.uid, object);
    for (const key of this.options.keysOf(object)) {
      const siblings = this.byKey.get(key) ?? new Set<Stored<T>>();
      this.byKey.set(key, siblings.add(object));
      this.sorted.delete(siblings);
    }
    this.options.onChange(object);
  }

  private remove(uid: string): void {
    const object = this.byUid.get(uid);
    if (!object) return;
    this.byUid.delete(uid);
    for (const key of this.options.keysOf(object)) {
      const siblings = this.byKey.get(key)!;
      siblings.delete(object);
      this.sorted.delete(siblings);
      if (siblings.size === 0) this.byKey.delete(key);
    }
    this.options.onChange(object);
  }

  private reach(version: string): void {
    this.version = version;
    for (const check of this.waiters) check();
  }
}
