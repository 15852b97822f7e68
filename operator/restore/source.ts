/** What a restore from a backup reads, and how its agents reach it. */
import { ENGINES } from '../admin/engines.js';
import type { AgentSpec } from '../api/agents.js';
import type { RestoreSpec } from '../api/restore.js';
import { storeUrl } from '../backup/store.js';
import { recordedFiles } from '../backup/picture.js';
import { knownBackups, type KnownBackup, type Surroundings } from '../backup/surroundings.js';
import type { Stored } from '../kube/client.js';
import type { ClusterObject } from '../kube/kinds.js';
import { CONTAINER } from '../kube/pods.js';

export interface Source {
  /** The restore's own settings, laid over those of a backup. */
  readonly spec: AgentSpec;
  /** It may hold a secret. Absent until the backup that is referred to has started. */
  readonly url?: string;
  readonly backup?: KnownBackup['backup'];
  /** Whether fdbrestore can turn a time into a version by itself. */
  readonly knowsTimes: boolean;
  /** Whether fdbrestore finds the latest version by itself. */
  readonly followsLogs: boolean;
}

/** The official resource has no fields for credentials, so it gets those of a backup to the same account. */
function lenderOf(backups: readonly KnownBackup[], spec: RestoreSpec): KnownBackup | undefined {
  const account = spec.blobStoreConfiguration?.accountName;
  if (!account || spec.credentialsSecretRef || spec.podTemplateSpec) return undefined;
  const lenders = backups.filter((known) => known.spec.blobStoreConfiguration?.accountName === account);
  return lenders.find((known) => known.spec.clusterName === spec.destinationClusterName) ?? lenders[0];
}

/** The agents must run the destination's image, whatever those of the backup do. */
function withoutImage(template: AgentSpec['podTemplateSpec']): AgentSpec['podTemplateSpec'] {
  const copy = structuredClone(template);
  delete copy?.spec?.containers?.find(({ name }) => name === CONTAINER)?.image;
  return copy;
}

/** Undefined if the backup that is referred to does not exist. */
export function sourceOf(
  around: Surroundings,
  name: string,
  spec: RestoreSpec,
  destination: Stored<ClusterObject> | undefined,
): Source | undefined {
  const backups = knownBackups(around);
  const referred = backups.find(({ backup }) => backup.metadata.name === spec.backupRef?.name);
  if (spec.backupRef && !referred) return undefined;
  const lender = referred ?? lenderOf(backups, spec);
  const engine = destination?.status?.engine ?? 'Builtin';
  const lent = lender?.spec;
  const blob = spec.blobStoreConfiguration;
  const merged = {
    volume: referred?.spec.volume,
    credentialsSecretRef: lent?.credentialsSecretRef,
    podTemplateSpec: withoutImage(lent?.podTemplateSpec),
    customParameters: lender?.backup.status?.engine === engine ? lent?.customParameters : undefined,
    ...spec,
    blobStoreConfiguration: blob && {
      urlParameters: lent?.blobStoreConfiguration?.urlParameters?.filter((each) => !each.startsWith('bucket=')),
      ...blob,
    },
  };
  return {
    spec: merged,
    url: referred ? recordedFiles(referred) : storeUrl(merged, name),
    backup: referred?.backup,
    knowsTimes: [engine, referred?.backup.status?.engine ?? engine].every((each) => ENGINES[each].timesInBackup),
    followsLogs: ENGINES[engine].describeFollowsLogs,
  };
}
