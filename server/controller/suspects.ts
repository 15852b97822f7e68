import type { WorkerDescription } from '../protocol/cluster-info.js';
import type { Clock } from '../runtime/runtime.js';

const FIRST_SUSPICION = 5000;
const LONGEST_SUSPICION = 120_000;

/** Processes that are still members but have let a generation down, such as one with a full disk. */
export class Suspects {
  private readonly byWorker = new Map<number, { until: number; length: number }>();

  constructor(private readonly clock: Clock) {}

  /** Each offence doubles the time. */
  blame({ id }: WorkerDescription): void {
    const now = this.clock.now();
    for (const [other, { until }] of this.byWorker) if (now > until + LONGEST_SUSPICION) this.byWorker.delete(other);
    const earlier = this.byWorker.get(id);
    if (earlier && now < earlier.until) return;
    const length = earlier ? Math.min(earlier.length * 2, LONGEST_SUSPICION) : FIRST_SUSPICION;
    this.byWorker.set(id, { until: now + length, length });
  }

  trusted(workers: readonly WorkerDescription[]): WorkerDescription[] {
    const now = this.clock.now();
    return workers.filter(({ id }) => now >= (this.byWorker.get(id)?.until ?? -Infinity));
  }
}
