// What a cluster can lose for good at this moment. Ask only while holding its turn, and strike before giving that up.
import { clusterKey } from '../../protocol/cluster-file.js';
import { quorumOf } from '../../protocol/locator.js';
import { type Policy, REDUNDANCY_MODES, teamSize } from '../../protocol/replication.js';
import { findShortfall, readLayout } from '../checks/replication.js';
import type { ServerMachine } from '../cluster/server-machine.js';
import type { SimCluster } from '../cluster/sim-cluster.js';
import type { Stage } from '../stage.js';

const LOOK_LIMIT = 4000;
const PICKS = 5;

/** Rot may lie unnoticed, so the copy that has it counts as lost for as long as its file exists. */
export const hasRot = ({ servers }: SimCluster): boolean => servers.some(({ machine }) => machine.volume.hasRot);

/** A process with an old cluster file finds its way through each set of coordinators since, so all of those count. */
export function coordinatorsSurvive(cluster: SimCluster, victims: readonly ServerMachine[]): boolean {
  const inUse = [
    ...cluster.servers.map((server) => server.connection),
    ...cluster.clients.map(({ locator }) => locator.connection.value),
  ].map(clusterKey);
  const oldest = cluster.connections.findIndex((connection) => inUse.includes(clusterKey(connection)));
  return cluster.connections.slice(oldest).every((connection) => {
    const hosts = connection.coordinators.map((address) => cluster.serverAt(address));
    const sound = hosts.filter((server) => server && !victims.includes(server) && !server.machine.volume.hasRot);
    return sound.length >= quorumOf(connection);
  });
}

/** Machines that the cluster has promised to survive the loss of: whole zones, or a whole hall. May be none. */
export async function pickExpendable({ scope, dice, cluster }: Stage): Promise<ServerMachine[]> {
  const { storage, log }: Record<string, Policy> = REDUNDANCY_MODES[cluster.configuration.redundancyMode];
  const tolerated = Math.min(teamSize(storage!), teamSize(log!)) - 1;
  if (tolerated === 0 || hasRot(cluster)) return [];
  const isWhole = await scope.attempt(
    async (look) => !(await findShortfall(look, cluster, await readLayout(look, cluster))),
    LOOK_LIMIT,
  );
  for (let i = 0; isWhole && i < PICKS; i++) {
    const byHall = storage!.groupBy !== undefined && dice.chance(0.5);
    const domainOf = ({ spec }: ServerMachine) => (byHall ? spec.hall : spec.zone);
    const stateful = cluster.servers.filter(({ spec }) => spec.stateful);
    const domains = dice.some(new Set(stateful.map(domainOf)), byHall ? 1 : dice.int(1, tolerated));
    const victims = cluster.servers.filter((server) => domains.includes(domainOf(server)));
    if (coordinatorsSurvive(cluster, victims)) return victims;
  }
  return [];
}
