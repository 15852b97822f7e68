/** The FoundationDBSnapshot controller: for each change, observe, plan, act, report. */
import { problemsOf } from '../api/fields.js';
import { methodOf, snapshotResource, type SnapshotSpec, type SnapshotStatus } from '../api/snapshot.js';
import { surroundingsOf, SURROUNDING_KINDS } from '../backup/surroundings.js';
import { isServing } from '../cluster/groups.js';
import { LABEL } from '../cluster/names.js';
import { answerRequest, readRequests } from '../cluster/snapshot-hook.js';
import { act, type Craft, type Hands } from '../kube/actions.js';
import type { Stored } from '../kube/client.js';
import { Controller, type ControllerOptions } from '../kube/controller.js';
import { setFinalizer } from '../kube/finalizer.js';
import { JOB, SNAPSHOT, type SnapshotObject } from '../kube/kinds.js';
import { refuseSpec } from '../kube/plan.js';
import { runIn } from '../kube/pods.js';
import { JobReader, nameFor } from './jobs.js';
import { creatorName, isBusy, isComplete, isOver, MOST_TRIES, type Picture } from './picture.js';
import { FINALIZER, planFor, type Command } from './plan.js';
import { conclusionOf, newsIn, statusOf } from './status.js';
import { listVolumeSnapshots, SNAPSHOT_LABEL, VOLUME_SNAPSHOT } from './volume-snapshots.js';

/** The logs cannot drop anything while a hook waits. */
const HOOK_INTERVAL_MS = 500;
const WAIT_INTERVAL_MS = 2000;

const CRAFT: Craft<Command> = {
  ownerLabel: SNAPSHOT_LABEL,
  describe: (command) =>
    command.type === 'cut'
      ? `snapshot volume ${command.volumeSnapshot.spec.source.persistentVolumeClaimName}`
      : `answer the hook in pod ${command.pod.metadata.name}`,
  async perform({ client, exec }, command) {
    if (command.type === 'cut') await client.create(VOLUME_SNAPSHOT, command.volumeSnapshot);
    else await answerRequest(runIn(exec, command.pod.metadata), command.request, command.failure);
    return true;
  },
};

export class SnapshotController extends Controller<SnapshotStatus, JobReader> {
  constructor(options: ControllerOptions) {
    super(
      SNAPSHOT,
      'snapshot',
      { inNamespace: SURROUNDING_KINDS, byLabel: { label: SNAPSHOT_LABEL, kinds: [JOB] } },
      options,
    );
  }

  protected newMemory(): JobReader {
    return new JobReader(this.options);
  }

  protected async reconcile(snapshot: Stored<SnapshotObject>, jobs: JobReader, hands: Hands) {
    const { metadata, status: previous } = snapshot;
    const current = previous?.observedGeneration === metadata.generation && !metadata.deletionTimestamp;
    if (current && isComplete(snapshot)) return undefined;
    const parsed = snapshotResource.safeParse({ metadata, spec: snapshot.spec });
    if (!parsed.success) {
      const { holds } = refuseSpec(problemsOf(parsed.error));
      const status = { ...previous, ...conclusionOf(snapshot, { holds, finalReasons: [] }, Date.now()) };
      return void (await this.report(snapshot, status, newsIn(previous, status, holds)));
    }

    const picture = await this.observe(snapshot, parsed.data.spec, jobs);
    const planned = planFor(picture);
    const failures = await act(hands, CRAFT, planned.actions);
    // Nothing could ever reach the images from a namespace that is going, so waiting would be for ever.
    if (metadata.deletionTimestamp && failures.some(({ message }) => message.includes('being terminated'))) {
      return void (await act(hands, CRAFT, setFinalizer(SNAPSHOT, snapshot, FINALIZER, false)));
    }
    const plan = { ...planned, holds: [...failures, ...planned.holds] };
    const status = statusOf(picture, plan);
    await this.report(snapshot, status, newsIn(previous, status, plan.holds));
    if (failures[0]) throw new Error(failures[0].message);
    if (plan.actions.length > 0) return 100;
    if (picture.volumeSnapshots && isBusy(picture.create)) return HOOK_INTERVAL_MS;
    return plan.holds.length > 0 ? WAIT_INTERVAL_MS : undefined;
  }

  private async observe(snapshot: Stored<SnapshotObject>, spec: SnapshotSpec, jobs: JobReader): Promise<Picture> {
    const { caches, client, exec } = this.options;
    const around = surroundingsOf(this.options, snapshot);
    let attempt = MOST_TRIES;
    while (attempt > 1 && !caches.get(JOB, snapshot.metadata.namespace, creatorName(snapshot, attempt))) attempt--;
    const create = await jobs.view(snapshot, creatorName(snapshot, attempt), !isOver(snapshot));
    const erase = await jobs.view(snapshot, nameFor(snapshot, 'snapshot-delete'));
    const seen = { ...around, snapshot, spec, attempt, create, erase, waiting: [] };
    if (methodOf(spec) === 'Copy') return seen;

    const hosts = around.pods.filter(
      (pod) =>
        create.pod?.status?.phase === 'Running' &&
        pod.metadata.labels?.[LABEL.cluster] === spec.clusterName &&
        isServing(pod) &&
        pod.spec?.volumes?.some(({ name, persistentVolumeClaim }) => name === 'data' && persistentVolumeClaim),
    );
    // A pod that cannot be asked may have no hook. If it has, the engine's time limit names it.
    const requests = await Promise.all(hosts.map((pod) => readRequests(runIn(exec, pod.metadata)).catch(() => [])));
    const waiting = hosts.flatMap((pod, i) =>
      requests[i]!.filter(({ owner }) => owner === snapshot.metadata.uid).map((request) => ({ pod, request })),
    );
    return { ...seen, waiting, volumeSnapshots: await listVolumeSnapshots(client, snapshot) };
  }
}
