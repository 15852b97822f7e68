import { DiskFault } from '../../runtime/faults.js';
import type { Dice } from './dice.js';
import type { SimProcess } from './process.js';

/** How long a call takes, as a share of the volume's latency. */
export enum Pace {
  Cached = 0.1,
  Sync = 1,
}

/** Makes a process's calls to the disk take time, and fail. */
export class Drive {
  readonly dice: Dice;

  constructor(readonly process: SimProcess) {
    this.dice = process.world.dice;
  }

  async read<T>(look: () => T): Promise<T> {
    await this.wait(Pace.Cached);
    return look();
  }

  /**
   * A write that fails, or that its process does not live to hear of, may still have had its effect.
   * `partialEffect` is for one that is not atomic.
   */
  async write<T>(pace: Pace, bytes: number, effect: () => T, partialEffect: () => unknown = effect): Promise<T> {
    const { process, dice } = this;
    const { volume } = process.machine;
    const interrupt = () => void (dice.chance(0.5) && partialEffect());
    process.onDeath.add(interrupt);
    await this.wait(pace);
    process.onDeath.delete(interrupt);
    const full = bytes > 0 && bytes > volume.space.freeBytes;
    if (!full && !(volume.errorRate > 0 && dice.chance(volume.errorRate))) return effect();
    interrupt();
    throw new DiskFault(full ? 'No space left on the device' : 'Input/output error');
  }

  private wait(pace: Pace): Promise<void> {
    const luck = this.dice.float();
    const delay = pace * this.process.machine.volume.latency * (luck < 0.98 ? 0.2 + 1.6 * luck : 20);
    return new Promise((resolve) => this.process.after(delay, resolve));
  }
}
