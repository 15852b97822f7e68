/**
 * Tests a backup by restoring it into a throwaway cluster. Each test's name follows from that of the last one, so
 * recording a result is what makes its objects leftovers, and a restart neither repeats nor loses a test.
 */
import type { KubernetesObject } from '@kubernetes/client-node';
import type { BackupStatus } from '../api/backup.js';
import { configurationOf, modeOf, podCountsOf } from '../api/cluster-defaults.js';
import { clusterSpec, ZONE_PER_POD, type ClusterSpec } from '../api/cluster.js';
import { secondsIn } from '../api/duration.js';
import type { RestoreSpec } from '../api/restore.js';
import { LABEL } from '../cluster/names.js';
import type { ObjectAction } from '../kube/actions.js';
import type { Kind, Stored } from '../kube/client.js';
import { conditionOf } from '../kube/conditions.js';
import { digest } from '../kube/digest.js';
import { BACKUP, CLUSTER, RESTORE, VOLUME } from '../kube/kinds.js';
import { MANAGER, MANAGER_LABEL, referenceTo } from '../kube/ownership.js';
import { nextAfter } from '../kube/schedule.js';
import { rfc3339 } from '../kube/time.js';
import type { Step } from './act.js';
import { EMPLOYER, recordedFiles, type Picture } from './picture.js';
import { named } from './surroundings.js';

/** On a throwaway cluster, its restore and its volumes: the name of the backup. */
export const VERIFIES_LABEL = 'foundationdb.org/verifies-backup';

const PREFIX = 'verify-';
const DEFAULT_TIMEOUT = '24h';

function currentName({ backup: { metadata, status }, spec }: Picture): string | undefined {
  if (!spec.verify || metadata.deletionTimestamp) return undefined;
  const serial = digest([metadata.uid, status?.lastVerification?.cluster]).slice(0, 8);
  return `${PREFIX}${metadata.name.slice(0, 20).replaceAll('.', '-')}-${serial}`;
}

/** A schedule that was missed, or that came round during the last test, leads to one test at most. */
export function nextVerification({ backup: { metadata, status }, spec }: Picture): number | undefined {
  const since = status?.lastVerification?.completionTime ?? metadata.creationTimestamp!;
  return spec.verify && nextAfter(spec.verify.schedule, new Date(since).getTime());
}

/** One copy of the data, on as many volumes as that takes in the source. */
function throwawaySpec(source: ClusterSpec, backup: string): ClusterSpec {
  const { engine, version, mainContainer, processes, routing, storageServersPerPod, tls, trustedCAs } = source;
  const storage = Math.ceil(podCountsOf(source).storage / modeOf(source).replicas);
  return {
    ...{ engine, version, mainContainer, processes, routing, storageServersPerPod, tls, trustedCAs },
    networkPolicy: source.networkPolicy && {},
    databaseConfiguration: {
      redundancy_mode: 'single',
      storage_engine: configurationOf(source).storage_engine,
      logs: 1,
    },
    processCounts: { storage, log: 1, stateless: -1 },
    faultDomain: { key: ZONE_PER_POD },
    labels: { resourceLabels: { [VERIFIES_LABEL]: backup } },
  };
}

export function leftovers(picture: Picture): ObjectAction[] {
  const current = currentName(picture);
  const stale = <T extends Stored>(
    objects: readonly T[],
    clusterOf = (object: T): string | undefined => object.metadata.name,
  ) =>
    objects.filter(
      (object) =>
        object.metadata.labels?.[VERIFIES_LABEL] === picture.backup.metadata.name &&
        clusterOf(object)?.startsWith(PREFIX) &&
        clusterOf(object) !== current &&
        !object.metadata.deletionTimestamp,
    );
  const remove = (kind: Kind, objects: Stored[]) =>
    objects.map((object) => ({ type: 'delete', kind, object }) as const);
  // A cluster would make its volumes again, so they go after it.
  const volumes = stale(picture.volumes, ({ metadata }) => metadata.labels?.[LABEL.cluster]).filter(
    ({ metadata }) => !named(picture.clusters, metadata.labels?.[LABEL.cluster]),
  );
  return [
    ...remove(CLUSTER, stale(picture.clusters)),
    ...remove(RESTORE, stale(picture.restores)),
    ...remove(VOLUME, volumes),
  ];
}

export const verify: Step = (picture) => {
  const { backup, cluster, now } = picture;
  const actions = leftovers(picture);
  const name = currentName(picture);
  if (!name || verdictOf(picture)) return { actions };
  const { name: owner, namespace } = backup.metadata;
  const labels = { [VERIFIES_LABEL]: owner, [EMPLOYER.label]: owner, [MANAGER_LABEL]: MANAGER };
  const metadata = { name, namespace, labels, ownerReferences: [referenceTo(BACKUP, backup)] };
  const create = (kind: Kind, spec: ClusterSpec | RestoreSpec) =>
    ({ type: 'create', kind, object: { metadata, spec } as KubernetesObject }) as const;

  if (named(picture.clusters, name)) {
    if (named(picture.restores, name)) return { actions };
    return { actions: [...actions, create(RESTORE, { destinationClusterName: name, backupRef: { name: owner } })] };
  }
  const source = clusterSpec.safeParse(cluster?.spec).data;
  if (!source || !backup.status?.window || !recordedFiles(picture) || nextVerification(picture)! > now)
    return { actions };
  const notice = { reason: 'Verifying', message: `restoring the backup into the throwaway cluster ${name}` };
  return { actions: [...actions, { ...create(CLUSTER, throwawaySpec(source, owner)), notice }] };
};

/** The result of the test under way, once it has one. */
export function verdictOf(picture: Picture): BackupStatus['lastVerification'] {
  const { spec, now } = picture;
  const name = currentName(picture);
  const cluster = named(picture.clusters, name);
  if (!name || !cluster) return undefined;
  const { status } = named(picture.restores, name) ?? {};
  const started = new Date(cluster.metadata.creationTimestamp!).getTime();
  const timeout = spec.verify?.timeout ?? DEFAULT_TIMEOUT;
  const result = { cluster: name, version: status?.version, startTime: rfc3339(started), completionTime: rfc3339(now) };
  const complete = conditionOf(status, 'Complete');
  if (status?.completionTime) return { ...result, succeeded: complete?.status === 'True', message: complete!.message };
  if (now < started + secondsIn(timeout) * 1000) return undefined;
  const ready = conditionOf(cluster.status, 'Ready');
  const stuck = (ready?.status === 'True' ? complete : ready)?.message ?? 'nothing has started';
  return { ...result, succeeded: false, message: `no result within ${timeout}: ${stuck}` };
}
