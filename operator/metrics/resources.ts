/** What the stored status of each resource says. */
import type { KubernetesObject } from '@kubernetes/client-node';
import type { BackupSpec } from '../api/backup.js';
import type { Condition } from '../api/fields.js';
import { SIDES, STATES, type ReplicationSpec } from '../api/replication.js';
import type { Kind, Stored } from '../kube/client.js';
import { BACKUP, CLUSTER, REPLICATION, type Resource } from '../kube/kinds.js';
import { single, split, type Family, type Sample } from './family.js';

export interface Sighting {
  readonly kind: Kind;
  readonly resource: Stored;
}

function ofKind<T extends KubernetesObject>(kind: Kind<T>, ...families: Family<T>[]): Family<Sighting>[] {
  return families.map((family) => ({
    ...family,
    samples: (sighting) => (sighting.kind === kind ? family.samples(sighting.resource as Stored<T>) : []),
  }));
}

const secondsOf = (time: string | undefined) => (time === undefined ? undefined : Date.parse(time) / 1000);

/** No series while it is not known. */
const oneOf = (all: readonly string[], current: string | undefined) =>
  Object.fromEntries(all.map((each) => [each, current === undefined ? undefined : each === current]));

function isContinuous({ backupState = 'Running', backupMode, backupType }: BackupSpec): boolean {
  return backupState === 'Running' && backupMode !== 'oneTime' && backupType !== 'unmanaged';
}

export const RESOURCE_FAMILIES: readonly Family<Sighting>[] = [
  {
    name: 'fdb_resource_condition',
    help: '1 while the condition is True, and 0 while it is False or Unknown.',
    labels: ['kind', 'condition', 'reason'],
    samples: ({ kind: { kind }, resource }) =>
      ((resource as Resource<{ conditions?: Condition[] }>).status?.conditions ?? []).map(
        ({ type, status, reason }): Sample => [{ kind, condition: type, reason }, status === 'True'],
      ),
  },
  ...ofKind(
    CLUSTER,
    {
      name: 'fdb_cluster_info',
      help: 'Always 1.',
      labels: ['engine', 'version', 'redundancy_mode', 'storage_engine'],
      samples: ({ status }) => [
        [{ engine: status?.engine, version: status?.runningVersion, ...status?.databaseConfiguration }, 1],
      ],
    },
    single('fdb_cluster_desired_pods', 'Pods that the spec asks for.', ({ status }) => status?.desiredProcessGroups),
    {
      name: 'fdb_cluster_certificate_timestamp_seconds',
      help: 'The times between which a certificate is valid.',
      labels: ['certificate', 'edge'],
      samples: ({ status }) =>
        (status?.tls?.certificates ?? []).flatMap(({ name, notBefore, notAfter }): Sample[] => [
          [{ certificate: name, edge: 'start' }, secondsOf(notBefore)],
          [{ certificate: name, edge: 'expiry' }, secondsOf(notAfter)],
        ]),
    },
  ),
  ...ofKind(
    BACKUP,
    {
      name: 'fdb_backup_info',
      help: 'Always 1.',
      labels: ['fdb_cluster'],
      samples: ({ spec }) => [[{ fdb_cluster: (spec as BackupSpec).clusterName }, 1]],
    },
    single('fdb_backup_continuous', '1 while the spec asks it to keep up with the database.', ({ spec }) =>
      isContinuous(spec as BackupSpec),
    ),
    single(
      'fdb_backup_paused',
      '1 while changes pile up in the database.',
      ({ status }) => status?.backupDetails?.paused,
    ),
    single('fdb_backup_agents', 'Agents that are running.', ({ status }) => status?.agentCount),
    single('fdb_backup_lag_seconds', 'How far it is behind the database.', ({ status }) => status?.window?.lagSeconds),
    split(
      'fdb_backup_window_timestamp_seconds',
      'The times between which it can be restored.',
      'edge',
      ({ status }) => ({
        earliest: secondsOf(status?.window?.earliest.time),
        latest: secondsOf(status?.window?.latest.time),
      }),
    ),
    single(
      'fdb_backup_verified',
      '1 if the last test restore succeeded.',
      ({ status }) => status?.lastVerification?.succeeded,
    ),
  ),
  ...ofKind(
    REPLICATION,
    {
      name: 'fdb_replication_info',
      help: '1 for each side. One that is elsewhere has no fdb_cluster.',
      labels: ['side', 'fdb_cluster'],
      samples: ({ spec }) =>
        SIDES.map((side) => [{ side, fdb_cluster: (spec as ReplicationSpec)[side].clusterName }, 1]),
    },
    split('fdb_replication_state', '1 for the state that it is in.', 'state', ({ status }) =>
      oneOf(STATES, status?.state),
    ),
    split('fdb_replication_primary', '1 for the side that is primary.', 'side', ({ status }) =>
      oneOf(SIDES, status?.primary),
    ),
    single('fdb_replication_lag_seconds', 'How far the standby is behind.', ({ status }) => status?.lagSeconds),
    single('fdb_replication_agents', 'Pods of agents that are running.', ({ status }) => status?.agentCount),
  ),
];
