// What a cluster can lose for good at this moment. Ask only while holding its turn, and strike before giving that up.
import { probeCoordinators } from '../../client/management/status.js';
import { clusterKey, type ConnectionString } from '../../protocol/cluster-file.js';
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

/** A process with an old cluster file finds its way through each set of coordinators since, so all of those are in use. */
function connectionsInUse({ servers, clients, connections }: SimCluster): ConnectionString[] {
  const held = [
    ...servers.map((server) => server.connection),
    ...clients.map(({ locator }) => locator.connection.value),
  ];
  const keys = held.map(clusterKey);
  return connections.slice(connections.findIndex((connection) => keys.includes(clusterKey(connection))));
}

/** Gives the test of whether the coordinators can do without some machines. Only those that hold the state count. */
export async function surveyCoordinators({
  scope,
  cluster,
}: Stage): Promise<(victims: readonly ServerMachine[]) => boolean> {
  const survey = async (connection: ConnectionString) => {
    const probed = await probeCoordinators(scope, cluster.admin.host, connection);
    const holders = probed.flatMap(({ address, reply }) => (reply?.has && cluster.serverAt(address)) ?? []);
    const sound = holders.filter(({ machine }) => !machine.volume.hasRot);
    return (victims: readonly ServerMachine[]) =>
      !connection.coordinators.some((address) => victims.includes(cluster.serverAt(address)!)) ||
      sound.filter((server) => !victims.includes(server)).length >= quorumOf(connection);
  };
  const tests = await Promise.all(connectionsInUse(cluster).map(survey));
  return (victims) => tests.every((test) => test(victims));
}

/** Machines that the cluster has promised to survive the loss of: whole zones, or a whole hall. May be none. */
export async function pickExpendable(stage: Stage): Promise<ServerMachine[]> {
  const { scope, dice, cluster } = stage;
  const { storage, log }: Record<string, Policy> = REDUNDANCY_MODES[cluster.configuration.redundancyMode];
  const tolerated = Math.min(teamSize(storage!), teamSize(log!)) - 1;
  if (tolerated === 0 || hasRot(cluster)) return [];
  const isWhole = await scope.attempt(
    async (look) => !(await findShortfall(look, cluster, await readLayout(look, cluster))),
    LOOK_LIMIT,
  );
  if (!isWhole) return [];
  const coordinatorsSurvive = await surveyCoordinators(stage);
  for (let i = 0; i < PICKS; i++) {
    const byHall = storage!.groupBy !== undefined && dice.chance(0.5);
    const domainOf = ({ spec }: ServerMachine) => (byHall ? spec.hall : spec.zone);
    const stateful = cluster.servers.filter(({ spec }) => spec.stateful);
    const domains = dice.some(new Set(stateful.map(domainOf)), byHall ? 1 : dice.int(1, tolerated));
    const victims = cluster.servers.filter((server) => domains.includes(domainOf(server)));
    if (coordinatorsSurvive(victims)) return victims;
  }
  return [];
}
