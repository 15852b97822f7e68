import type { Mishap } from '../stage.js';
import * as administration from './administration.js';
import { freeze, jumpClock, killByCommand, killProcesses, powerCut } from './crashes.js';
import { failingDisks, fullDisks, slowDisks } from './disks.js';
import { loseDisks, loseMachines, rot } from './losses.js';
import { clog, partition, resetConnections, splitBrain } from './network.js';

/** Each with the share of seeds that use it. Few kinds at a time go deeper than all kinds at once. */
export const FAULTS: Record<string, readonly [mishap: Mishap, share: number]> = {
  powerCut: [powerCut, 0.7],
  killProcesses: [killProcesses, 0.5],
  killByCommand: [killByCommand, 0.1],
  freeze: [freeze, 0.25],
  jumpClock: [jumpClock, 0.05],
  partition: [partition, 0.4],
  clog: [clog, 0.3],
  resetConnections: [resetConnections, 0.25],
  splitBrain: [splitBrain, 0.5],
  slowDisks: [slowDisks, 0.25],
  fullDisks: [fullDisks, 0.2],
  failingDisks: [failingDisks, 0.15],
  loseMachines: [loseMachines, 0.3],
  loseDisks: [loseDisks, 0.2],
  rot: [rot, 0.2],
  changeConfiguration: [administration.changeConfiguration, 0.4],
  crashAfterMove: [administration.crashAfterMove, 0.2],
  lowerModeInOutage: [administration.lowerModeInOutage, 0.15],
  newCoordinators: [administration.newCoordinators, 0.3],
  replaceMachine: [administration.replaceMachine, 0.25],
  excludeForAWhile: [administration.excludeForAWhile, 0.25],
  changeClass: [administration.changeClass, 0.15],
  lock: [administration.lock, 0.1],
  maintenance: [administration.maintenance, 0.1],
  askForStatus: [administration.askForStatus, 0.2],
};
