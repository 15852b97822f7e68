// When a fault strikes, and whom. Blind chance rarely hits the few milliseconds in which a protocol is half done.
import type { ServerMachine } from '../cluster/server-machine.js';
import type { SimCluster } from '../cluster/sim-cluster.js';
import type { Stage } from '../stage.js';
import type { TraceEvent } from '../world/world.js';

const AMBUSH_LIMIT = 3000;

export function announce({ scope }: Stage, fault: string, victims: readonly ServerMachine[] = [], detail?: string) {
  const machines = victims.map(({ machine }) => machine.name).join(',') || undefined;
  scope.runtime.trace.warn('Injected', { fault, machines, detail });
}

/** Waits for a time in the range, with short ones as likely as long ones. */
export const linger = ({ scope, dice }: Stage, least: number, most: number) => scope.sleep(dice.spread(least, most));

/** The next event that a server traces and that passes the test, if one comes in time. */
export function ambush(stage: Stage, test: (event: TraceEvent) => boolean, limit = AMBUSH_LIMIT) {
  const { scope, world, cluster } = stage;
  const wait = (waiting: typeof scope) =>
    waiting.wait<ServerMachine>((resolve) => {
      const observer = (event: TraceEvent) => {
        const server = cluster.servers.find(({ machine }) => machine === event.process.machine);
        if (server && test(event)) resolve(server);
      };
      world.observers.add(observer);
      waiting.onClose(() => world.observers.delete(observer));
    });
  return scope.attempt(wait, limit);
}

/** Waits until commits are under way, or until some server has just done something of note, and then gives that one. */
export async function awaitMoment(stage: Stage): Promise<ServerMachine | undefined> {
  const { dice, tempo, scope } = stage;
  if (dice.chance(0.6)) {
    const lead = dice.between(10, 50);
    tempo.rush(lead + 10);
    await scope.sleep(lead);
    return undefined;
  }
  const actor = await ambush(stage, () => dice.chance(0.3));
  tempo.rush(20);
  if (dice.chance(0.7)) await linger(stage, 0.1, 30);
  return actor;
}

export function serversAt(cluster: SimCluster, places: readonly ({ address: string } | undefined)[]): ServerMachine[] {
  return [...new Set(places.flatMap((place) => (place && cluster.serverAt(place.address)) ?? []))];
}

/** Waits for a moment to strike, and gives the machines to strike then. */
export async function aim(stage: Stage): Promise<ServerMachine[]> {
  const { dice, cluster } = stage;
  const actor = await awaitMoment(stage);
  if (actor && cluster.servers.includes(actor) && dice.chance(0.6)) return [actor];
  const { roles, database } = cluster.info;
  const logs = serversAt(cluster, database?.generations.at(-1)?.logs ?? []);
  const { zone, hall } = dice.one(cluster.servers).spec;
  const groups = [
    dice.some(cluster.servers, 1),
    dice.some(cluster.servers, dice.int(2, 3)),
    cluster.servers.filter(({ spec }) => (hall ? spec.hall === hall : spec.zone === zone)),
    [...cluster.servers],
    logs,
    dice.some(logs, 1),
    serversAt(cluster, [cluster.admin.locator.controller.value]),
    dice.some(serversAt(cluster, Object.values(roles ?? {}).flat()), 1),
    dice.some(
      serversAt(
        cluster,
        cluster.connection.coordinators.map((address) => ({ address })),
      ),
      dice.int(1, 2),
    ),
  ];
  return dice.one(groups.filter((group) => group.length > 0));
}
