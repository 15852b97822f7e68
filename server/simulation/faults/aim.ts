// When a fault strikes, and whom. Blind chance rarely hits the few milliseconds in which a protocol is half done.
import type { Scope } from '../../runtime/scope.js';
import type { ServerMachine } from '../cluster/server-machine.js';
import type { SimCluster } from '../cluster/sim-cluster.js';
import type { Stage } from '../stage.js';
import type { SimProcess } from '../world/process.js';
import type { TraceEvent } from '../world/world.js';

const AMBUSH_LIMIT = 3000;

export function announce({ scope }: Stage, fault: string, victims: readonly ServerMachine[] = [], detail?: string) {
  const machines = victims.map(({ machine }) => machine.name).join(',') || undefined;
  scope.runtime.trace.warn('Injected', { fault, machines, detail });
}

/** Waits for a time in the range, with short ones as likely as long ones. */
export const linger = ({ scope, dice }: Stage, least: number, most: number) => scope.sleep(dice.spread(least, most));

/** The next server to trace an event or take a rare path, if one does in time. The rarer the path, the likelier. */
function ambush({ scope, world, dice, cluster }: Stage): Promise<ServerMachine | undefined> {
  const wait = (waiting: Scope) =>
    waiting.wait<ServerMachine>((resolve) => {
      const spring = (process: SimProcess, chance: number) => {
        const server = cluster.servers.find(({ machine }) => machine === process.machine);
        if (server && dice.chance(chance)) resolve(server);
      };
      const onEvent = ({ process }: TraceEvent) => spring(process, 0.25);
      const onPath = (process: SimProcess, path: string) => spring(process, 3 / (3 + world.coverage.get(path)!));
      world.observers.add(onEvent);
      world.pathObservers.add(onPath);
      waiting.onClose(() => world.observers.delete(onEvent) && world.pathObservers.delete(onPath));
    });
  return scope.attempt(wait, AMBUSH_LIMIT);
}

/** Waits until some process takes the path, but no longer than `limit`. */
export async function awaitPath({ scope, world }: Stage, path: string, limit: number): Promise<void> {
  const wait = (waiting: Scope) =>
    waiting.wait<void>((resolve) => {
      const observer = (_: SimProcess, taken: string) => taken === path && resolve();
      world.pathObservers.add(observer);
      waiting.onClose(() => world.pathObservers.delete(observer));
    });
  await scope.attempt(wait, limit);
}

/** Ends the generation, with no other harm. */
function provokeRecovery({ world, cluster }: Stage): void {
  const { roles, database } = cluster.info;
  const addresses = [roles?.sequencer.address, database?.generations.at(-1)?.logs.at(-1)?.address];
  for (const socket of [...world.network.sockets]) if (addresses.includes(socket.remoteAddress)) socket.reset();
}

/**
 * Waits until commits are under way, or perhaps a recovery, or until some server has just done something of note, and
 * then gives that one.
 */
export async function awaitMoment(stage: Stage): Promise<ServerMachine | undefined> {
  const { dice, tempo, scope } = stage;
  const moment = dice.one(['commits', 'commits', 'recovery', 'event', 'event']);
  if (moment !== 'event') {
    const lead = dice.between(10, 50);
    tempo.rush(lead + 10);
    await scope.sleep(lead);
    if (moment === 'commits') return undefined;
    announce(stage, 'recovery provoked');
    provokeRecovery(stage);
  }
  const actor = await ambush(stage);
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
