/** Steps that make, annotate and grow volumes. None of them deletes one on which a server has run. */
import { clusterKey, parseConnectionString } from '../../../server/protocol/cluster-file.js';
import { isAvailable, showsDatabase } from '../../admin/status.js';
import { VOLUME } from '../../kube/kinds.js';
import { bytesOf } from '../../kube/quantity.js';
import { volumeSize } from '../built-from.js';
import { toGrow } from '../changes.js';
import { connectionRecord, coordinatorsOf } from '../coordinators.js';
import { ANNOTATION } from '../names.js';
import { buildVolume, ownerReference } from '../objects.js';
import { evidenceOf, type Picture } from '../picture.js';
import { isDraft, recordAnnotations, revised, type DatabaseRecord } from '../record.js';
import type { Action, Step } from '../step.js';
import { create, missing, patchIfNeeded } from './objects.js';

export const createVolumes: Step = (picture) => {
  const { record, groups } = picture;
  const actions = groups
    .filter(({ wanted, stateful, volume, pod }) => wanted && stateful && !volume && !pod?.metadata.deletionTimestamp)
    .map((group): Action => {
      const volume = buildVolume(picture, group);
      const wasCoordinator = coordinatorsOf(picture).some((each) => each.group === group);
      // If `configure new` went through unrecorded, a coordinator that has lost its volume cannot refuse a second one.
      const awaiting = !record.created && !wasCoordinator;
      const notes = Object.entries(recordAnnotations(record, group.servers)).filter(([, value]) => value !== null);
      Object.assign(
        volume.metadata!.annotations!,
        Object.fromEntries(notes),
        awaiting && { [ANNOTATION.awaitingDatabase]: 'true' },
      );
      const message = `the coordinator ${group.podName} has lost its volume, and gets an empty one`;
      return {
        ...create(VOLUME, volume),
        ...(wasCoordinator && { notice: { reason: 'VolumeLost', message, warning: true } }),
      };
    });
  return { actions };
};

/** Until there is a connection string no server has started, so these volumes are empty. */
export const discardDrafts: Step = ({ record, groups }) => ({
  actions: groups.flatMap(({ wanted, pod, volume }): Action[] =>
    isDraft(record) && !wanted && !pod && volume ? [{ type: 'delete', kind: VOLUME, object: volume }] : [],
  ),
});

/** The record, brought up to date with what the database says, whoever has changed the coordinators. */
function latestRecord(picture: Picture): DatabaseRecord {
  const { record } = picture;
  const status = evidenceOf(picture);
  if (!status || !record.connectionString) return record;
  const latest = { ...record, created: record.created || showsDatabase(status) };
  const reported = isAvailable(status) ? status.cluster?.connection_string : undefined;
  if (!reported) return latest;
  const keyOf = (text: string) => clusterKey(parseConnectionString(text));
  if (record.unproven || keyOf(reported) !== keyOf(record.connectionString)) {
    return revised(latest, { ...connectionRecord(picture, reported), unproven: false });
  }
  // A record that was rebuilt from the status does not say whose the IPs are.
  return {
    ...latest,
    coordinators: record.coordinators ?? connectionRecord(picture, record.connectionString).coordinators,
  };
}

export function recordOnVolumes(picture: Picture, record: DatabaseRecord): Action[] {
  const owner = ownerReference(picture);
  const owned = picture.spec.deletionPolicy === 'Delete';
  return picture.groups.flatMap((group) => {
    if (!group.volume) return [];
    const { labels, annotations } = buildVolume(picture, group).metadata!;
    const { [ANNOTATION.builtFrom]: _builtFrom, [ANNOTATION.size]: _size, ...users } = annotations!;
    const actual = group.volume.metadata;
    const others = (actual.ownerReferences ?? []).filter(({ uid }) => uid !== owner.uid);
    const isOwned = others.length < (actual.ownerReferences?.length ?? 0);
    const metadata = {
      labels: missing(labels, actual.labels),
      annotations: missing({ ...users, ...recordAnnotations(record, group.servers) }, actual.annotations),
      ownerReferences: owned === isOwned ? undefined : [...others, ...(owned ? [owner] : [])],
    };
    // A revision is written over the volume as it was seen, never over a later one.
    const guard = metadata.annotations?.[ANNOTATION.revision] && { resourceVersion: actual.resourceVersion };
    return patchIfNeeded(VOLUME, group.volume, { ...metadata, ...(guard || {}) });
  });
}

const recordingActions = (picture: Picture) => recordOnVolumes(picture, latestRecord(picture));

export const keepVolumes: Step = (picture) => ({ actions: recordingActions(picture) });

/** The steps after this one may take the record to be true, and to outlast the loss of any volume. */
export const awaitRecord: Step = (picture) => ({ halt: recordingActions(picture).length > 0 });

export const growVolumes: Step = (picture) => ({
  actions: toGrow(picture).flatMap(({ volume, processClass, podName }): Action[] => {
    const size = volumeSize(picture.spec, processClass);
    if (bytesOf(volume!.spec?.resources?.requests?.storage) >= bytesOf(size)) return [];
    const notice = { reason: 'VolumeGrown', message: `asked for ${size} for the volume of ${podName}` };
    return [{ type: 'growVolume', volume: volume!, size, notice }];
  }),
});
