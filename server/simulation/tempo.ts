import type { Scope } from '../runtime/scope.js';
import type { World } from './world/world.js';

/**
 * Paces the workloads. CPU is best spent on transactions that are under way when something breaks, so they amble
 * along most of the time, and rush when a fault is about to strike.
 */
export class Tempo {
  private stopped = false;
  private rushUntil = 0;
  private readonly sleepers = new Set<() => void>();

  constructor(
    private readonly world: World,
    private readonly longestPause: number,
  ) {}

  rush(duration: number): void {
    this.rushUntil = Math.max(this.rushUntil, this.world.now + duration);
    for (const wake of [...this.sleepers]) wake();
  }

  /** The steps under way are finished, and no more begin. */
  stop(): void {
    this.stopped = true;
    this.rush(0);
  }

  /** Takes step after step until `stop`. */
  async repeat(scope: Scope, step: () => Promise<unknown>): Promise<void> {
    while (!this.stopped) {
      await step();
      await this.pause(scope);
    }
  }

  private async pause(scope: Scope): Promise<void> {
    const { dice, now } = this.world;
    if (now >= this.rushUntil && !this.stopped) {
      await scope.wait<void>((resolve) => {
        const cancel = scope.runtime.clock.setTimer(dice.between(0, this.longestPause), () => wake());
        const wake = () => (this.sleepers.delete(wake), cancel(), resolve());
        this.sleepers.add(wake);
      });
    }
    await scope.sleep(dice.between(0, 5));
  }
}
