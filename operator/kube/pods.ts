/** The pods in which the engine's programs run. */
import type { V1Pod } from '@kubernetes/client-node';
import type { Ref, Stored } from './client.js';
import type { ExecResult, PodExec } from './exec.js';

export const CONTAINER = 'foundationdb';

const ORDINARY_WAITS = ['ContainerCreating', 'PodInitializing'];

/** Runs an argument list in one pod. */
export type Run = (command: readonly string[], limitMs: number) => Promise<ExecResult>;

export function runIn(exec: PodExec, pod: Ref): Run {
  return (command, limitMs) => exec(pod, CONTAINER, command, limitMs);
}

export function mainContainerStatus(pod: V1Pod) {
  return pod.status?.containerStatuses?.find(({ name }) => name === CONTAINER);
}

export function isRunning(pod: Stored<V1Pod> | undefined): pod is Stored<V1Pod> {
  return pod !== undefined && !pod.metadata.deletionTimestamp && mainContainerStatus(pod)?.state?.running !== undefined;
}

/** Why a pod is not running, where that is more than a matter of time. */
export function obstacleOf(pod: V1Pod): string | undefined {
  const scheduling = pod.status?.conditions?.find(({ type, status }) => type === 'PodScheduled' && status === 'False');
  if (scheduling) return scheduling.message ?? scheduling.reason;
  const { state, lastState } = mainContainerStatus(pod) ?? {};
  const reason = state?.waiting?.reason;
  if (!reason || ORDINARY_WAITS.includes(reason)) return;
  const detail = lastState?.terminated?.message?.trim().split('\n').at(-1) ?? state?.waiting?.message;
  return detail ? `${reason}: ${detail.slice(0, 300)}` : reason;
}
