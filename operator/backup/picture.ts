/** The result of observing a backup: all that its steps may look at. */
import type { V1PersistentVolumeClaim, V1Pod } from '@kubernetes/client-node';
import { ENGINES } from '../admin/engines.js';
import type { Description, LiveBackup, TagStatus } from '../admin/fdbbackup.js';
import { backupResource, type BackupSpec } from '../api/backup.js';
import { problemsOf, unsupportedFields, type Problem, type UnsupportedField } from '../api/fields.js';
import type { Stored } from '../kube/client.js';
import { digest } from '../kube/digest.js';
import { BACKUP, type BackupObject, type ClusterObject } from '../kube/kinds.js';
import type { Polled } from '../kube/poll.js';
import { scheduleProblem } from '../kube/schedule.js';
import { agentsOf, DEFAULT_AGENT_COUNT, templateProblems, type Agents, type Employer } from './agents.js';
import { backupIn, placeOf, storeUrl } from './store.js';
import { clusterNamed, knownBackups, serverPodOf, type KnownBackup, type Surroundings } from './surroundings.js';

export const EMPLOYER: Employer = { kind: BACKUP, label: 'foundationdb.org/fdb-backup-name', suffix: 'backup-agents' };

const PARTITIONED_LOG = { path: 'spec.backupType (partitioned_log)', blocking: true };

export interface Facts extends Surroundings {
  readonly backup: Stored<BackupObject>;
  readonly volumes: readonly Stored<V1PersistentVolumeClaim>[];
  /** What this operator has done that the status may not show yet. */
  readonly done: { readonly urlDigest?: string; readonly expiredBeforeVersion?: number };
}

export interface Picture extends Facts {
  readonly spec: BackupSpec;
  readonly gaps: readonly UnsupportedField[];
  readonly cluster?: Stored<ClusterObject>;
  readonly agents: Agents;
  /** For commands that need only the database. */
  readonly pod?: Stored<V1Pod>;
  /** Absent if the backup is unmanaged. It may hold a secret. */
  readonly store?: string;
  /** Another resource with a better claim to the same store. */
  readonly rival?: string;
  readonly tag?: Polled<TagStatus>;
  /** Of the backup at `filesOf`. */
  readonly description?: Polled<Description>;
}

export interface Invalid extends Facts {
  readonly problems: readonly Problem[];
}

/** All but the answers of the tools, which are asked for on the strength of it. */
export function pictureOf(facts: Facts): Picture | Invalid {
  const { backup } = facts;
  const { metadata } = backup;
  const parsed = backupResource.safeParse({ metadata, spec: backup.spec });
  if (!parsed.success) return { ...facts, problems: problemsOf(parsed.error) };
  const { spec } = parsed.data;
  const problems = [...templateProblems(spec), ...scheduleProblem('spec.verify.schedule', spec.verify?.schedule)];
  // These say nothing against ending the backup.
  if (problems.length > 0 && !metadata.deletionTimestamp) return { ...facts, problems };
  const cluster = clusterNamed(facts, spec.clusterName);
  const count = Math.max(spec.agentCount ?? DEFAULT_AGENT_COUNT, metadata.deletionTimestamp ? 1 : 0);
  const wish = cluster && { cluster, count, spec, metadata: spec.backupDeploymentMetadata };
  const agents = agentsOf(facts, EMPLOYER, backup, wish);
  return {
    ...facts,
    spec,
    gaps: [
      ...unsupportedFields(backupResource.shape.spec, spec, 'spec'),
      ...(spec.backupType === 'partitioned_log' ? [PARTITIONED_LOG] : []),
    ],
    cluster,
    agents,
    pod: agents.running[0] ?? serverPodOf(facts, spec.clusterName),
    store: storeOf({ backup, spec }),
    rival: rivalOf(facts, { backup, spec }),
  };
}

export const engineOf = ({ cluster }: Picture) => ENGINES[cluster?.status?.engine ?? 'Builtin'];

function storeOf({ backup, spec }: KnownBackup): string | undefined {
  return spec.backupType === 'unmanaged' ? undefined : storeUrl(spec, backup.metadata.name);
}

/** The full URL of the backup that a resource has recorded, if its spec still names that store. */
export const recordedFiles = (known: KnownBackup): string | undefined =>
  backupIn(storeOf(known), known.backup.status?.backupDetails?.url);

/** Of the resources that name one store, it belongs to the one that has written there, or else to the oldest. */
function rivalOf(around: Surroundings, self: KnownBackup): string | undefined {
  const place = (known: KnownBackup) => placeOf(storeOf(known) ?? `file://${known.backup.metadata.uid}`);
  const rank = (known: KnownBackup) =>
    [recordedFiles(known) ? 0 : 1, known.backup.metadata.creationTimestamp, known.backup.metadata.name].join();
  const rival = knownBackups(around).find((other) => place(other) === place(self) && rank(other) < rank(self));
  return rival?.backup.metadata.name;
}

/**
 * The backup on the tag, if it is this resource's: the one that it has recorded, or one that writes to its store.
 * One that had ended there before this resource did anything is an earlier resource's.
 */
export function ownBackup({ backup, store, rival, tag, done }: Picture): LiveBackup | undefined {
  const live = tag?.value?.backup;
  if (!live) return undefined;
  if (live.uid === backup.status?.backupDetails?.uid) return live;
  return !rival && backupIn(store, live.url) && (live.running || done.urlDigest) ? live : undefined;
}

/** The full URL of this resource's backup, if it has one in the store that the spec names. */
export function filesOf(picture: Picture): string | undefined {
  if (picture.rival) return undefined;
  const own = ownBackup(picture);
  return own ? backupIn(picture.store, own.url) : recordedFiles(picture);
}

/** The URL is never compared with the one that the tools print, which lacks its secrets and may be spelled otherwise. */
export const urlDigestOf = ({ backup, store }: Picture): string => digest([backup.metadata.uid, store]);
