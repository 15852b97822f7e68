/** Volumes first, then their files, then the record that lets a cluster start on them, and the cluster last. */
import type { V1Pod } from '@kubernetes/client-node';
import { CLUSTER_LABEL as AGENT_LABEL } from '../../backup/agents.js';
import { isUp, named, RESTORING, serverPodOf } from '../../backup/surroundings.js';
import { ANNOTATION, LABEL } from '../../cluster/names.js';
import { recordAnnotations } from '../../cluster/record.js';
import type { AnyAction, ObjectAction } from '../../kube/actions.js';
import type { Kind, Stored } from '../../kube/client.js';
import { conditionOf } from '../../kube/conditions.js';
import { CLUSTER, JOB, RESTORE, VOLUME, type ClusterObject } from '../../kube/kinds.js';
import { controllerOf } from '../../kube/ownership.js';
import type * as plan from '../../kube/plan.js';
import { haltFor, refuseSpec, runSteps, someOf } from '../../kube/plan.js';
import { awaitJob, causeOf, createJob, literal, nameFor, ownedBy } from '../jobs.js';
import { isComplete, isOver } from '../picture.js';
import { failureOf } from '../volume-snapshots.js';
import { createVolume, fill } from './filling.js';
import { isDetached, isOurs, ownCluster, ownerOf, RESTORED_BY, type Picture, type Prepared } from './picture.js';

/** Ends the backups that the clone has inherited, and then lets agents join it. */
export type Command = AnyAction & { readonly type: 'detach'; readonly pod: Stored<V1Pod>; readonly cluster: Stored };

type Action = Command | ObjectAction;
export type Plan = plan.Plan<Action>;
type Step<P = Picture> = plan.Step<P, Action>;

/** A hold with one of these reasons makes the restore Failed. */
export const FINAL_REASONS: readonly string[] = ['DestinationNotEmpty', 'DestinationReplaced', 'UnusableSnapshot'];

/** Halts once the cluster has been made, so that the later steps never touch its volumes again. */
const followCluster: Step = (picture) => {
  const { restore, spec, damage } = picture;
  const cluster = ownCluster(picture);
  const name = spec.destinationClusterName;
  if (!cluster)
    return restore.status?.state === 'starting'
      ? haltFor('DestinationReplaced', `cluster ${name} was deleted before it was up`)
      : undefined;
  if (isDetached(cluster)) return { halt: true };
  if (damage?.value?.length)
    return haltFor(
      'UnusableSnapshot',
      `an image is damaged: ${someOf(damage.value)}; delete cluster ${name} and its volumes`,
    );
  const pod = serverPodOf(picture, name);
  if (!isUp(cluster) || !cluster.status?.health?.fullReplication || !pod || !damage?.value) {
    const why = conditionOf(cluster.status, 'Ready')?.message;
    return haltFor('AwaitingCluster', `waiting for cluster ${name} to start${why ? `: ${why}` : ''}`, false);
  }
  return { actions: [{ type: 'detach', pod, cluster }], halt: true };
};

const refuseOccupied: Step = (picture) => {
  const name = picture.spec.destinationClusterName;
  const cluster = named(picture.clusters, name);
  const volumes = picture.volumes.filter(
    (each) => each.metadata.labels?.[LABEL.cluster] === name && !isOurs(picture, each),
  );
  const others = [...(cluster ? [cluster] : []), ...volumes];
  // The volumes of a restore that has failed are about to go.
  const staying = others.filter(
    (each) => !each.metadata.deletionTimestamp && controllerOf(each)?.kind !== RESTORE.kind,
  );
  const names = (objects: Stored[]) =>
    someOf(objects.map((each) => `${each === cluster ? 'cluster' : 'volume'} ${each.metadata.name}`));
  if (staying.length > 0) {
    return haltFor(
      'DestinationNotEmpty',
      `a snapshot is restored only into a new cluster, and there is already ${names(staying)}`,
    );
  }
  return others.length > 0
    ? haltFor('AwaitingCleanUp', `waiting for the deletion of ${names(others)}`, false)
    : undefined;
};

const awaitCatalog: Step = (picture) => {
  const { restore, spec, source, describe, catalog, builtin } = picture;
  if (catalog) return catalog.value ? undefined : haltFor('UnusableSnapshot', catalog.error);
  if (spec.snapshotRef) {
    const { snapshot } = source;
    const { name } = spec.snapshotRef;
    if (!snapshot) return haltFor('AwaitingSnapshot', `there is no snapshot ${name} in this namespace`);
    if (!isOver(snapshot)) return haltFor('AwaitingSnapshot', `waiting for snapshot ${name} to be complete`, false);
    const why = isComplete(snapshot)
      ? 'is being deleted'
      : `has failed: ${conditionOf(snapshot.status, 'Failed')?.message}`;
    return haltFor('UnusableSnapshot', `snapshot ${name} ${why}`);
  }
  if (describe.ended) return haltFor('UnusableSnapshot', causeOf(describe));
  if (describe.job) return awaitJob(describe, 'ReadingCatalog', 'reading the snapshot from the store');
  const uid = restore.status?.snapshotUID ?? spec.storedSnapshot?.uid;
  const command = ['fdbsnapshot', 'describe', '-d', literal(source.url!), ...(uid ? ['--uid', uid] : [])];
  const task = { name: nameFor(restore, 'describe'), image: builtin.image, command, spec: source.spec };
  return { actions: [createJob(ownerOf(picture), task, builtin)], halt: true };
};

const requireImages: Step<Prepared> = ({ catalog, volumeSnapshots = [] }) => {
  for (const { name, role, processGroup } of catalog.method === 'VolumeSnapshot' ? catalog.images : []) {
    const found = named(volumeSnapshots, name);
    const problem = !found || found.metadata.deletionTimestamp ? `VolumeSnapshot ${name} is missing` : failureOf(found);
    if (problem) return haltFor('UnusableSnapshot', `${problem}; it is the ${role} image of ${processGroup}`);
  }
};

const isSealed = ({ metadata }: Stored) => metadata.annotations?.[ANNOTATION.connectionString] !== undefined;

const fillVolumes: Step<Prepared> = (picture) => {
  const actions: Action[] = [];
  let waiting: plan.Outcome<never> | undefined;
  for (const target of picture.destination.targets) {
    const volume = named(picture.volumes, target.volume.metadata!.name);
    const filler = picture.fillers.get(target.volume.metadata!.name!);
    if (!volume) actions.push(createVolume(picture, target));
    else if (isSealed(volume) || filler?.ended?.succeeded) continue;
    else if (filler?.ended)
      return haltFor('UnusableSnapshot', `cannot restore ${target.group.podName}: ${causeOf(filler)}`);
    else if (filler?.job) waiting ??= awaitJob(filler, 'Restoring', 'putting the images on the volumes');
    else actions.push(...fill(picture, target, volume));
  }
  return { ...waiting, actions, halt: actions.length > 0 || waiting !== undefined };
};

/** Agents of an earlier cluster of that name would carry on with the backups that the clone has inherited. */
const awaitOldAgents: Step<Prepared> = ({ pods, spec }) => {
  const agents = pods.filter(({ metadata }) => metadata.labels?.[AGENT_LABEL] === spec.destinationClusterName);
  if (agents.length === 0) return;
  const names = someOf(agents.map(({ metadata }) => metadata.name));
  return haltFor(
    'AwaitingCleanUp',
    `backup agents of an earlier ${spec.destinationClusterName} still run (${names}): delete their Deployment`,
  );
};

const sealVolumes: Step<Prepared> = ({ destination: { targets, record }, volumes }) => {
  const actions = targets.flatMap(({ group, volume: wanted }): Action[] => {
    const volume = named(volumes, wanted.metadata!.name)!;
    const metadata = { annotations: recordAnnotations(record, group.servers), ownerReferences: null };
    return isSealed(volume) ? [] : [{ type: 'patch', kind: VOLUME, object: volume, patch: { metadata } }];
  });
  return { actions, halt: actions.length > 0 };
};

const createCluster: Step<Prepared> = (picture) => {
  const { metadata, spec } = picture.destination.picture.cluster;
  const annotations = { [RESTORED_BY]: picture.restore.metadata.uid, [RESTORING]: picture.restore.metadata.name };
  const object: ClusterObject = {
    metadata: { ...metadata, annotations, labels: ownedBy(ownerOf(picture), '').labels },
    spec,
  };
  const notice = {
    reason: 'ClusterCreated',
    message: `created cluster ${metadata.name} from snapshot ${picture.catalog.uid}`,
  };
  return { actions: [{ type: 'create', kind: CLUSTER, object, notice }] };
};

const build: Step = (picture) => {
  const destination = picture.destination!;
  if ('problems' in destination) return refuseSpec(destination.problems);
  const prepared = { ...picture, catalog: picture.catalog!.value!, destination };
  return runSteps([requireImages, fillVolumes, awaitOldAgents, sealVolumes, createCluster], prepared);
};

/** Sealed volumes are no longer the restore's, so this never deletes what a cluster may have started on. */
const cleanUp: Step = ({ restore, jobs, volumes }) => {
  const remove = (kind: Kind, objects: readonly Stored[]) =>
    objects
      .filter((each) => controllerOf(each)?.uid === restore.metadata.uid && !each.metadata.deletionTimestamp)
      .map((object) => ({ type: 'delete', kind, object }) as const);
  return { actions: [...remove(JOB, jobs), ...remove(VOLUME, volumes)] };
};

export function planFor(picture: Picture): Plan {
  const over = picture.restore.status?.completionTime !== undefined;
  return runSteps(over ? [cleanUp] : [followCluster, refuseOccupied, awaitCatalog, build], picture);
}
