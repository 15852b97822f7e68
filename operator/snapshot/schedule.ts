/** Takes a cluster's snapshots on its schedule. They have no owner, so they outlast the cluster. */
import { clusterSpec, type ClusterStatus } from '../api/cluster.js';
import { DEFAULT_KEEP, type SnapshotSpec } from '../api/snapshot.js';
import { act, type Hands, type ObjectAction } from '../kube/actions.js';
import type { Stored } from '../kube/client.js';
import { Controller, type ControllerOptions } from '../kube/controller.js';
import { CLUSTER, SNAPSHOT, type ClusterObject, type SnapshotObject } from '../kube/kinds.js';
import { MANAGER, MANAGER_LABEL } from '../kube/ownership.js';
import { lastUpTo, nextAfter, scheduleProblem } from '../kube/schedule.js';
import { rfc3339 } from '../kube/time.js';
import { isComplete, isOver } from './picture.js';

/** On a snapshot: the name of the cluster whose schedule took it. Without the label it is kept for good. */
const SCHEDULE_LABEL = 'foundationdb.org/scheduled-by';

const LONGEST_SLEEP_MS = 3_600_000;

const createdAt = ({ metadata }: Stored) => new Date(metadata.creationTimestamp!).getTime();

/** Times that were missed, or that came round while one was under way, lead to one snapshot at most. */
export function planSchedule(
  cluster: Stored<ClusterObject>,
  all: readonly Stored<SnapshotObject>[],
  now: number,
): { actions: ObjectAction[]; next?: number } {
  const { name, namespace, deletionTimestamp } = cluster.metadata;
  const { snapshots: wish, skip, hibernate } = clusterSpec.safeParse(cluster.spec).data ?? {};
  if (!wish || skip || deletionTimestamp || scheduleProblem('', wish.schedule).length > 0) return { actions: [] };
  const { schedule, keep = DEFAULT_KEEP, ...settings } = wish;
  const own = all
    .filter(({ metadata }) => metadata.labels?.[SCHEDULE_LABEL] === name)
    .sort((a, b) => createdAt(b) - createdAt(a));
  const staying = own.filter(({ metadata }) => !metadata.deletionTimestamp);

  // A failure never takes the place of a complete one, and is kept only while it is the latest result.
  const ended = staying.filter(isOver);
  const spent = [...ended.filter(isComplete).slice(keep), ...ended.slice(1).filter((each) => !isComplete(each))];
  const actions: ObjectAction[] = spent.map((object) => ({ type: 'delete', kind: SNAPSHOT, object }));

  const due = lastUpTo(schedule, now);
  const taken = due <= Math.max(createdAt(cluster), ...own.map(createdAt));
  if (!taken && !hibernate && cluster.status?.configured && staying.every(isOver)) {
    const { blobStoreConfiguration: blob, volume } = settings;
    // All in one place, where a restore from the store alone finds the latest.
    const spec: SnapshotSpec = {
      ...settings,
      clusterName: name,
      blobStoreConfiguration: blob && { backupName: name, ...blob },
      volume: volume && { path: name, ...volume },
    };
    const stamp = rfc3339(due).replace(/[-:Z]/g, '').replace('T', '-');
    const metadata = {
      name: `${name.slice(0, 47)}-${stamp}`,
      namespace,
      labels: { [SCHEDULE_LABEL]: name, [MANAGER_LABEL]: MANAGER },
    };
    const notice = { reason: 'SnapshotScheduled', message: `created snapshot ${metadata.name}` };
    actions.push({ type: 'create', kind: SNAPSHOT, object: { metadata, spec } as SnapshotObject, notice });
  }
  return { actions, next: nextAfter(schedule, now) };
}

/** It leaves the cluster's status to the cluster's own controller. */
export class SnapshotScheduler extends Controller<ClusterStatus, undefined> {
  constructor(options: ControllerOptions) {
    super(
      CLUSTER,
      'cluster',
      { byLabel: { label: SCHEDULE_LABEL, kinds: [SNAPSHOT] } },
      { ...options, metrics: undefined },
    );
  }

  protected newMemory(): undefined {}

  protected async reconcile(cluster: Stored<ClusterObject>, _memory: undefined, hands: Hands) {
    const { actions, next } = planSchedule(
      cluster,
      this.options.caches.list(SNAPSHOT, cluster.metadata.namespace),
      Date.now(),
    );
    const craft = { ownerLabel: SCHEDULE_LABEL, describe: String, perform: async () => false };
    const [failure] = await act<never>(hands, craft, actions);
    if (failure) await hands.announce(failure).then(() => Promise.reject(new Error(failure.message)));
    return next && Math.min(Math.max(next - Date.now(), 1), LONGEST_SLEEP_MS);
  }
}
