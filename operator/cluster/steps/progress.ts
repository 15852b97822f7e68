/** Steps that only wait: a cluster is reconciled once every pod runs and the database has seen its servers. */
import { canonicalHost, parseAddress } from '../../../server/protocol/address.js';
import { isAvailable, unreachableCoordinators, type DatabaseStatus } from '../../admin/status.js';
import { isRunning, obstacleOf } from '../../kube/pods.js';
import { haltFor, someOf } from '../../kube/plan.js';
import type { Group } from '../groups.js';
import { evidenceOf } from '../picture.js';
import type { Step } from '../step.js';

function obstacle({ pod, volume }: Group): string | undefined {
  return volume?.metadata.deletionTimestamp ? 'its volume is being deleted' : pod && obstacleOf(pod);
}

export const awaitPods: Step = ({ groups }) => {
  const down = groups.filter(({ pod }) => !isRunning(pod));
  if (down.length === 0) return;
  const stuck = down.find(obstacle);
  if (stuck) return haltFor('PodCannotStart', `pod ${stuck.podName} cannot start: ${obstacle(stuck)}`);
  return haltFor('AwaitingPods', `waiting for pods to start: ${someOf(down.map(({ podName }) => podName))}`, false);
};

/** Counts by address as well, since the database may still list the servers of the group's previous pod. */
function reportedServers(status: DatabaseStatus, { id, pod }: Group): number {
  const host = canonicalHost(pod?.status?.podIP ?? '');
  return Object.values(status.cluster?.processes ?? {}).filter(
    ({ locality, address }) => locality?.instance_id === id && parseAddress(address)?.host === host,
  ).length;
}

export const awaitServers: Step = (picture) => {
  const wait = (message: string) => haltFor('AwaitingServers', message, false);
  if (!picture.record.created) return wait('waiting for the servers, to create the database');
  const status = evidenceOf(picture);
  if (!status || !isAvailable(status)) return wait('waiting for the database to answer');
  const silent = picture.groups.filter((group) => reportedServers(status, group) < group.servers);
  if (silent.length > 0) return wait(`waiting for servers to join: ${someOf(silent.map(({ podName }) => podName))}`);
  const unreachable = unreachableCoordinators(status);
  if (unreachable.length > 0) return wait(`waiting for coordinators to answer: ${someOf(unreachable)}`);
};
