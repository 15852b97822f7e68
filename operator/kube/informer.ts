import type { KubernetesObject } from '@kubernetes/client-node';
import type { Logger } from 'pino';
import { hasCode, messageOf, type Kind, type KubeClient, type Scope, type Stored } from './client.js';
import { backoff, pause } from './time.js';

interface InformerOptions {
  readonly client: KubeClient;
  readonly logger: Logger;
  readonly scope: Scope;
  /** The key under which an object is kept. */
  readonly keyOf: (object: Stored) => string | undefined;
  readonly onChange: (key: string, object: Stored) => void;
}

const CATCH_UP_LIMIT_MS = 5000;

/** A cache of one kind, kept by list and watch. It may lag, but always holds a state that the API once had. */
export class Informer<T extends KubernetesObject = KubernetesObject> {
  private readonly byUid = new Map<string, Stored<T>>();
  private readonly byKey = new Map<string, Set<Stored<T>>>();
  private readonly waiters = new Set<() => void>();
  private version: string | undefined;

  constructor(
    readonly kind: Kind<T>,
    private readonly options: InformerOptions,
  ) {}

  get synced(): boolean {
    return this.version !== undefined;
  }

  objectsOf(key: string): Stored<T>[] {
    return [...(this.byKey.get(key) ?? [])].sort((a, b) => (a.metadata.name < b.metadata.name ? -1 : 1));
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
    const { items, resourceVersion } = await this.options.client.list(this.kind, this.options.scope);
    for (const uid of [...this.byUid.keys()]) this.remove(uid);
    for (const item of items) this.add(item);
    this.reach(resourceVersion);
  }

  private async watch(onEvent: () => void): Promise<void> {
    for await (const { type, object } of this.options.client.watch(this.kind, this.options.scope, this.version!)) {
      if (type !== 'BOOKMARK') this.remove(object.metadata.uid);
      if (type === 'ADDED' || type === 'MODIFIED') this.add(object);
      this.reach(object.metadata.resourceVersion);
      onEvent();
    }
  }

  private add(object: Stored<T>): void {
    const key = this.options.keyOf(object);
    if (key === undefined) return;
    delete object.metadata.managedFields;
    this.byUid.set(object.metadata.uid, object);
    this.byKey.set(key, (this.byKey.get(key) ?? new Set<Stored<T>>()).add(object));
    this.options.onChange(key, object);
  }

  private remove(uid: string): void {
    const object = this.byUid.get(uid);
    if (!object) return;
    const key = this.options.keyOf(object)!;
    this.byUid.delete(uid);
    const siblings = this.byKey.get(key)!;
    siblings.delete(object);
    if (siblings.size === 0) this.byKey.delete(key);
    this.options.onChange(key, object);
  }

  private reach(version: string): void {
    this.version = version;
    for (const check of this.waiters) check();
  }
}
