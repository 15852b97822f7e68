import type { Condition, UnsupportedField } from '../api/fields.js';
import type { Notice } from './events.js';
import { someOf } from './plan.js';
import { rfc3339 } from './time.js';

export type Verdict = Pick<Condition, 'status' | 'reason' | 'message'>;

interface Judged {
  readonly conditions?: readonly Condition[];
}

export const yes = (reason: string, message: string): Verdict => ({ status: 'True', reason, message });
export const no = (reason: string, message: string): Verdict => ({ status: 'False', reason, message });
export const unknown = (reason: string, message: string): Verdict => ({ status: 'Unknown', reason, message });

export function conditionOf(status: Judged | undefined, type: string): Condition | undefined {
  return status?.conditions?.find((each) => each.type === type);
}

/** The verdict for FullySupported. An invalid spec has no list of gaps. */
export function support(gaps: readonly UnsupportedField[] | undefined): Verdict {
  if (!gaps) return unknown('InvalidSpec', 'the spec is invalid');
  if (gaps.length === 0) return yes('FullySupported', 'this release acts on every field that is set');
  return no('UnsupportedField', `this release does not act on ${gaps.map(({ path }) => path).join(', ')}`);
}

/** What stands between a resource and its spec, if anything. `work` describes the actions under way. */
export function unfinished(holds: readonly Notice[], work: readonly string[]): Verdict | undefined {
  const first = holds.find(({ warning }) => warning) ?? holds[0];
  if (!first) return work.length > 0 ? no('Reconciling', `working to ${someOf(work)}`) : undefined;
  return no(first.reason, [first, ...holds.filter((each) => each !== first)].map(({ message }) => message).join('; '));
}

/**
 * The events that every resource has: warnings that its condition `type` did not show before, becoming Ready, and
 * unsupported fields. They follow from the stored status, so a restart repeats none.
 */
export function commonNews(
  before: Judged | undefined,
  after: Judged,
  holds: readonly Notice[],
  type: string,
): Notice[] {
  const news = holds.filter(({ warning, message }) => warning && !conditionOf(before, type)?.message.includes(message));
  for (const { type, status, reason, message } of after.conditions ?? []) {
    const old = conditionOf(before, type);
    if (type === 'Ready' && status === 'True' && old?.status !== 'True') news.push({ reason, message });
    if (type === 'FullySupported' && status === 'False' && old?.message !== message)
      news.push({ reason, message, warning: true });
  }
  return news;
}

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
      previous?.find((old) => old.type === type && old.status === status)?.lastTransitionTime ?? rfc3339(now.getTime()),
  }));
}
