import type { V1Pod } from '@kubernetes/client-node';
import { readStatus } from '../admin/fdbcli.js';
import { isAvailable, type DatabaseStatus } from '../admin/status.js';
import { isServing } from '../cluster/groups.js';
import type { Reading } from '../cluster/picture.js';
import { messageOf, type Stored } from '../kube/client.js';
import { runIn } from '../kube/pods.js';
import type { Session } from './session.js';

/** The pods that can run fdbcli. Those of a lost node still count as running, but not as ready, so they come last. */
export function servingPods(pods: readonly Stored<V1Pod>[]): Stored<V1Pod>[] {
  const unready = (pod: V1Pod) =>
    Number(pod.status?.conditions?.some(({ type, status }) => type === 'Ready' && status !== 'True') ?? false);
  return pods.filter(isServing).sort((a, b) => unready(a) - unready(b));
}

/** Asks for `status json` now. Bad news may be one pod's own trouble, so a second one is asked too. */
export async function takeReading({ exec }: Session, pods: readonly Stored<V1Pod>[]): Promise<Reading> {
  const serving = servingPods(pods);
  let status: DatabaseStatus | undefined;
  let error = 'no pod is running';
  for (const pod of serving.slice(0, 2)) {
    try {
      status = await readStatus(runIn(exec, pod.metadata));
      if (isAvailable(status)) break;
    } catch (cause) {
      error = messageOf(cause);
    }
  }
  return status ? { status, current: true } : { error, current: true };
}
