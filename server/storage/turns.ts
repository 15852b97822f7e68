import { fdbError } from '../protocol/errors.js';

/** Lets a few tasks run at once, and a bounded number wait for that, in order. */
export class Turns {
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly atOnce: number,
    private readonly mostWaiting: number,
  ) {}

  /** Undefined if it is the caller's turn now. Each turn must be ended with `end`. */
  take(): Promise<void> | undefined {
    if (this.running < this.atOnce) return void this.running++;
    if (this.waiting.length >= this.mostWaiting) throw fdbError('server_overloaded');
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  end(): void {
    const next = this.waiting.shift();
    if (next) next();
    else this.running--;
  }
}
