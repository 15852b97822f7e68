import type { Clock } from '../runtime/runtime.js';

/** How much of a second's allowance may be saved up for a burst. */
const BURST_SECONDS = 0.25;

/** Spends an allowance of transactions a second. A large request may overdraw it, and those after it then wait. */
export class Budget {
  private balance = 0;
  private time: number;

  /** An undefined rate is no limit. */
  constructor(
    private readonly clock: Clock,
    public rate: number | undefined,
  ) {
    this.time = clock.now();
  }

  get available(): boolean {
    if (this.rate === undefined) return true;
    const now = this.clock.now();
    this.balance = Math.min(this.balance + (this.rate * (now - this.time)) / 1000, this.rate * BURST_SECONDS);
    this.time = now;
    return this.balance >= 0 && this.rate > 0;
  }

  spend(transactions: number): void {
    this.balance = this.rate === undefined ? 0 : this.balance - transactions;
  }
}
