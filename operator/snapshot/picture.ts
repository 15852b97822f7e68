/** The result of observing a snapshot: all that its steps may look at. */
import type { V1Pod } from '@kubernetes/client-node';
import { catalog, methodOf, type Catalog, type SnapshotSpec } from '../api/snapshot.js';
import { storeUrl } from '../backup/store.js';
import type { Surroundings } from '../backup/surroundings.js';
import type { HookRequest } from '../cluster/snapshot-hook.js';
import type { Stored } from '../kube/client.js';
import { conditionOf } from '../kube/conditions.js';
import { SNAPSHOT, type SnapshotObject } from '../kube/kinds.js';
import { rfc3339 } from '../kube/time.js';
import { catalogIn, inOrder, readNote } from './catalog.js';
import { nameFor, type JobView, type Owner } from './jobs.js';
import { descriptionOf, SNAPSHOT_LABEL, type VolumeSnapshot } from './volume-snapshots.js';

/** On the Job that takes it: the source as it was then. */
export const NOTE_ANNOTATION = 'foundationdb.org/snapshot-source';

export const MOST_TRIES = 8;

/** The Job of a try at taking it, counted from 1. */
export const creatorName = (snapshot: Stored, attempt: number): string =>
  nameFor(snapshot, attempt === 1 ? 'snapshot-create' : `snapshot-create-${attempt}`);

export interface Picture extends Surroundings {
  readonly snapshot: Stored<SnapshotObject>;
  readonly spec: SnapshotSpec;
  /** The latest try, and its Job. */
  readonly attempt: number;
  readonly create: JobView;
  readonly erase: JobView;
  /** Absent for a Copy, and where there is no such API. */
  readonly volumeSnapshots?: readonly Stored<VolumeSnapshot>[];
  /** The hooks that wait for this snapshot. */
  readonly waiting: readonly { readonly pod: Stored<V1Pod>; readonly request: HookRequest }[];
}

export const ownerOf = ({ snapshot }: Picture): Owner => ({
  kind: SNAPSHOT,
  label: SNAPSHOT_LABEL,
  resource: snapshot,
});

export const isOver = ({ status }: SnapshotObject): boolean => status?.completionTime !== undefined;
export const isComplete = ({ status }: SnapshotObject): boolean => conditionOf(status, 'Complete')?.status === 'True';
export const isCopy = ({ spec }: Picture): boolean => methodOf(spec) === 'Copy';

/** It may hold a secret. */
export const urlOf = ({ spec, snapshot }: Picture) => storeUrl(spec, snapshot.metadata.name);

/** Known beforehand, so that whatever a Copy leaves can be found, and nothing else is ever removed. */
export const copyUid = ({ metadata }: Stored): string => metadata.uid.replaceAll('-', '');

export const recordedCatalog = (snapshot: SnapshotObject): Catalog | undefined =>
  catalog.safeParse(snapshot.status).data;

function partsOf({ create, volumeSnapshots = [] }: Picture) {
  const uid = /succeeded with UID (\w+)/.exec(create.ended!.output)?.[1];
  return volumeSnapshots.map(descriptionOf).filter((each) => each.uid === uid);
}

/**
 * Apple's engine reports success although it has passed over coordinators that are named by DNS, and only a majority
 * is sure to have the latest state. Says so for a Job that has ended like that.
 */
export function coordinatorShortfall(picture: Picture): string | undefined {
  const parts = picture.create.ended?.succeeded ? partsOf(picture) : [];
  if (!parts[0]) return undefined;
  const cut = parts.filter(({ image }) => image.role === 'coord').length;
  const all = parts[0].clusterFile.split(',').length;
  return 2 * cut > all ? undefined : `only ${cut} of ${all} coordinators took an image`;
}

/** For a Job that has succeeded. Throws if its output cannot be read. */
export function catalogOf(picture: Picture): Catalog {
  const { job, ended } = picture.create;
  if (isCopy(picture)) return catalogIn(ended!.output);
  const parts = partsOf(picture);
  const coordinator = parts.find(({ image }) => image.role === 'coord');
  if (!coordinator) throw new Error(`Job ${job!.metadata.name} names no snapshot whose VolumeSnapshots are there`);
  const { image: _image, ...common } = coordinator;
  return {
    ...common,
    ...readNote(job!.metadata.annotations?.[NOTE_ANNOTATION]),
    method: 'VolumeSnapshot',
    time: rfc3339(new Date(job!.metadata.creationTimestamp!).getTime()),
    images: inOrder(parts.map(({ image }) => image)),
  };
}

/** Whether the Job's pod runs, or may yet. */
export const isBusy = ({ job, pod, ended }: JobView): boolean =>
  !ended && (job !== undefined || ['Pending', 'Running'].includes(pod?.status?.phase ?? ''));

/** False only on evidence. */
export function holdsImages(picture: Picture): boolean {
  const { snapshot, create, erase, volumeSnapshots } = picture;
  const before = snapshot.status?.holdsImages === true;
  if (!isCopy(picture)) return (volumeSnapshots ?? []).length > 0;
  if (erase.ended?.succeeded) return false;
  if (create.ended && !isOver(snapshot)) {
    const { succeeded, output } = create.ended;
    const untouched = /^ERROR: /m.test(output) && !/^Taking snapshot/m.test(output);
    return succeeded || !(untouched || /^No images were left behind/m.test(output));
  }
  const lost =
    !create.job &&
    snapshot.status?.startTime !== undefined &&
    !isOver(snapshot) &&
    !snapshot.metadata.deletionTimestamp;
  return before || lost || (!create.ended && (create.pod?.status?.phase ?? 'Pending') !== 'Pending');
}
