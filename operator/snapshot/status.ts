/** The status of a snapshot. Once it has a result, that never changes. */
import { withoutSecrets } from '../../server/backup/container/url.js';
import type { Condition } from '../api/fields.js';
import { methodOf, type SnapshotStatus } from '../api/snapshot.js';
import { commonNews, conditionOf, no, stampConditions, unfinished, yes } from '../kube/conditions.js';
import type { Notice } from '../kube/events.js';
import { rfc3339 } from '../kube/time.js';
import { catalogOf, coordinatorShortfall, holdsImages, isOver, urlOf, type Picture } from './picture.js';
import { FINAL_REASONS, type Plan } from './plan.js';

interface Concluded {
  readonly conditions?: Condition[];
  readonly completionTime?: string;
}

/** Complete and Failed, for work that runs once. `result` is given once it has succeeded. */
export function conclusionOf(
  { status: previous, metadata: { generation } }: { status?: Concluded; metadata: { generation?: number } },
  progress: { holds: readonly Notice[]; finalReasons: readonly string[]; result?: string },
  now: number,
): Concluded & { readonly observedGeneration?: number } {
  const { holds, finalReasons, result } = progress;
  if (previous?.completionTime) {
    const conditions = previous.conditions?.map((condition) => ({ ...condition, observedGeneration: generation }));
    return { observedGeneration: generation, conditions };
  }
  const failure = holds.find(({ reason }) => finalReasons.includes(reason));
  const Complete =
    unfinished(failure ? [failure] : holds, []) ??
    (result ? yes('Completed', result) : no('Reconciling', 'it is under way'));
  const Failed = failure ? yes(failure.reason, failure.message) : no(Complete.reason, 'it has not failed');
  return {
    observedGeneration: generation,
    conditions: stampConditions({ Complete, Failed }, previous?.conditions, generation, new Date(now)),
    ...((failure || Complete.status === 'True') && { completionTime: rfc3339(now) }),
  };
}

export function newsIn(before: Concluded | undefined, after: Concluded, holds: readonly Notice[]): Notice[] {
  if (before?.completionTime) return [];
  const { status, reason, message } = conditionOf(after, 'Complete')!;
  return [...commonNews(before, after, holds, 'Complete'), ...(status === 'True' ? [{ reason, message }] : [])];
}

export function statusOf(picture: Picture, { actions, holds }: Plan): SnapshotStatus {
  const { snapshot, spec, create, now } = picture;
  const failed = holds.some(({ reason }) => FINAL_REASONS.includes(reason));
  const live = !isOver(snapshot) && !snapshot.metadata.deletionTimestamp;
  const taken = create.ended?.succeeded && !coordinatorShortfall(picture);
  const catalog = live && !failed && taken ? catalogOf(picture) : undefined;
  const result =
    catalog && actions.length === 0 ? `took ${catalog.images.length} images as snapshot ${catalog.uid}` : undefined;
  const url = urlOf(picture);
  const status = {
    ...snapshot.status,
    ...conclusionOf(snapshot, { holds, finalReasons: FINAL_REASONS, result }, now),
    method: methodOf(spec),
    url: url && withoutSecrets(url),
    ...(create.job && { startTime: rfc3339(new Date(create.job.metadata.creationTimestamp!).getTime()) }),
    holdsImages: holdsImages(picture),
    ...catalog,
  };
  // The result stands, so what holds up the removal of the images is told in a condition of its own.
  const others = status.conditions!.filter(({ type }) => type !== 'CleaningUp');
  const [hold] = isOver(snapshot) ? holds : [];
  const cleaning = hold
    ? stampConditions(
        { CleaningUp: yes(hold.reason, hold.message) },
        status.conditions,
        status.observedGeneration,
        new Date(now),
      )
    : [];
  return { ...status, conditions: [...others, ...cleaning] };
}
