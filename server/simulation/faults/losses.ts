import { exclude, include } from '../../client/management/exclusion.js';
import { DATA_ROOT, type ServerMachine } from '../cluster/server-machine.js';
import type { Mishap, Stage } from '../stage.js';
import { announce, awaitMoment, linger } from './aim.js';
import { cutPower } from './crashes.js';
import { pickExpendable } from './margin.js';

export const byMachineId = ({ machine }: ServerMachine): string => `locality_machineid:${machine.name}`;

function withExpendable(stage: Stage, strike: (victims: ServerMachine[]) => Promise<void>): Promise<void> {
  return stage.cluster.turns.run(async () => {
    const victims = await pickExpendable(stage);
    if (victims.length === 0) return;
    await awaitMoment(stage);
    await strike(victims);
  });
}

/** New machines take their place a little later. The administrator may tell the cluster not to wait for the old. */
export const loseMachines: Mishap = (stage) =>
  withExpendable(stage, async (victims) => {
    const { scope, dice, cluster } = stage;
    announce(stage, 'machines lost', victims);
    scope.runtime.reached('machines lost for good');
    for (const server of victims) cluster.destroy(server);
    await linger(stage, 100, 8000);
    for (const { spec } of victims) cluster.addServer(spec);
    if (dice.chance(0.6)) return;
    const targets = victims.map(byMachineId);
    await exclude(scope, cluster.admin, targets, { failed: true, force: dice.chance(0.5) });
    await linger(stage, 100, 3000);
    if (dice.chance(0.5)) await include(scope, cluster.admin, targets, { failed: true });
  });

/** The machines come back empty, coordinators among them, at the same address or under the same name. */
export const loseDisks: Mishap = (stage) =>
  withExpendable(stage, async (victims) => {
    announce(stage, 'disks lost', victims);
    stage.scope.runtime.reached('disks lost for good');
    const outage = cutPower(stage, victims);
    for (const server of victims) server.replaceDisk();
    await outage;
  });

/** Flips a bit in some files of logs, storage servers and coordinators. Most are read only at a start. */
export const rot: Mishap = (stage) =>
  withExpendable(stage, async (victims) => {
    const { dice } = stage;
    for (const server of victims) {
      const { volume } = server.machine;
      const replicated = volume.pathsUnder(DATA_ROOT).filter((path) => /\/(log|storage|coordination)-/.test(path));
      for (const path of dice.some(replicated, dice.int(1, 3))) {
        announce(stage, 'bit rot', [server], path);
        volume.rot(path);
      }
    }
    if (dice.chance(0.7)) await cutPower(stage, victims);
  });
