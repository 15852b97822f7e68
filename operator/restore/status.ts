/** The status of a restore. Once it has a result, that never changes. */
import { withoutSecrets } from '../../server/backup/container/url.js';
import { hasEnded } from '../admin/fdbrestore.js';
import type { RestoreStatus } from '../api/restore.js';
import { describeAction } from '../kube/actions.js';
import { commonNews, conditionOf, no, stampConditions, support, unfinished, yes } from '../kube/conditions.js';
import type { Notice } from '../kube/events.js';
import { rfc3339 } from '../kube/time.js';
import { describeCommand, FINAL_REASONS, type Plan } from './act.js';
import { isOver, tagOf, type Invalid, type Picture } from './picture.js';

export function statusOf(picture: Picture | Invalid, { actions, holds }: Plan): RestoreStatus {
  const { metadata, status: previous } = picture.restore;
  const { generation: observedGeneration } = metadata;
  if (isOver(picture)) {
    const conditions = previous?.conditions?.map((condition) => ({ ...condition, observedGeneration }));
    return { ...previous, observedGeneration, conditions };
  }
  const valid = 'problems' in picture ? undefined : picture;
  const live = valid?.live?.value;
  const now = rfc3339(picture.now);
  const failure = holds.find(({ reason }) => FINAL_REASONS.includes(reason));
  const completed = live?.state === 'completed' && picture.advanced;
  const work = actions.map((action) => describeAction({ describe: describeCommand }, action));
  const Complete = completed
    ? yes('Completed', `restored to version ${live.version}`)
    : (unfinished(failure ? [failure] : holds, work) ?? no('Deleting', 'the resource is being deleted'));
  const Failed = failure ? yes(failure.reason, failure.message) : no(Complete.reason, 'it has not failed');
  const verdicts = { Complete, Failed, FullySupported: support(valid?.gaps) };
  return {
    ...previous,
    observedGeneration,
    conditions: stampConditions(verdicts, previous?.conditions, observedGeneration, new Date(picture.now)),
    ...(live && {
      state: live.state,
      running: !hasEnded(live),
      tag: tagOf(picture),
      url: previous?.url ?? (valid.source?.url && withoutSecrets(valid.source.url)),
      version: live.version,
      progress: live.blocks,
      bytesWritten: live.bytes,
      startTime: previous?.startTime ?? now,
    }),
    ...((completed || failure) && { running: false, completionTime: now }),
  };
}

export function newsIn(before: RestoreStatus | undefined, after: RestoreStatus, { holds }: Plan): Notice[] {
  const news = commonNews(before, after, holds, 'Complete');
  const { status, reason, message } = conditionOf(after, 'Complete')!;
  return status === 'True' && !before?.completionTime ? [...news, { reason, message }] : news;
}
