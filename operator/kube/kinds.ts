import type {
  CoreV1Event,
  KubernetesObject,
  V1ConfigMap,
  V1Deployment,
  V1Job,
  V1PersistentVolumeClaim,
  V1NetworkPolicy,
  V1Node,
  V1Pod,
  V1PodDisruptionBudget,
  V1Secret,
  V1Service,
} from '@kubernetes/client-node';
import type { BackupStatus } from '../api/backup.js';
import type { ClusterStatus } from '../api/cluster.js';
import { GROUP, VERSION } from '../api/fields.js';
import type { ReplicationStatus } from '../api/replication.js';
import type { RestoreStatus } from '../api/restore.js';
import type { SnapshotStatus } from '../api/snapshot.js';
import type { Kind } from './client.js';

/** Its spec is not to be trusted until it has been parsed. */
export interface Resource<Status> extends KubernetesObject {
  spec?: unknown;
  status?: Status;
}

export type ClusterObject = Resource<ClusterStatus>;
export type BackupObject = Resource<BackupStatus>;
export type RestoreObject = Resource<RestoreStatus>;
export type SnapshotObject = Resource<SnapshotStatus>;
export type ReplicationObject = Resource<ReplicationStatus>;

const ours = (kind: string) => ({ apiVersion: `${GROUP}/${VERSION}`, kind, plural: `${kind.toLowerCase()}s` });

export const CLUSTER: Kind<ClusterObject> = ours('FoundationDBCluster');
export const BACKUP: Kind<BackupObject> = ours('FoundationDBBackup');
export const RESTORE: Kind<RestoreObject> = ours('FoundationDBRestore');
export const SNAPSHOT: Kind<SnapshotObject> = ours('FoundationDBSnapshot');
export const REPLICATION: Kind<ReplicationObject> = ours('FoundationDBReplication');
export const JOB: Kind<V1Job> = { apiVersion: 'batch/v1', kind: 'Job', plural: 'jobs' };
export const DEPLOYMENT: Kind<V1Deployment> = { apiVersion: 'apps/v1', kind: 'Deployment', plural: 'deployments' };
export const POD: Kind<V1Pod> = { apiVersion: 'v1', kind: 'Pod', plural: 'pods' };
export const CONFIG_MAP: Kind<V1ConfigMap> = { apiVersion: 'v1', kind: 'ConfigMap', plural: 'configmaps' };
export const SERVICE: Kind<V1Service> = { apiVersion: 'v1', kind: 'Service', plural: 'services' };
export const VOLUME: Kind<V1PersistentVolumeClaim> = {
  apiVersion: 'v1',
  kind: 'PersistentVolumeClaim',
  plural: 'persistentvolumeclaims',
};
export const BUDGET: Kind<V1PodDisruptionBudget> = {
  apiVersion: 'policy/v1',
  kind: 'PodDisruptionBudget',
  plural: 'poddisruptionbudgets',
};
export const NETWORK_POLICY: Kind<V1NetworkPolicy> = {
  apiVersion: 'networking.k8s.io/v1',
  kind: 'NetworkPolicy',
  plural: 'networkpolicies',
};
export const SECRET: Kind<V1Secret> = { apiVersion: 'v1', kind: 'Secret', plural: 'secrets' };
export const NODE: Kind<V1Node> = { apiVersion: 'v1', kind: 'Node', plural: 'nodes' };
export const EVENT: Kind<CoreV1Event> = { apiVersion: 'v1', kind: 'Event', plural: 'events' };
