/** The snapshot API of CSI. It is asked and not watched, since a Kubernetes cluster need not have it. */
import type { KubernetesObject, V1Pod } from '@kubernetes/client-node';
import type { Catalog, Image } from '../api/snapshot.js';
import { volumeName } from '../cluster/names.js';
import { MOUNTS } from '../cluster/pod.js';
import type { HookRequest } from '../cluster/snapshot-hook.js';
import { hasCode, type Kind, type KubeClient, type Stored } from '../kube/client.js';
import { digest } from '../kube/digest.js';
import { MANAGER, MANAGER_LABEL } from '../kube/ownership.js';
import { bytesOf } from '../kube/quantity.js';
import { flagsIn, imageOf } from './catalog.js';
import { nameFor } from './jobs.js';

/** None of these may change. */
export const SNAPSHOT_LABEL = 'foundationdb.org/fdb-snapshot-name';
const OWNER_LABEL = 'foundationdb.org/fdb-snapshot-uid';
const IMAGE_ANNOTATION = 'foundationdb.org/snapshot-image';

export const SNAPSHOT_GROUP = 'snapshot.storage.k8s.io';

export interface VolumeSnapshot extends KubernetesObject {
  spec: { source: { persistentVolumeClaimName: string }; volumeSnapshotClassName?: string };
  /** `creationTime` is set at the cut, and `readyToUse` perhaps much later. */
  status?: { creationTime?: string; readyToUse?: boolean; restoreSize?: string | number; error?: { message?: string } };
}

export const VOLUME_SNAPSHOT: Kind<VolumeSnapshot> = {
  apiVersion: `${SNAPSHOT_GROUP}/v1`,
  kind: 'VolumeSnapshot',
  plural: 'volumesnapshots',
};

/** Those of one FoundationDBSnapshot. Undefined where there is no such API. */
export async function listVolumeSnapshots(client: KubeClient, { metadata: { namespace, uid } }: Stored) {
  try {
    return (await client.list(VOLUME_SNAPSHOT, { namespace, labelSelector: `${OWNER_LABEL}=${uid}` })).items;
  } catch (error) {
    if (hasCode(error, 404)) return undefined;
    throw error;
  }
}

type Description = Pick<Catalog, 'uid' | 'version' | 'clusterFile'> & { readonly image: Image };

/** It has no owner, so that it can be retained. */
export function buildVolumeSnapshot(
  snapshot: Stored,
  volumeSnapshotClassName: string | undefined,
  pod: Stored<V1Pod>,
  { hookArguments, serverArguments, clusterFile }: HookRequest,
): VolumeSnapshot {
  const { uid = '', role = '', path = '', version = '' } = Object.fromEntries(flagsIn(hookArguments));
  const name = nameFor(snapshot, `${role}-${digest([uid, pod.metadata.name, path])}`);
  const image = { ...imageOf(name, role, serverArguments), path: path.slice(MOUNTS.data.length + 1) };
  const { metadata } = snapshot;
  return {
    metadata: {
      name,
      namespace: metadata.namespace,
      labels: { [SNAPSHOT_LABEL]: metadata.name, [OWNER_LABEL]: metadata.uid, [MANAGER_LABEL]: MANAGER },
      annotations: { [IMAGE_ANNOTATION]: JSON.stringify({ uid, version, clusterFile, image } satisfies Description) },
    },
    spec: { source: { persistentVolumeClaimName: volumeName(pod.metadata.name) }, volumeSnapshotClassName },
  };
}

export function descriptionOf({ metadata, status }: VolumeSnapshot): Description {
  const description: Description = JSON.parse(metadata!.annotations![IMAGE_ANNOTATION]!);
  return {
    ...description,
    image: { ...description.image, bytes: bytesOf(status?.restoreSize?.toString()) || undefined },
  };
}

/** The snapshot controller also shows the races that it loses, and then tries again. */
export function failureOf({ metadata, spec, status }: VolumeSnapshot): string | undefined {
  if (!status?.error || status.readyToUse || /has been modified/.test(status.error.message ?? '')) return undefined;
  return `VolumeSnapshot ${metadata!.name} of ${spec.source.persistentVolumeClaimName} failed: ${status.error.message}`;
}
