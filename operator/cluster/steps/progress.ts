/** Steps that only wait: a cluster is reconciled once every pod runs and the database has seen its servers. */
import { canonicalHost, parseAddress } from '../../../server/protocol/address.js';
import { isAvailable, unreachableCoordinators, type DatabaseStatus } from '../../admin/status.js';
import { isRunning, mainContainerStatus, type Group } from '../groups.js';
import { evidenceOf } from '../picture.js';
import { haltFor, someOf, type Step } from '../step.js';

const ORDINARY_WAITS = ['ContainerCreating', 'PodInitializing'];

/** Why a pod is not running, where that is more than a matter of time. */
function obstacle({ pod, volume }: Group): string | undefined {
  if (volume?.metadata.deletionTimestamp) return 'its volume is being deleted';
  if (!pod) return;
  const scheduling = pod.status?.conditions?.find(({ type, status }) => type === 'PodScheduled' && status === 'False');
  if (scheduling) return scheduling.message ?? scheduling.reason;
  const { state, lastState } = mainContainerStatus(pod) ?? {};
  const reason = state?.waiting?.reason;
  if (!reason || ORDINARY_WAITS.includes(reason)) return;
  const detail = lastState?.terminated?.message?.trim().split('\n').at(-1) ?? state?.waiting?.message;
  return detail ? `${reason}: ${detail.slice(0, 300)}` : reason;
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
