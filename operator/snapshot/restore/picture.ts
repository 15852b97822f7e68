/** The result of observing a restore from a snapshot: all that its steps may look at. */
import type { V1Job, V1PersistentVolumeClaim } from '@kubernetes/client-node';
import type { AgentSpec } from '../../api/agents.js';
import type { Problem } from '../../api/fields.js';
import type { RestoreSpec } from '../../api/restore.js';
import { snapshotResource, type Catalog } from '../../api/snapshot.js';
import { storeUrl } from '../../backup/store.js';
import { named, RESTORING, type Surroundings } from '../../backup/surroundings.js';
import type { Stored } from '../../kube/client.js';
import { RESTORE, type ClusterObject, type RestoreObject, type SnapshotObject } from '../../kube/kinds.js';
import type { Polled } from '../../kube/poll.js';
import { EMPLOYER } from '../../restore/picture.js';
import type { JobView, Owner } from '../jobs.js';
import type { VolumeSnapshot } from '../volume-snapshots.js';
import type { Destination } from './destination.js';

/** On a cluster and its first volumes: the uid of the restore that made them. */
export const RESTORED_BY = 'foundationdb.org/restored-by';

export interface Source {
  readonly snapshot?: Stored<SnapshotObject>;
  /** The restore's own settings, laid over those of the snapshot. */
  readonly spec: AgentSpec;
  /** It may hold a secret. */
  readonly url?: string;
}

export interface Picture extends Surroundings {
  readonly restore: Stored<RestoreObject>;
  readonly spec: RestoreSpec;
  readonly source: Source;
  readonly volumes: readonly Stored<V1PersistentVolumeClaim>[];
  readonly jobs: readonly Stored<V1Job>[];
  /** The Job that reads the catalog from a store. */
  readonly describe: JobView;
  readonly catalog?: Polled<Catalog>;
  readonly destination?: Destination | { readonly problems: readonly Problem[] };
  /** By the name of the volume. */
  readonly fillers: ReadonlyMap<string, JobView>;
  readonly volumeSnapshots?: readonly Stored<VolumeSnapshot>[];
  /** What the restored servers say is wrong with their files. */
  readonly damage?: Polled<readonly string[]>;
}

export type Prepared = Omit<Picture, 'catalog' | 'destination'> & {
  readonly catalog: Catalog;
  readonly destination: Destination;
};

export const ownerOf = ({ restore }: Pick<Picture, 'restore'>): Owner => ({
  kind: RESTORE,
  label: EMPLOYER.label,
  resource: restore,
});

export const isOurs = ({ restore }: Pick<Picture, 'restore'>, { metadata }: Stored): boolean =>
  metadata.annotations?.[RESTORED_BY] === restore.metadata.uid;

export function ownCluster(picture: Pick<Picture, 'restore' | 'spec' | 'clusters'>): Stored<ClusterObject> | undefined {
  const cluster = named(picture.clusters, picture.spec.destinationClusterName);
  return cluster && isOurs(picture, cluster) && !cluster.metadata.deletionTimestamp ? cluster : undefined;
}

export const isDetached = ({ metadata }: Stored): boolean => !metadata.annotations?.[RESTORING];

export function sourceOf(restore: Stored, spec: RestoreSpec, snapshots: readonly Stored<SnapshotObject>[]): Source {
  const snapshot = named(snapshots, spec.snapshotRef?.name);
  const lent = snapshotResource.shape.spec.safeParse(snapshot?.spec).data;
  const merged = { ...lent, ...spec };
  return { snapshot, spec: merged, url: storeUrl(merged, (snapshot ?? restore).metadata.name) };
}
