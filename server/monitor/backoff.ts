import type { RestartPolicy } from './programs.js';

/** The delays before one program's restarts, in seconds. */
export class Backoff {
  private next: number | undefined;

  /** After a run that lasted `ranFor` seconds. */
  delay(policy: RestartPolicy, ranFor: number): number {
    const delay = this.next === undefined || ranFor >= policy.resetInterval ? policy.initialDelay : this.next;
    this.next = Math.max(delay, 1) * policy.backoff;
    return Math.min(delay, policy.longestDelay);
  }
}
