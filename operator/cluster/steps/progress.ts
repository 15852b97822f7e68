/** Steps that only wait: a cluster is reconciled once every pod runs and the database has seen its servers. */
import { isAvailable, unreachableCoordinators } from '../../admin/status.js';
import { isRunning, obstacleOf } from '../../kube/pods.js';
import { haltFor, someOf } from '../../kube/plan.js';
import { pendingChanges } from '../changes.js';
import type { Group } from '../groups.js';
import { evidenceOf } from '../picture.js';
import { waitFor, type Step } from '../step.js';

const obstacle = ({ pod }: Group) => pod && obstacleOf(pod);

export const awaitPods: Step = ({ groups }) => {
  const down = groups.filter(({ pod, wanted }) => wanted && !isRunning(pod));
  if (down.length === 0) return;
  const stuck = down.find(obstacle);
  if (stuck) return haltFor('PodCannotStart', `pod ${stuck.podName} cannot start: ${obstacle(stuck)}`);
  return haltFor('AwaitingPods', `waiting for pods to start: ${someOf(down.map(({ podName }) => podName))}`, false);
};

export const awaitServers: Step = (picture) => {
  const wait = (message: string) => haltFor('AwaitingServers', message, false);
  if (!picture.record.created) return wait('waiting for the servers, to create the database');
  const status = evidenceOf(picture);
  if (!status || !isAvailable(status)) return wait('waiting for the database to answer');
  const silent = picture.groups.filter(({ wanted, joined }) => wanted && !joined);
  if (silent.length > 0) return wait(`waiting for servers to join: ${someOf(silent.map(({ podName }) => podName))}`);
  const unreachable = unreachableCoordinators(status);
  if (unreachable.length > 0) return wait(`waiting for coordinators to answer: ${someOf(unreachable)}`);
};

/** Whatever the steps before have said, an edit that is still to be carried out is never taken for done. */
export const awaitChanges: Step = (picture) => {
  const changes = pendingChanges(picture);
  return changes.length > 0 ? waitFor('Changing', `still to do: ${changes.join('; ')}`) : undefined;
};
