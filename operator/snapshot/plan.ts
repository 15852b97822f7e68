import type { V1Pod } from '@kubernetes/client-node';
import { ENGINES } from '../admin/engines.js';
import { DEFAULT_TIMEOUT_SECONDS } from '../api/snapshot.js';
import { awaitCluster, clusterNamed, named } from '../backup/surroundings.js';
import { MOUNTS, SNAPSHOT_PROGRAM } from '../cluster/pod.js';
import { HOOK_KEY, type HookRequest } from '../cluster/snapshot-hook.js';
import type { AnyAction, ObjectAction } from '../kube/actions.js';
import { messageOf, type Stored } from '../kube/client.js';
import { hasFinalizer, setFinalizer } from '../kube/finalizer.js';
import { JOB, SNAPSHOT } from '../kube/kinds.js';
import type * as plan from '../kube/plan.js';
import { haltFor, runSteps, someOf } from '../kube/plan.js';
import { noteOn } from './catalog.js';
import { awaitJob, causeOf, createJob, literal, nameFor, SCRATCH } from './jobs.js';
import {
  catalogOf,
  coordinatorShortfall,
  copyUid,
  creatorName,
  holdsImages,
  isBusy,
  isComplete,
  isCopy,
  isOver,
  MOST_TRIES,
  NOTE_ANNOTATION,
  ownerOf,
  urlOf,
  type Picture,
} from './picture.js';
import {
  buildVolumeSnapshot,
  descriptionOf,
  failureOf,
  VOLUME_SNAPSHOT,
  type VolumeSnapshot,
} from './volume-snapshots.js';

/** For the VolumeSnapshots, which are in no cache, and the hooks. */
export type Command = AnyAction &
  (
    | { readonly type: 'cut'; readonly volumeSnapshot: VolumeSnapshot }
    | { readonly type: 'answer'; readonly pod: Stored<V1Pod>; readonly request: HookRequest; readonly failure?: string }
  );

export type Plan = plan.Plan<Command | ObjectAction>;
type Step = plan.Step<Picture, Command | ObjectAction>;

export const FINALIZER = 'foundationdb.org/remove-images';

/** A hold with one of these reasons makes a snapshot Failed. */
export const FINAL_REASONS: readonly string[] = [
  'UnsupportedMethod',
  'SnapshotFailed',
  'VolumeSnapshotFailed',
  'TimedOut',
  'JobLost',
];

const ERASE_RETRY_MS = 60_000;

/** A recovery (2506, 2508) is no fault of the snapshot's, so it gets two more tries. */
const CREATE_SCRIPT = `printf '%s\\n' "$FDB_CONNECTION_STRING" >"$FDB_CLUSTER_FILE" || exit
for pause in 0 3 10; do
  sleep $pause
  said=$("$@" 2>&1)
  code=$?
  [[ $said == *'Snapshot command failed 250'[68]* ]] || break
done
printf '%s\\n' "$said"
exit $code`;

const addFinalizer: Step = ({ snapshot }) => {
  const actions = setFinalizer(SNAPSHOT, snapshot, FINALIZER, true);
  return { actions, halt: actions.length > 0 };
};

const onStore = (picture: Picture, command: string) => [
  'fdbsnapshot',
  command,
  '-d',
  literal(urlOf(picture)!),
  '--uid',
  copyUid(picture.snapshot),
];

const start: Step = (picture) => {
  const { snapshot, spec, create, volumeSnapshots, builtin } = picture;
  const shortfall = coordinatorShortfall(picture);
  if (create.job && !shortfall) return;
  if (!create.job && snapshot.status?.startTime) return haltFor('JobLost', 'its Job was deleted before it had ended');
  const attempt = shortfall ? picture.attempt + 1 : 1;
  if (attempt > MOST_TRIES) return haltFor('SnapshotFailed', `${shortfall}, in the last of ${MOST_TRIES} tries`);
  if (!isCopy(picture) && !volumeSnapshots) {
    return haltFor(
      'UnsupportedMethod',
      'this Kubernetes cluster has no VolumeSnapshot API: install a CSI snapshot controller, or use Copy',
    );
  }
  const cluster = clusterNamed(picture, spec.clusterName);
  const { engine, image, connectionString } = cluster?.status ?? {};
  if (isCopy(picture) && engine && !ENGINES[engine].stagesImages) {
    return haltFor(
      'UnsupportedMethod',
      `a copy of the ${engine} engine's live files is not crash-consistent: use VolumeSnapshot`,
    );
  }
  const waiting = awaitCluster(cluster, spec.clusterName);
  if (waiting) return waiting;

  const note = noteOn(cluster!);
  const words = isCopy(picture)
    ? [...onStore(picture, 'create'), '--listen', '$(FDB_POD_IP)', '--binpath', SNAPSHOT_PROGRAM, '--note', note]
    : ['fdbcli', '--exec', `snapshot ${MOUNTS['config-map']}/${HOOK_KEY} ${snapshot.metadata.uid}`];
  const env = { FDB_CLUSTER_FILE: `${SCRATCH}/fdb.cluster`, FDB_CONNECTION_STRING: connectionString! };
  const command = ['bash', '-c', CREATE_SCRIPT, 'snapshot-create', ...words];
  const action = createJob(
    ownerOf(picture),
    { name: creatorName(snapshot, attempt), image: image!, command, spec, env, cluster },
    builtin,
  );
  action.object.metadata!.annotations = { [NOTE_ANNOTATION]: note };
  const message = shortfall ? `started again, since ${shortfall}` : `started a snapshot of ${spec.clusterName}`;
  const notice = { reason: 'Started', message };
  return { actions: [{ ...action, notice }], halt: true };
};

/**
 * A hook is let go only once its volume has been cut. That keeps the roles in their order, except that Apple's engine
 * goes on without its slowest storage server, whose image must not come to be newer than those of the logs.
 */
const serveHooks: Step = ({ snapshot, spec, waiting, volumeSnapshots = [] }) => ({
  actions: waiting.flatMap(({ pod, request }): Command[] => {
    const wanted = buildVolumeSnapshot(snapshot, spec.volumeSnapshotClassName, pod, request);
    const found = named(volumeSnapshots, wanted.metadata!.name);
    if (!found) {
      const { uid, image } = descriptionOf(wanted);
      const withRole = (role: string) =>
        volumeSnapshots.filter((each) => descriptionOf(each).uid === uid && descriptionOf(each).image.role === role);
      if (image.role === 'storage' && withRole('tlog').length > 0) {
        return [{ type: 'answer', pod, request, failure: 'the logs have been cut already' }];
      }
      const storageLags =
        waiting.some((other) => / --role storage /.test(other.request.hookArguments)) ||
        withRole('storage').some((each) => !each.status?.creationTime && !failureOf(each));
      return image.role === 'tlog' && storageLags ? [] : [{ type: 'cut', volumeSnapshot: wanted }];
    }
    const failure = failureOf(found);
    return failure || found.status?.creationTime ? [{ type: 'answer', pod, request, failure }] : [];
  }),
});

const awaitCreation: Step = ({ spec, create, volumeSnapshots = [], now }) => {
  const uncut = volumeSnapshots.filter(({ status }) => !status?.creationTime).map(({ metadata }) => metadata.name);
  const stuck = uncut.length > 0 ? `the driver has not cut VolumeSnapshot ${someOf(uncut)}` : undefined;
  if (create.ended?.succeeded) return;
  if (create.ended) {
    const failure = volumeSnapshots.map(failureOf).find(Boolean);
    if (failure) return haltFor('VolumeSnapshotFailed', failure);
    const cause = causeOf(create);
    const advice =
      /failed 2505/.test(cause) && "A whitelist_binpath in the cluster's customParameters replaces the operator's.";
    return haltFor('SnapshotFailed', [cause, advice, stuck && `(${stuck})`].filter(Boolean).join(' '));
  }
  const waiting = awaitJob(create, 'Running', stuck ?? 'the servers are taking their images');
  const seconds = spec.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS;
  const late = now > new Date(create.job!.metadata.creationTimestamp!).getTime() + seconds * 1000;
  return late ? haltFor('TimedOut', `no result within ${seconds} s: ${waiting.holds![0]!.message}`) : waiting;
};

const discard = (objects: readonly Stored[]) =>
  objects
    .filter(({ metadata }) => !metadata.deletionTimestamp)
    .map((object) => ({ type: 'delete', kind: VOLUME_SNAPSHOT, object }) as const);

/** With nothing left for this step to do or say, the snapshot is complete. */
const conclude: Step = (picture) => {
  const { volumeSnapshots = [] } = picture;
  let uid: string;
  try {
    ({ uid } = catalogOf(picture));
  } catch (error) {
    return haltFor('SnapshotFailed', messageOf(error));
  }
  const own = volumeSnapshots.filter((each) => descriptionOf(each).uid === uid);
  if (
    !isCopy(picture) &&
    (own.length < (picture.snapshot.status?.images?.length ?? 0) ||
      own.some(({ metadata }) => metadata.deletionTimestamp))
  ) {
    return haltFor('VolumeSnapshotFailed', 'one of its VolumeSnapshots was deleted');
  }
  const failure = own.map(failureOf).find(Boolean);
  if (failure) return haltFor('VolumeSnapshotFailed', failure);
  const unready = own.filter(({ status }) => !status?.readyToUse).map(({ metadata }) => metadata.name);
  return {
    // Those of a try that a recovery broke off.
    actions: discard(volumeSnapshots.filter((each) => !own.includes(each))),
    ...(unready.length > 0 && haltFor('AwaitingDriver', `waiting until ${someOf(unready)} can be used`, false)),
  };
};

const removeImages: Step = (picture) => {
  const { snapshot, spec, create, erase, volumeSnapshots = [], builtin, now } = picture;
  const remove = (job?: Stored) =>
    job && !job.metadata.deletionTimestamp ? [{ type: 'delete', kind: JOB, object: job } as const] : [];
  if (isBusy(create))
    return { ...haltFor('Stopping', 'waiting for its Job to stop', false), actions: remove(create.job) };
  if (!holdsImages(picture)) return;
  if (!isCopy(picture))
    return { ...haltFor('RemovingImages', 'removing the VolumeSnapshots', false), actions: discard(volumeSnapshots) };
  if (!erase.job) {
    const task = {
      name: nameFor(snapshot, 'snapshot-delete'),
      image: builtin.image,
      command: onStore(picture, 'delete'),
      spec,
    };
    return { actions: [createJob(ownerOf(picture), task, builtin)], halt: true };
  }
  if (!erase.ended) return awaitJob(erase, 'RemovingImages', 'removing the images');
  const message = `cannot remove the images: ${causeOf(erase)}; to leave them, set deletionPolicy to Retain`;
  return {
    ...haltFor('CannotRemoveImages', message),
    actions: now > erase.ended.time + ERASE_RETRY_MS ? remove(erase.job) : [],
  };
};

const awaitReaders: Step = ({ snapshot, restores }) => {
  const reader = restores.find(
    ({ spec, status }) =>
      (spec as { snapshotRef?: { name: string } }).snapshotRef?.name === snapshot.metadata.name &&
      status?.startTime &&
      !status.completionTime,
  );
  return reader && haltFor('InUse', `it is kept until restore ${reader.metadata.name} has ended`, false);
};

const release: Step = ({ snapshot }) => ({ actions: setFinalizer(SNAPSHOT, snapshot, FINALIZER, false) });

export function planFor(picture: Picture): Plan {
  const { snapshot, spec } = picture;
  if (snapshot.metadata.deletionTimestamp) {
    const steps = [awaitReaders, ...(spec.deletionPolicy === 'Retain' ? [] : [removeImages]), release];
    return runSteps(hasFinalizer(snapshot, FINALIZER) ? steps : [], picture);
  }
  if (isOver(snapshot)) return runSteps(isComplete(snapshot) ? [] : [removeImages], picture);
  return runSteps([addFinalizer, start, serveHooks, awaitCreation, conclude], picture);
}
