// How well the data is replicated, judged from the shard map and from what the simulator has destroyed, and not by the
// cluster's own opinion of itself.
import { administer } from '../../client/management/admin.js';
import type { Placement } from '../../protocol/process.js';
import { type Policy, REDUNDANCY_MODES, selectTeam } from '../../protocol/replication.js';
import { GrvProxyService } from '../../protocol/services/commit.js';
import { Priority } from '../../protocol/settings.js';
import { fromJsonValue, readShards, type Shard, type StorageServerEntry, type Tag } from '../../protocol/shards.js';
import { SERVER_LIST_PREFIX, SHARD_PREFIX } from '../../protocol/system-keys.js';
import { prefixRange } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import type { SimCluster } from '../cluster/sim-cluster.js';

export interface Layout {
  readonly version: number;
  readonly shards: readonly Shard[];
  readonly servers: ReadonlyMap<Tag, StorageServerEntry>;
}

export function readLayout(scope: Scope, cluster: SimCluster): Promise<Layout> {
  return administer(scope, cluster.admin, async (txn) => {
    const rowsUnder = (prefix: string) => txn.getAll(prefixRange(prefix));
    const [shardRows, serverRows] = await Promise.all([rowsUnder(SHARD_PREFIX), rowsUnder(SERVER_LIST_PREFIX)]);
    const servers = serverRows.map(([, value]) => fromJsonValue<StorageServerEntry>(value));
    return {
      version: await txn.getReadVersion(),
      shards: readShards(shardRows),
      servers: new Map(servers.map((server) => [server.tag, server])),
    };
  });
}

/**
 * What keeps the cluster from having every copy that its mode promises, if anything. Fails if the generation that the
 * administrator knows of is not the live one.
 */
export async function findShortfall(scope: Scope, cluster: SimCluster, layout: Layout): Promise<string | undefined> {
  const { database, roles } = cluster.info;
  if (!database || !roles) return 'a recovery';
  const request = { priority: Priority.Immediate, transactions: 1, tags: [], lockAware: true };
  await cluster.admin.host.transport.call(roles.grvProxies[0]!, GrvProxyService.getReadVersion, request, scope);

  const policies = REDUNDANCY_MODES[cluster.configuration.redundancyMode];
  const disks = new Set(cluster.servers.map((server) => server.diskId));
  const survives = (member: Placement | undefined): member is Placement => disks.has(member?.locality.disk ?? '');
  const isWhole = (policy: Policy, team: readonly (Placement | undefined)[]) =>
    team.every(survives) && selectTeam(policy, team) !== undefined;

  for (const { epoch, logs, teams } of database.generations) {
    const members = teams.map((team) => team.map((index) => logs[index]));
    if (!members.every((team) => isWhole(policies.log, team))) return `enough logs in generation ${epoch}`;
  }
  for (const shard of layout.shards) {
    const members = [shard.owners, shard.target ?? shard.owners].map((team) =>
      team.map((tag) => layout.servers.get(tag)),
    );
    if (!members.every((team) => isWhole(policies.storage, team))) return `enough replicas of ${JSON.stringify(shard)}`;
  }
  return undefined;
}
