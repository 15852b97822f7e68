import type { Mishap } from '../stage.js';
import { aim, announce, awaitMoment, linger, serversAt } from './aim.js';

const RECOVERY_LIMIT = 5000;

/** Some clients may end up on the small side too, where they go on believing what they last heard. */
export const partition: Mishap = async (stage) => {
  const { dice, world, cluster } = stage;
  const victims = await aim(stage);
  const direction = dice.one(['both', 'both', 'incoming', 'outgoing'] as const);
  const side = [...victims, ...dice.some(cluster.clients, dice.int(0, 1))].map(({ machine }) => machine);
  announce(stage, 'partition', victims, direction);
  const heal = world.network.partition(side, direction);
  await linger(stage, 300, 12_000);
  heal();
};

/** Single links stall one after another, and come free in another order. */
export const clog: Mishap = async (stage) => {
  const { dice, world } = stage;
  const victims = await aim(stage);
  announce(stage, 'clog', victims);
  const stall = async () => {
    const [from, to] = dice.some([dice.one(victims).machine, dice.one(world.machines)], 2);
    await linger(stage, 0.1, 100);
    const free = world.network.block((a, b) => a === from && b === to);
    await linger(stage, 20, 6000);
    free();
  };
  await Promise.all(Array.from({ length: dice.int(2, 12) }, stall));
};

export const resetConnections: Mishap = async (stage) => {
  const { dice, world, cluster } = stage;
  const victims = await aim(stage);
  announce(stage, 'connections reset', victims);
  const machines = new Set((dice.chance(0.4) ? cluster.clients : victims).map(({ machine }) => machine));
  for (const socket of [...world.network.sockets]) {
    if (machines.has(socket.process.machine) && dice.chance(0.5)) socket.reset();
  }
};

/**
 * The controller loses its connections to the proxies, sequencer and resolvers, and knows it at once. They do not, and
 * still reach the logs, each other and the clients: for a while two generations run side by side.
 */
export const splitBrain: Mishap = async (stage) => {
  const { dice, world, cluster, tempo, scope } = stage;
  // In a rush the old proxies try to commit. In a lull they learn nothing, and go on giving read versions.
  if (dice.chance(0.5)) await awaitMoment(stage);
  const [controller] = serversAt(cluster, [cluster.admin.locator.controller.value]);
  const { roles } = cluster.info;
  if (!controller || !roles) return;
  const deposed = new Set(Object.values(roles).flatMap((role) => [role].flat().map(({ address }) => address)));
  const misled = cluster.clients.filter((client) => client !== cluster.admin && dice.chance(0.5));
  announce(stage, 'split brain', [controller]);
  for (const socket of [...world.network.sockets]) {
    const isCut = deposed.has(socket.remoteAddress) || misled.some(({ machine }) => machine === socket.remoteMachine);
    if (socket.process.machine === controller.machine && isCut) socket.sever();
  }
  const { info } = cluster.admin.cluster;
  const isNew = (id: number) => roles.grvProxies.every((old) => old.id !== id);
  await scope.attempt(
    (wait) => info.until(wait, ({ grvProxies }) => grvProxies.some(({ id }) => isNew(id))),
    RECOVERY_LIMIT,
  );
  tempo.rush(50);
};
