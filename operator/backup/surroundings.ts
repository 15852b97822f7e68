/** What backups and restores see of their namespace. They look beyond their own objects, since they share databases. */
import type { V1Deployment, V1Pod } from '@kubernetes/client-node';
import { backupResource, type BackupSpec } from '../api/backup.js';
import { isServing } from '../cluster/groups.js';
import { LABEL } from '../cluster/names.js';
import type { Stored } from '../kube/client.js';
import type { ControllerOptions } from '../kube/controller.js';
import {
  BACKUP,
  CLUSTER,
  DEPLOYMENT,
  POD,
  RESTORE,
  type BackupObject,
  type ClusterObject,
  type RestoreObject,
} from '../kube/kinds.js';
import { haltFor, type Outcome } from '../kube/plan.js';
import type { BuiltinImage } from '../kube/pod-template.js';

export interface Surroundings {
  readonly clusters: readonly Stored<ClusterObject>[];
  readonly backups: readonly Stored<BackupObject>[];
  readonly restores: readonly Stored<RestoreObject>[];
  readonly deployments: readonly Stored<V1Deployment>[];
  readonly pods: readonly Stored<V1Pod>[];
  readonly builtin: BuiltinImage;
  readonly now: number;
}

export const SURROUNDING_KINDS = [CLUSTER, BACKUP, RESTORE, DEPLOYMENT, POD];

export function surroundingsOf(
  { caches, builtin }: ControllerOptions,
  { metadata: { namespace } }: Stored,
): Surroundings {
  return {
    clusters: caches.list(CLUSTER, namespace),
    backups: caches.list(BACKUP, namespace),
    restores: caches.list(RESTORE, namespace),
    deployments: caches.list(DEPLOYMENT, namespace),
    pods: caches.list(POD, namespace),
    builtin,
    now: Date.now(),
  };
}

export function named<T extends Stored>(objects: readonly T[], name: string | undefined): T | undefined {
  return objects.find(({ metadata }) => metadata.name === name);
}

/** On a cluster from a snapshot, until the backups that it has from its source are ended: the name of the restore. */
export const RESTORING = 'foundationdb.org/restoring';

/** One that is being deleted counts as gone, and one that is being restored as not there yet. */
export function clusterNamed({ clusters }: Surroundings, name: string): Stored<ClusterObject> | undefined {
  const cluster = named(clusters, name);
  return cluster?.metadata.deletionTimestamp || cluster?.metadata.annotations?.[RESTORING] ? undefined : cluster;
}

export const isUp = (cluster: Stored<ClusterObject> | undefined): boolean =>
  cluster?.status?.health?.available === true;

export function awaitCluster(cluster: Stored<ClusterObject> | undefined, name: string): Outcome<never> | undefined {
  if (!cluster) return haltFor('NoCluster', `there is no cluster ${name} in this namespace`, false);
  return isUp(cluster) ? undefined : haltFor('AwaitingCluster', `waiting for cluster ${name} to be available`, false);
}

/** Commands that need no store can be run here when no agent is up. */
export function serverPodOf({ pods }: Surroundings, cluster: string): Stored<V1Pod> | undefined {
  return pods.find((pod) => pod.metadata.labels?.[LABEL.cluster] === cluster && isServing(pod));
}

export interface KnownBackup {
  readonly backup: Stored<BackupObject>;
  readonly spec: BackupSpec;
}

/** The backups whose spec can be read. */
export function knownBackups({ backups }: Surroundings): KnownBackup[] {
  return backups.flatMap((backup) => {
    const spec = backupResource.shape.spec.safeParse(backup.spec).data;
    return spec ? [{ backup, spec }] : [];
  });
}
