/** Deletes the files that a backup's retention no longer needs, but never while a restore may be reading them. */
import { secondsIn } from '../api/duration.js';
import { restoreResource } from '../api/restore.js';
import type { Stored } from '../kube/client.js';
import type { RestoreObject } from '../kube/kinds.js';
import type { Step } from './act.js';
import { filesOf, type Picture } from './picture.js';
import { placeOf, storeUrl } from './store.js';

/** The restores of this backup that have not ended. */
export function readersOf({ restores, backup, store }: Picture): Stored<RestoreObject>[] {
  return restores.filter(({ metadata, spec: given, status }) => {
    const spec = restoreResource.shape.spec.safeParse(given).data;
    if (!spec || !store || status?.completionTime) return false;
    const source = storeUrl(spec, metadata.name);
    return source
      ? `${placeOf(source)}/`.startsWith(`${placeOf(store)}/`)
      : spec.backupRef?.name === backup.metadata.name;
  });
}

/** Keeps the newest snapshot that had ended by the oldest promised time, since that time is restored from it. */
export const expireOldFiles: Step = (picture) => {
  const { spec, description, agents, now, done, backup } = picture;
  const [url, pod] = [filesOf(picture), agents.running[0]];
  if (!spec.retention || !url || !pod || !description?.value) return;
  // Times are rounded down to the second.
  const promised = now - (secondsIn(spec.retention) + 1) * 1000;
  const { snapshots } = description.value;
  const kept = snapshots.findLast(({ restorable, end }) => restorable && end.time && Date.parse(end.time) <= promised);
  const expired = done.expiredBeforeVersion ?? backup.status?.backupDetails?.expiredBeforeVersion ?? 0;
  if (!kept || kept === snapshots[0] || kept.start.version <= expired) return;
  const readers = readersOf(picture).map(({ metadata }) => metadata.name);
  if (readers.length > 0) {
    return { holds: [{ reason: 'ExpiryPutOff', message: `old files are kept until restore ${readers[0]} has ended` }] };
  }
  const notice = { reason: 'Expired', message: `deleted the files that no time from ${kept.end.time} on needs` };
  return { actions: [{ type: 'expire', pod, url, kept, notice }] };
};
