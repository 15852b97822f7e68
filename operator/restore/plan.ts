import { withoutSecrets } from '../../server/backup/container/url.js';
import { hasEnded } from '../admin/fdbrestore.js';
import { awaitAgents, awaitReach, keepAgents } from '../backup/agents.js';
import { versionAt } from '../backup/time-index.js';
import { awaitCluster, knownBackups } from '../backup/surroundings.js';
import { setFinalizer } from '../kube/finalizer.js';
import { DEPLOYMENT, RESTORE } from '../kube/kinds.js';
import { controllerOf } from '../kube/ownership.js';
import { haltFor, refuseBlockingFields, refuseSpec, runSteps, type Outcome } from '../kube/plan.js';
import type { Plan, Step } from './act.js';
import { isOver, tagOf, type Invalid, type Picture } from './picture.js';
import type { Source } from './source.js';

/** Keeps the resource until its restore no longer locks the destination. */
const FINALIZER = 'foundationdb.org/end-restore';

/** How far a healthy backup may be behind, and how long an agent's error counts as current. */
const RECENT_MS = 60_000;

const addFinalizer: Step = ({ restore }) => {
  const actions = setFinalizer(RESTORE, restore, FINALIZER, true);
  return { actions, halt: actions.length > 0 };
};

const awaitDestination: Step = ({ cluster, spec, live }) => {
  if (live && live.error === undefined) return;
  const waiting = awaitCluster(cluster, spec.destinationClusterName);
  return waiting ?? haltFor('NoStatus', `cannot read the restore's status: ${live?.error ?? 'no pod is running'}`);
};

/** Halts for any restore that has ever been seen in the destination, so that the later steps cannot start another. */
const follow: Step = ({ restore, live, agents, advanced, pod }) => {
  const found = live?.value;
  if (!found) {
    if (!restore.status?.state) return;
    return haltFor(
      'DestinationReplaced',
      'the destination has no record of this restore, so it is another database now',
    );
  }
  const { state, error, blocks } = found;
  if (state === 'aborted') return haltFor('Aborted', `the restore was aborted${error ? `: ${error.message}` : ''}`);
  // Not before the start, so that a restore that is refused leaves the database as it was.
  if (!advanced) return { actions: [{ type: 'advance', pod: pod!, version: found.version }], halt: true };
  if (state === 'completed') return { halt: true };
  if (error && error.secondsAgo * 1000 < RECENT_MS) return haltFor('AgentError', `the agents report: ${error.message}`);
  return awaitAgents(agents, 1) ?? haltFor('Restoring', `restored ${blocks} blocks; the destination is locked`, false);
};

const awaitBackup: Step = ({ spec, source }) => {
  const name = spec.backupRef?.name;
  if (!source) return haltFor('AwaitingBackup', `there is no valid backup ${name} in this namespace`);
  if (source.url && (!source.backup || source.backup.status?.window)) return;
  return haltFor('AwaitingBackup', `waiting for backup ${name} to be restorable`, false);
};

const awaitResume: Step = (picture) => {
  const paused = knownBackups(picture).find(
    ({ backup, spec }) =>
      spec.clusterName === picture.spec.destinationClusterName && backup.status?.backupDetails?.paused,
  );
  if (!paused) return;
  return haltFor(
    'AgentsPaused',
    `backup ${paused.backup.metadata.name} has paused the destination's agents; resume or stop it`,
  );
};

function mayGrow({ time, spec, now }: Picture, { backup }: Source): boolean {
  if (!backup) return time !== undefined && time > now - RECENT_MS;
  const { backupDetails, window } = backup.status!;
  const end = window!.latest;
  const beyond = time === undefined ? (spec.backupVersion ?? -1) > end.version : time >= Date.parse(end.time ?? '');
  return backupDetails?.running === true && beyond;
}

/** For tools that cannot do it, from the times that the backup's status has recorded. */
function resolveTime(picture: Picture, source: Source, time: number): number | Outcome<never> {
  const index = source.backup?.status?.timeIndex ?? [];
  if (index.length === 0) {
    return haltFor(
      'UnknownTime',
      "Apple's backups hold no times: give backupVersion, or refer to the backup's resource",
    );
  }
  const version = versionAt(index, time);
  if (version !== undefined) return version;
  if (mayGrow(picture, source)) return haltFor('AwaitingBackup', 'the backup has not reached the target yet', false);
  return haltFor('OutsideWindow', `the backup reaches only from ${index[0]!.time} to ${index.at(-1)!.time}`);
}

const start: Step = (picture) => {
  const { spec, time, ranges, agents, now } = picture;
  const source = picture.source!;
  if (time !== undefined && time > now + RECENT_MS) return haltFor('OutsideWindow', 'targetTime lies in the future');
  const version = time === undefined || source.knowsTimes ? spec.backupVersion : resolveTime(picture, source, time);
  if (typeof version === 'object') return version;
  const request = {
    tag: tagOf(picture),
    url: source.url!,
    ranges,
    version,
    time: source.knowsTimes ? time : undefined,
  };
  const notice = { reason: 'Started', message: `started a restore from ${withoutSecrets(request.url)}` };
  const command = {
    type: 'start',
    pod: agents.running[0]!,
    request,
    mayGrow: mayGrow(picture, source),
    notice,
  } as const;
  return awaitReach(agents) ?? { actions: [command] };
};

const FROM_BACKUP: readonly Step[] = [
  refuseBlockingFields,
  addFinalizer,
  ({ agents }) => keepAgents(agents),
  awaitDestination,
  follow,
  awaitBackup,
  awaitResume,
  start,
];

const abort: Step = (picture) => {
  const { restore, cluster, live, pod } = picture;
  if (!cluster) return;
  const unread = awaitDestination(picture);
  if (unread) return restore.status?.running ? unread : undefined;
  if (!live?.value || hasEnded(live.value)) return;
  const notice = { reason: 'Aborted', message: 'aborted the restore, since its resource was deleted', warning: true };
  return { actions: [{ type: 'abort', pod: pod!, notice }], halt: true };
};

const release: Step = ({ restore, agents: { deployment } }) => ({
  actions: [
    ...setFinalizer(RESTORE, restore, FINALIZER, false),
    ...(deployment && !deployment.metadata.deletionTimestamp && controllerOf(deployment)?.uid === restore.metadata.uid
      ? [{ type: 'delete', kind: DEPLOYMENT, object: deployment } as const]
      : []),
  ],
});

export function planFor(picture: Picture | Invalid): Plan {
  if ('problems' in picture) return refuseSpec(picture.problems);
  // The agents go only once the result is stored.
  if (isOver(picture)) return runSteps([release], picture);
  return runSteps(picture.restore.metadata.deletionTimestamp ? [abort, release] : FROM_BACKUP, picture);
}
