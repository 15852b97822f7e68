/** What the status remembers of each group from one pass to the next. Losing it only makes the operator wait longer. */
import { failurePolicyOf } from '../api/cluster-defaults.js';
import type { GroupStatus } from '../api/cluster.js';
import { rfc3339 } from '../kube/time.js';
import { databaseOf } from './evidence.js';
import type { Group } from './groups.js';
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
  return groups.map((group) => {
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
}
