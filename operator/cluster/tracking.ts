/** What the status remembers of each group from one pass to the next. Losing it only makes the operator wait longer. */
import { failurePolicyOf } from '../api/cluster-defaults.js';
import type { GroupStatus } from '../api/cluster.js';
import { STATEFUL_CLASSES } from '../api/processes.js';
import { rfc3339 } from '../kube/time.js';
import { databaseOf } from './evidence.js';
import type { Group } from './groups.js';
import { LABEL } from './names.js';
import type { Picture } from './picture.js';

/** Whether a group is missing now, and was already that many seconds ago. */
export function isMissingFor({ now }: Picture, { joined, tracked }: Group, seconds: number): boolean {
  return !joined && now - Date.parse(tracked?.missingSince ?? '') >= seconds * 1000;
}

export function trackGroups(picture: Picture): GroupStatus[] {
  const { spec, groups, now } = picture;
  // While the database is down no group can be told from another, and none could be drained.
  const judging = databaseOf(picture) !== undefined;
  const { budget, afterSeconds } = failurePolicyOf(spec);
  let room = spec.skip ? 0 : budget - groups.filter(({ removal }) => removal === 'Failed').length;
  const present = groups.map((group): GroupStatus => {
    const { id, processClass, joined, wanted, reported, tracked } = group;
    const failed = judging && wanted && isMissingFor(picture, group, afterSeconds) && room-- > 0;
    const missingSince = tracked?.missingSince ?? (judging ? rfc3339(now) : undefined);
    return {
      processGroupID: id,
      processClass,
      faultDomain: reported[0]?.locality?.zoneid ?? tracked?.faultDomain,
      missingSince: joined || spec.hibernate ? undefined : missingSince,
      removalReason: failed ? 'Failed' : group.removal,
    };
  });
  return [...present, ...lingering(picture)];
}

/** A failed stateless pod can stay on a lost node for ever. With no volume to show its removal, only the verdict does. */
function lingering({ cluster, groups, pods }: Picture): GroupStatus[] {
  return (cluster.status?.processGroups ?? []).filter(
    ({ processGroupID, processClass, removalReason }) =>
      removalReason === 'Failed' &&
      !STATEFUL_CLASSES.some((each) => each === processClass) &&
      !groups.some(({ id }) => id === processGroupID) &&
      pods.some(({ metadata }) => metadata.labels?.[LABEL.group] === processGroupID),
  );
}
