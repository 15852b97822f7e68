import type { KeyRange } from '../runtime/bytes.js';
import type { RangeLimits, RangeResult } from '../runtime/runtime.js';
import type { Scope } from '../runtime/scope.js';
import { Watched } from '../runtime/watched.js';
import { type ClientInfo, NO_CLIENT_INFO } from '../protocol/cluster-info.js';
import type { Host } from '../protocol/host.js';
import { type Locator, RECONNECT_PAUSE } from '../protocol/locator.js';
import { COMPATIBLE_VERSION } from '../protocol/release.js';
import { ControllerService } from '../protocol/services/controller.js';
import type { Priority } from '../protocol/settings.js';
import { SPECIAL_KEYS_BEGIN } from '../protocol/system-keys.js';
import { DEFAULT_SETTINGS, type TxnSettings } from './options/settings.js';
import { Committer } from './routing/committer.js';
import { Locations } from './routing/locations.js';
import { Peers } from './routing/peers.js';
import { ReadVersions } from './routing/read-versions.js';
import { StorageRouter } from './routing/storage-router.js';
import { Txn } from './txn.js';

export interface TxnSetup {
  readonly systemKeys?: boolean;
  /** For the engine's own roles: allows writes to the protected keys, lifts the size limit, and implies `systemKeys`. */
  readonly internal?: boolean;
  readonly lockAware?: boolean;
  readonly priority?: Priority;
}

const SYSTEM_ACCESS = { readLimit: SPECIAL_KEYS_BEGIN, writeLimit: SPECIAL_KEYS_BEGIN };

/** A client's hold on one database: what its transactions share. All of it ends when the scope closes. */
export class Cluster {
  /** What each new transaction starts with. */
  defaults: TxnSettings = DEFAULT_SETTINGS;
  maxWatches = 10_000;
  activeWatches = 0;
  readonly readVersions: ReadVersions;
  readonly storage: StorageRouter;
  readonly committer: Committer;
  private holds = 0;
  private letExit: (() => void) | undefined;

  constructor(
    readonly scope: Scope,
    readonly host: Host,
    readonly info: Watched<ClientInfo>,
    readonly locator?: Locator,
  ) {
    const peers = (kind: keyof ClientInfo) => new Peers(scope, host, info, kind);
    const commitProxies = peers('commitProxies');
    this.readVersions = new ReadVersions(host.runtime.clock, peers('grvProxies'), locator?.refusal);
    this.storage = new StorageRouter(host.transport, peers('storage'), new Locations(commitProxies));
    this.committer = new Committer(host.runtime, commitProxies);
  }

  /** While there is no controller the last news of it stays in use, since the storage servers may well be up. */
  static connect(scope: Scope, host: Host, locator: Locator, logGroup = 'default'): Cluster {
    const info = new Watched(NO_CLIENT_INFO);
    locator.controller.follow(scope, (controller, whileCurrent) => {
      if (!controller) return;
      whileCurrent.repeat('watchClientInfo', RECONNECT_PAUSE, async (attempt) => {
        for (let known = 0; ;) {
          const request = { known, clientVersion: COMPATIBLE_VERSION, logGroup, twoListeners: true } as const;
          const news = await host.transport.call(controller, ControllerService.watchClientInfo, request, attempt);
          attempt.throwIfClosed();
          known = news.revision;
          info.update(news.info);
        }
      });
    });
    return new Cluster(scope, host, info, locator);
  }

  /** The `setup` holds for every try. */
  createTransaction(setup?: TxnSetup): Txn {
    if (!setup) return new Txn(this, this.defaults);
    const { systemKeys, internal = false, lockAware = false, priority = this.defaults.priority } = setup;
    const access = systemKeys || internal ? SYSTEM_ACCESS : {};
    const sizeLimit = internal ? Infinity : this.defaults.sizeLimit;
    return new Txn(this, {
      ...this.defaults,
      ...access,
      internal,
      sizeLimit,
      lockAware,
      readLockAware: lockAware,
      priority,
    });
  }

  /** The retry loop; commits after `body`. Rejects with `Cancelled` when `scope` closes. */
  async run<T>(scope: Scope, body: (txn: Txn) => Promise<T>, setup?: TxnSetup): Promise<T> {
    const txn = this.createTransaction(setup);
    const retryLoop = async () => {
      for (;;) {
        try {
          const result = await body(txn);
          await txn.commit();
          return result;
        } catch (error) {
          await txn.onError(error);
        }
      }
    };
    return scope.wait((resolve, reject) => {
      retryLoop().then(resolve, reject);
      return () => txn.cancel();
    });
  }

  /**
   * One page at a given version, with no transaction. Outlasts moves and dead replicas, but fails with
   * `transaction_too_old`, or with `future_version` if no replica has reached the version.
   */
  readRange(scope: Scope, version: number, range: KeyRange, limits: RangeLimits): Promise<RangeResult> {
    const reading = { readsSystemKeys: true, throwIfClosed: () => scope.throwIfClosed() };
    return scope.guard(this.storage.readRange(reading, version, range, limits));
  }

  /** Whether any call but a watch waits for an answer. */
  get busy(): boolean {
    return this.holds > this.activeWatches;
  }

  /** Keeps the program running until the matching `release`. */
  hold(): void {
    if (this.holds++ === 0) this.letExit = this.host.runtime.system.keepAlive();
  }

  release(): void {
    if (--this.holds === 0) this.letExit!();
  }
}
