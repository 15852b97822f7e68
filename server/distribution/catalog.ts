// The distributor's copy of the shard map and the server list. It is their only writer: each of its transactions
// checks and rewrites the lock, so those of a deposed distributor, and any of its own that linger, cannot commit.
import type { Cluster } from '../client/cluster.js';
import type { Txn } from '../client/txn.js';
import { fdbError } from '../protocol/errors.js';
import { Priority } from '../protocol/settings.js';
import {
  fromJsonValue,
  readShards,
  serverKey,
  serverRow,
  shardRow,
  type StorageServerEntry,
  type Tag,
} from '../protocol/shards.js';
import { DISTRIBUTOR_LOCK_KEY, SERVER_LIST_PREFIX, SHARD_PREFIX } from '../protocol/system-keys.js';
import { compareBytes, prefixRange } from '../runtime/bytes.js';
import { RangeMap } from '../runtime/range-map.js';
import { formatId, randomId } from '../runtime/random.js';
import type { Scope } from '../runtime/scope.js';
import type { SizedShard } from './placement.js';

const SETUP = { internal: true, systemKeys: true, lockAware: true, priority: Priority.Immediate };

export class Catalog {
  /** In order. */
  shards: SizedShard[] = [];
  readonly servers = new Map<Tag, StorageServerEntry>();
  /** Everything here had been committed by this version. */
  version = 0;
  private readonly lock: string;

  private constructor(
    private readonly scope: Scope,
    private readonly cluster: Cluster,
  ) {
    this.lock = formatId(randomId(scope.runtime.random));
  }

  static async take(scope: Scope, cluster: Cluster): Promise<Catalog> {
    const catalog = new Catalog(scope, cluster);
    const [shards, servers] = await catalog.transact(async (txn) => {
      await txn.get(DISTRIBUTOR_LOCK_KEY);
      return Promise.all([txn.getAll(prefixRange(SHARD_PREFIX)), txn.getAll(prefixRange(SERVER_LIST_PREFIX))]);
    });
    catalog.shards = readShards(shards);
    for (const server of servers.map(([, value]) => fromJsonValue<StorageServerEntry>(value))) {
      catalog.servers.set(server.tag, server);
    }
    return catalog;
  }

  /** Each replaces whatever lies in its range. Together they must cover whole shards. */
  async putShards(shards: readonly SizedShard[]): Promise<void> {
    if (shards.length === 0) return;
    await this.write((txn) => {
      for (const shard of shards) {
        txn.clearRange({ begin: SHARD_PREFIX + shard.begin, end: SHARD_PREFIX + shard.end });
        txn.set(...shardRow(shard));
      }
    });
    const replaced = new RangeMap(false);
    for (const shard of shards) replaced.set(shard, true);
    const kept = this.shards.filter(({ begin }) => !replaced.get(begin));
    this.shards = [...kept, ...shards].sort((a, b) => compareBytes(a.begin, b.begin));
  }

  async putServers(servers: readonly StorageServerEntry[]): Promise<void> {
    if (servers.length === 0) return;
    await this.write((txn) => servers.forEach((server) => txn.set(...serverRow(server))));
    for (const server of servers) this.servers.set(server.tag, server);
  }

  async removeServers(tags: readonly Tag[]): Promise<void> {
    if (tags.length === 0) return;
    await this.write((txn) => tags.forEach((tag) => txn.clear(serverKey(tag))));
    for (const tag of tags) this.servers.delete(tag);
  }

  private write(body: (txn: Txn) => void): Promise<void> {
    return this.transact(async (txn) => {
      if ((await txn.get(DISTRIBUTOR_LOCK_KEY)) !== this.lock) throw fdbError('movekeys_conflict');
      body(txn);
    });
  }

  private async transact<T>(body: (txn: Txn) => Promise<T>): Promise<T> {
    const [result, committed] = await this.cluster.run(
      this.scope,
      async (txn) => {
        const outcome = await body(txn);
        txn.set(DISTRIBUTOR_LOCK_KEY, this.lock);
        return [outcome, txn] as const;
      },
      SETUP,
    );
    this.version = committed.committedVersion!;
    return result;
  }
}
