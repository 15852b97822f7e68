/** Steps that stop servers for an edit: all together for new parameters, and zone by zone for new pods. */
import { isAvailable } from '../../admin/status.js';
import { POD } from '../../kube/kinds.js';
import { isRunning } from '../../kube/pods.js';
import { rfc3339 } from '../../kube/time.js';
import { toRecreate, toRestart } from '../changes.js';
import { confTemplate } from '../conf.js';
import { databaseOf, objectionToStopping } from '../evidence.js';
import { namesOf, type Group } from '../groups.js';
import { listenersOf } from '../listeners.js';
import { ANNOTATION } from '../names.js';
import { annotate } from '../objects.js';
import { evidenceOf, type Picture } from '../picture.js';
import { confStamp, podEdits } from '../pod.js';
import { gravely, waitFor, type Action, type Conf, type Step } from '../step.js';
import { isMissingFor } from '../tracking.js';
import { nodeLabelsNeeded, nodeVariables, zoneOf } from '../zones.js';
import { deletePod } from './objects.js';

/** How long servers get to join before they are taken to be unable to. */
const START_SECONDS = 60;
/** A restart that has had no effect is tried again no sooner, since each costs a recovery. */
const RETRY_SECONDS = 600;

const noteOf = ({ pod }: Group, key: string) => pod?.metadata.annotations?.[key];

function confOf(picture: Picture, group: Group): Conf {
  const template = confTemplate(picture.cluster.metadata.name, picture.spec, group.processClass, listenersOf(picture));
  return { pod: group.pod!, template, variables: nodeVariables(picture, group) };
}

function lackOfLabels(picture: Picture, group: Group): string | undefined {
  const variables = nodeVariables(picture, group);
  const lacking = nodeLabelsNeeded(picture.spec, group.processClass).find((name) => !variables[name]);
  if (!lacking) return;
  const node = group.pod?.spec?.nodeName ?? '';
  const error = picture.nodes?.get(node)?.error;
  return error
    ? `cannot read the labels of node ${node} (the chart's value rbac.readNodes allows it): ${error}`
    : `node ${node} of pod ${group.podName} has no label for $${lacking}`;
}

/** Stops no server, and needs no database: it is also how servers that a bad parameter keeps from starting get well. */
export const refreshConfs: Step = (picture) => {
  // A pod of an earlier template may lack the variables of a later conf.
  const due = picture.groups.filter(
    (group) =>
      isRunning(group.pod) &&
      noteOf(group, ANNOTATION.conf) !== confStamp(picture, group) &&
      (!noteOf(group, ANNOTATION.conf) || podEdits(picture, group).length === 0),
  );
  const lack = due.map((group) => lackOfLabels(picture, group)).find(Boolean);
  const actions = due
    .filter((group) => !lackOfLabels(picture, group))
    .map((group): Action => ({
      type: 'refresh',
      ...confOf(picture, group),
      afterwards: [annotate(POD, group.pod!, { [ANNOTATION.conf]: confStamp(picture, group) })],
    }));
  return { actions, ...(lack && waitFor('NodeLabelMissing', lack, true)) };
};

export const restartServers: Step = (picture) => {
  const { spec, groups, record, now } = picture;
  const status = evidenceOf(picture);
  const outdated = toRestart(picture);
  if (!status || !record.created || outdated.length === 0) return;
  if (spec.automationOptions?.killProcesses === false) {
    return waitFor(
      'HeldBack',
      `spec.automationOptions.killProcesses is false, so it is for you to restart ${namesOf(outdated)}`,
      true,
    );
  }
  if (outdated.some((group) => noteOf(group, ANNOTATION.conf) !== confStamp(picture, group))) return;
  // Servers that joined just after the restart would need another.
  const late = groups.filter((group) => group.wanted && !group.joined && !isMissingFor(picture, group, START_SECONDS));
  if (late.length > 0 && isAvailable(status)) return;
  const secondsSinceRestart = (group: Group) => {
    const [stamp, time = ''] = noteOf(group, ANNOTATION.restarted)?.split(' ') ?? [];
    return stamp === confStamp(picture, group) ? (now - Date.parse(time)) / 1000 : Infinity;
  };
  const due = outdated.filter((group) => secondsSinceRestart(group) > RETRY_SECONDS);
  if (due.length === 0) {
    if (outdated.some((group) => secondsSinceRestart(group) < START_SECONDS)) return;
    return waitFor(
      'RestartFailed',
      `the servers of ${namesOf(outdated)} were restarted and have their old parameters; see the pods' logs`,
      true,
    );
  }
  return gravely({
    type: 'restart',
    pod: due[0]!.pod!,
    addresses: due.flatMap(({ reported }) => reported.map(({ address }) => address)),
    confs: due.map((group) => confOf(picture, group)),
    afterwards: due.map((group) =>
      annotate(POD, group.pod!, { [ANNOTATION.restarted]: `${confStamp(picture, group)} ${rfc3339(now)}` }),
    ),
    notice: { reason: 'Restarted', message: `restarted the servers of ${namesOf(due)}` },
  });
};

export const recreatePods: Step = (picture) => {
  const outdated = toRecreate(picture);
  const database = databaseOf(picture);
  const [first] = outdated;
  if (!first) return;
  const mode = picture.spec.automationOptions?.deletionMode;
  if (mode === 'None') {
    return waitFor(
      'HeldBack',
      `spec.automationOptions.deletionMode is None, so it is for you to delete ${namesOf(outdated)}`,
      true,
    );
  }
  const recreate = (groups: Group[]) =>
    gravely(...groups.map((group) => deletePod(group.pod!, `it is outdated (${podEdits(picture, group).join(', ')})`)));
  if (!database) {
    // With one copy, or none yet, the pod that an edit has broken takes the database with it, and only a new pod helps.
    const broken = outdated.filter((group) => !noteOf(group, ANNOTATION.joined) && group.reported.length === 0);
    const status = evidenceOf(picture);
    return status && !isAvailable(status) && broken.length > 0 ? recreate(broken) : undefined;
  }
  const dead = outdated.filter((group) => group.reported.length === 0 && isMissingFor(picture, group, START_SECONDS));
  if (dead.length > 0) return recreate(dead);
  const objection = objectionToStopping(picture, database);
  if (objection) return waitFor('AwaitingSafety', `waiting to recreate ${namesOf(outdated)}: ${objection}`);
  return recreate(
    mode === 'ProcessGroup' ? [first] : outdated.filter((group) => zoneOf(picture, group) === zoneOf(picture, first)),
  );
};

/** Tells a pod that has worked from one that never has. */
export const noteJoined: Step = ({ groups }) => ({
  actions: groups
    .filter((group) => group.joined && !noteOf(group, ANNOTATION.joined))
    .map(({ pod }) => annotate(POD, pod!, { [ANNOTATION.joined]: 'true' })),
});
