/**
 * Steps that take groups out: exclude, prove drained, delete, include. This is the only place that deletes a volume on
 * which a server has run, and it does so in the same action that has the database prove it empty.
 */
import { excludedGroups, hasUnmeasuredStorage, isFullyReplicated, serversIn } from '../../admin/status.js';
import { MODES } from '../../api/database-configuration.js';
import { PROCESS_CLASSES } from '../../api/processes.js';
import { VOLUME } from '../../kube/kinds.js';
import { coordinatorsOf, shortageFor } from '../coordinators.js';
import { databaseOf, type Database } from '../evidence.js';
import { groupId, namesOf, type Group } from '../groups.js';
import { LABEL } from '../names.js';
import type { Picture } from '../picture.js';
import { gravely, waitFor, type Action, type Step } from '../step.js';
import { dependable } from './configuration.js';
import { deletePod } from './objects.js';

const idsOf = (groups: readonly Group[]) => groups.map(({ id }) => id);

/** At any address: those of an earlier pod count too. */
const serversOf = ({ status }: Database, id: string) =>
  serversIn(status).filter(({ locality }) => locality?.instance_id === id);

/** A group that still works is kept until those that take over from it have joined. */
function hasSuccessors({ groups }: Picture, { processClass, reported }: Group): boolean {
  return (
    reported.length === 0 ||
    groups.every((other) => other.joined || !other.wanted || other.processClass !== processClass)
  );
}

/** Exclusions by the IDs of this cluster's groups are the operator's. Any other kind is a person's, and stays. */
export const includeGroups: Step = (picture) => {
  const { spec, groups, pods, volumes } = picture;
  const database = databaseOf(picture);
  if (!database) return;
  const remains = new Set([...pods, ...volumes].map(({ metadata }) => metadata.labels?.[LABEL.group]));
  const isOurs = (id: string) =>
    PROCESS_CLASSES.some((each) => id === groupId(spec, each, Number(/\d+$/.exec(id)?.[0])));
  const isDue = (id: string) =>
    groups.find((group) => group.id === id)?.wanted ??
    (isOurs(id) && !remains.has(id) && serversOf(database, id).length === 0);
  const due = excludedGroups(database.status).filter(isDue);
  return due.length > 0 ? gravely({ type: 'include', pod: database.pod, groups: due }) : undefined;
};

export const excludeGroups: Step = (picture) => {
  const database = databaseOf(picture);
  if (!database) return;
  const excluded = excludedGroups(database.status);
  const leaving = picture.groups.filter(({ id, wanted, stateful }) => !wanted && stateful && !excluded.includes(id));
  if (leaving.length === 0) return;
  // Servers of other clusters may take the data; the database refuses an exclusion that leaves it no room.
  const shared = serversIn(database.status).length > picture.groups.reduce((sum, { servers }) => sum + servers, 0);
  const shortage =
    shared && picture.spec.seedConnectionString ? undefined : shortageFor(picture, database.mode, dependable(picture));
  const due = leaving.filter((group) => hasSuccessors(picture, group) && !shortage);
  if (due.length === 0) {
    return waitFor(
      'AwaitingZones',
      `waiting to drain ${namesOf(leaving)}: ${shortage ?? 'the pods that stay must all have joined'}`,
    );
  }
  if (hasUnmeasuredStorage(database.status)) {
    return waitFor('Draining', `waiting to drain ${namesOf(due)}: a storage server has yet to report its free space`);
  }
  const notice = { reason: 'Excluded', message: `moving the data off ${namesOf(due)}` };
  return gravely({ type: 'exclude', pod: database.pod, groups: idsOf(due), notice });
};

/** What the status must show before the database is asked for its word. A server that is missing proves nothing by that. */
function looksDrained(picture: Picture, database: Database, group: Group): boolean {
  const { status, mode } = database;
  const servers = serversOf(database, group.id);
  if (coordinatorsOf(picture).some((coordinator) => coordinator.group === group)) return false;
  if (!group.stateful) {
    const holdsData = servers.some(
      ({ roles }) => !roles || roles.some(({ role }) => ['storage', 'log'].includes(role)),
    );
    return !holdsData && hasSuccessors(picture, group);
  }
  return (
    excludedGroups(status).includes(group.id) &&
    servers.every(
      ({ excluded, roles }) =>
        excluded && roles?.every(({ role }) => !['storage', 'log', 'coordinator'].includes(role)),
    ) &&
    isFullyReplicated(status, MODES[mode].replicas) &&
    (group.joined || isAtRest(database))
  );
}

/** No log of an earlier generation is needed, and no data is being moved off a server. */
function isAtRest({ status }: Database): boolean {
  const { recovery_state, data } = status.cluster ?? {};
  return recovery_state?.name === 'fully_recovered' && data?.state?.name !== 'healthy_removing_server';
}

/** The volume goes first. It lingers for as long as the pod, and so no pod is made again for a group that has gone. */
function deletions({ pod, volume, podName }: Group): Action[] {
  const notice = { reason: 'VolumeDeleted', message: `deleted the volume of ${podName}, which holds nothing any more` };
  return [
    ...(volume ? [{ type: 'delete', kind: VOLUME, object: volume, notice } as const] : []),
    ...(pod ? [deletePod(pod, 'its group is removed')] : []),
  ];
}

export const removeGroups: Step = (picture) => {
  const database = databaseOf(picture);
  const leaving = picture.groups.filter(({ wanted }) => !wanted);
  if (!database || leaving.length === 0) return;
  const drained = leaving.filter((group) => looksDrained(picture, database, group));
  if (drained.length === 0) return waitFor('Draining', `waiting for the database to let go of ${namesOf(leaving)}`);
  if (picture.spec.automationOptions?.removalMode === 'None') {
    return waitFor('HeldBack', `spec.automationOptions.removalMode is None, which keeps ${namesOf(drained)}`, true);
  }
  const stateful = drained.filter(({ stateful }) => stateful);
  if (stateful.length === 0) return gravely(...drained.flatMap(deletions));
  return gravely({
    type: 'proveDrained',
    pod: database.pod,
    groups: idsOf(stateful),
    afterwards: stateful.flatMap(deletions),
  });
};
