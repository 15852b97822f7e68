import { invariant } from '../../runtime/faults.js';
import { SimProcess } from './process.js';
import { Volume } from './volume.js';
import type { World } from './world.js';

export class Machine {
  ip: string;
  up = true;
  readonly volume: Volume;
  readonly processes = new Set<SimProcess>();
  /** How far its wall clock is off. */
  clockError: number;

  constructor(
    readonly world: World,
    readonly name: string,
  ) {
    this.ip = world.network.assignIp(this);
    this.volume = new Volume(world.dice);
    this.clockError = world.dice.between(-2000, 2000);
  }

  start(name = this.name): SimProcess {
    invariant(this.up, 'a process starts on a machine that is up');
    const process = new SimProcess(this, name);
    this.processes.add(process);
    return process;
  }

  /** Its peers hear nothing of it, and its disk is sure to keep only what was synced. */
  powerOff(): void {
    this.up = false;
    for (const process of [...this.processes]) process.kill();
    this.volume.losePower();
  }

  /** With `newIp`, as a pod that is made anew: nothing answers at the old address. */
  powerOn({ newIp = false } = {}): void {
    invariant(!this.up, 'a machine that starts was off');
    if (newIp) this.ip = this.world.network.assignIp(this);
    this.up = true;
  }
}
