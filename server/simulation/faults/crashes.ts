import { kill } from '../../client/management/processes.js';
import type { ServerMachine } from '../cluster/server-machine.js';
import type { Mishap, Stage } from '../stage.js';
import { aim, announce, linger } from './aim.js';

const processesOf = (servers: readonly ServerMachine[]) => servers.flatMap(({ machine }) => [...machine.processes]);

export async function cutPower(stage: Stage, victims: readonly ServerMachine[]): Promise<void> {
  const { dice, cluster } = stage;
  announce(stage, 'power cut', victims);
  for (const server of victims) server.powerOff();
  const restore = async (server: ServerMachine) => {
    await linger(stage, 10, 8000);
    // A cluster file with IPs in it, or one that is about to be written, would lose track of the machine.
    server.powerOn({ newIp: (cluster.topology.dnsNames || !server.spec.stateful) && dice.chance(0.4) });
  };
  await Promise.all(victims.map(restore));
}

export const powerCut: Mishap = async (stage) => cutPower(stage, await aim(stage));

export const killProcesses: Mishap = async (stage) => {
  const victims = await aim(stage);
  announce(stage, 'kill', victims);
  for (const process of processesOf(victims)) process.kill();
  // What a killed process left unsynced must not be trusted by the next one.
  if (stage.dice.chance(0.3)) {
    await linger(stage, 100, 3000);
    await cutPower(stage, victims);
  }
};

export const killByCommand: Mishap = async (stage) => {
  const victims = await aim(stage);
  announce(stage, 'kill command', victims);
  await kill(
    stage.scope,
    stage.cluster.admin,
    victims.map((server) => server.addressOf(0)),
  );
};

export const freeze: Mishap = async (stage) => {
  const victims = await aim(stage);
  const processes = processesOf(victims);
  announce(stage, 'freeze', victims);
  for (const process of processes) process.freeze();
  await linger(stage, 300, 10_000);
  for (const process of processes) process.thaw();
};

export const jumpClock: Mishap = async (stage) => {
  const victims = await aim(stage);
  announce(stage, 'wall clock jump', victims);
  for (const { machine } of victims) machine.clockError += stage.dice.between(-3_600_000, 3_600_000);
};
