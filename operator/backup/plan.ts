import { hasFinalizer, setFinalizer } from '../kube/finalizer.js';
import { BACKUP } from '../kube/kinds.js';
import { haltFor, refuseBlockingFields, refuseSpec, runSteps } from '../kube/plan.js';
import type { Plan, Step } from './act.js';
import { awaitAgents, keepAgents } from './agents.js';
import { filesOf, type Invalid, type Picture } from './picture.js';
import { expireOldFiles, readersOf } from './retention.js';
import { awaitDatabase, keepPause, keepRunning, reportProgress, stopIfUnwanted, yieldToRival } from './steering.js';
import { awaitCluster } from './surroundings.js';
import { leftovers, verify } from './verification.js';

/** Keeps the resource, and with it the agents, until the backup has stopped. */
export const FINALIZER = 'foundationdb.org/end-backup';

const addFinalizer: Step = ({ backup }) => {
  const actions = setFinalizer(BACKUP, backup, FINALIZER, true);
  return { actions, halt: actions.length > 0 };
};

const leaveUnmanaged: Step = (picture) => {
  if (picture.store) return;
  return { ...(awaitCluster(picture.cluster, picture.spec.clusterName) ?? awaitAllAgents(picture)), halt: true };
};

/** Without a running backup, it is enough that as many run as the spec asks for. */
const awaitAllAgents: Step = ({ agents, spec, store }) => {
  const needed = store && spec.backupState !== 'Stopped' ? 1 : 0;
  const outcome = awaitAgents(agents, Math.max(agents.wanted?.spec?.replicas ?? 0, needed));
  return outcome && { holds: outcome.holds };
};

const STEPS: readonly Step[] = [
  refuseBlockingFields,
  addFinalizer,
  ({ agents }) => keepAgents(agents),
  verify,
  leaveUnmanaged,
  awaitDatabase,
  keepPause,
  stopIfUnwanted,
  yieldToRival,
  keepRunning,
  expireOldFiles,
  awaitAllAgents,
  reportProgress,
];

const removeThrowaways: Step = (picture) => {
  const actions = leftovers(picture);
  return { actions, halt: actions.length > 0 };
};

const endBackup: Step = (picture) => {
  const { spec, cluster, backup, tag, done } = picture;
  if (spec.deletionPolicy === 'noop' || !cluster) return;
  if (tag?.value) return keepPause(picture) ?? stopIfUnwanted(picture);
  if (!backup.status?.backupDetails?.running && !done.urlDigest) return;
  const cause = awaitDatabase(picture)!.holds![0]!.message;
  return haltFor('CannotStop', `the backup must stop first: ${cause}; to leave it running, set deletionPolicy to noop`);
};

const release: Step = (picture) => {
  const { backup, spec, agents } = picture;
  const afterwards = setFinalizer(BACKUP, backup, FINALIZER, false);
  const url = filesOf(picture);
  if (spec.deletionPolicy !== 'cleanup' || !url) return { actions: afterwards };
  // As when the namespace is deleted. Nothing could reach the files again, so waiting would be for ever.
  if (!agents.deployment) {
    const message = `the agents were deleted first, so the files at ${backup.status?.backupDetails?.url} are kept`;
    return {
      actions: afterwards.map((each) => ({ ...each, notice: { reason: 'FilesKept', message, warning: true } })),
    };
  }
  const [reader] = readersOf(picture);
  if (reader) return haltFor('InUse', `the files are kept until restore ${reader.metadata.name} has ended`, false);
  const waiting = awaitAgents(agents, 1);
  if (waiting) return { ...keepAgents(agents), holds: waiting.holds };
  const notice = { reason: 'FilesDeleted', message: "deleted the backup's files" };
  return { actions: [{ type: 'erase', pod: agents.running[0]!, url, afterwards, notice }] };
};

export function planFor(picture: Picture | Invalid): Plan {
  const { backup } = picture;
  if ('problems' in picture) return refuseSpec(picture.problems);
  if (!backup.metadata.deletionTimestamp) return runSteps(STEPS, picture);
  return runSteps(hasFinalizer(backup, FINALIZER) ? [endBackup, removeThrowaways, release] : [], picture);
}
