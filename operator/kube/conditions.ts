import type { Condition } from '../api/fields.js';

export type Verdict = Pick<Condition, 'status' | 'reason' | 'message'>;

/** Turns verdicts into conditions. The time of one moves only with its status, so that no change means no write. */
export function stampConditions(
  verdicts: Readonly<Record<string, Verdict>>,
  previous: readonly Condition[] | undefined,
  observedGeneration: number | undefined,
  now: Date,
): Condition[] {
  return Object.entries(verdicts).map(([type, { status, reason, message }]) => ({
    type,
    status,
    reason,
    message,
    observedGeneration,
    lastTransitionTime:
      previous?.find((old) => old.type === type && old.status === status)?.lastTransitionTime ??
      now.toISOString().replace(/\.\d+Z$/, 'Z'),
  }));
}
