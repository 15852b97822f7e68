/** The controller of each FoundationDBRestore that names a snapshot: for each change, observe, plan, act, report. */
import { withoutSecrets } from '../../../server/backup/container/url.js';
import { forgetBackups } from '../../admin/fdbbackup.js';
import { forgetReplications } from '../../admin/fdbdr.js';
import { readStatus } from '../../admin/fdbcli.js';
import { damageIn } from '../../admin/status.js';
import { toolIn } from '../../admin/tools.js';
import { problemsOf } from '../../api/fields.js';
import { isFromSnapshot, restoreResource, type RestoreSpec, type RestoreStatus } from '../../api/restore.js';
import { RESTORING, serverPodOf, SURROUNDING_KINDS, surroundingsOf } from '../../backup/surroundings.js';
import { act, patch, type Craft, type Hands } from '../../kube/actions.js';
import { messageOf, type Stored } from '../../kube/client.js';
import { Controller, type ControllerOptions } from '../../kube/controller.js';
import { CLUSTER, JOB, RESTORE, SNAPSHOT, VOLUME, type RestoreObject } from '../../kube/kinds.js';
import { refuseSpec } from '../../kube/plan.js';
import { runIn } from '../../kube/pods.js';
import { Poll } from '../../kube/poll.js';
import { rfc3339 } from '../../kube/time.js';
import { EMPLOYER } from '../../restore/picture.js';
import { catalogIn } from '../catalog.js';
import { JobReader, nameFor, type JobView } from '../jobs.js';
import { isComplete, recordedCatalog } from '../picture.js';
import { conclusionOf, newsIn } from '../status.js';
import { listVolumeSnapshots } from '../volume-snapshots.js';
import { destinationOf } from './destination.js';
import { fillerName } from './filling.js';
import { isDetached, isOurs, ownCluster, sourceOf, type Picture } from './picture.js';
import { FINAL_REASONS, planFor, type Command, type Plan } from './plan.js';

const WAIT_INTERVAL_MS = 5000;

interface Memory {
  readonly jobs: JobReader;
  readonly damage: Poll<readonly string[]>;
}

const CRAFT: Craft<Command> = {
  ownerLabel: EMPLOYER.label,
  describe: () => 'end the backups and the replication that the clone has from its source',
  async perform(hands, { pod, cluster }) {
    const tool = toolIn(runIn(hands.exec, pod.metadata));
    await forgetBackups(tool);
    await forgetReplications(tool);
    await patch(hands, CLUSTER, cluster, { metadata: { annotations: { [RESTORING]: null } } });
    return true;
  },
};

function catalogOf({ restore, source: { snapshot }, describe }: Picture): Picture['catalog'] {
  if (snapshot) {
    // Once the restore has started, the snapshot's deletion waits for it.
    const usable = isComplete(snapshot) && (!snapshot.metadata.deletionTimestamp || restore.status?.startTime);
    const value = usable ? recordedCatalog(snapshot) : undefined;
    if (value && value.uid !== (restore.status?.snapshotUID ?? value.uid))
      return { error: 'another snapshot has taken its name' };
    return value && { value };
  }
  try {
    return describe.ended?.succeeded ? { value: catalogIn(describe.ended.output) } : undefined;
  } catch (error) {
    return { error: messageOf(error) };
  }
}

function statusOf(picture: Picture, { holds }: Plan): RestoreStatus {
  const { restore, catalog, destination, fillers, source, now } = picture;
  const previous = restore.status;
  const cluster = ownCluster(picture);
  const result =
    cluster && isDetached(cluster)
      ? `restored snapshot ${previous?.snapshotUID} as cluster ${cluster.metadata.name}`
      : undefined;
  const conclusion = conclusionOf(restore, { holds, finalReasons: FINAL_REASONS, result }, now);
  if (previous?.completionTime) return { ...previous, ...conclusion };
  const filled = [...fillers.values()].filter(({ ended }) => ended?.succeeded).length;
  return {
    ...previous,
    ...conclusion,
    ...(catalog?.value &&
      destination &&
      'targets' in destination && {
        state: 'running',
        snapshotUID: catalog.value.uid,
        url: source.url && withoutSecrets(source.url),
        progress: `${filled}/${destination.targets.length}`,
        startTime: previous?.startTime ?? rfc3339(now),
      }),
    ...(cluster && { state: 'starting' }),
    ...(conclusion.completionTime && { state: result ? 'completed' : 'aborted' }),
  };
}

export class SnapshotRestoreController extends Controller<RestoreStatus, Memory> {
  constructor(options: ControllerOptions) {
    // The other controller of restores counts them all.
    super(
      RESTORE,
      'restore',
      { inNamespace: [...SURROUNDING_KINDS, SNAPSHOT, JOB, VOLUME] },
      { ...options, metrics: undefined },
    );
  }

  protected newMemory(): Memory {
    return { jobs: new JobReader(this.options), damage: new Poll(WAIT_INTERVAL_MS) };
  }

  protected async reconcile(restore: Stored<RestoreObject>, memory: Memory, hands: Hands) {
    const { metadata, spec, status: previous } = restore;
    if (!isFromSnapshot(spec) || metadata.deletionTimestamp) return undefined;
    const parsed = restoreResource.safeParse({ metadata, spec });
    if (!parsed.success) {
      const { holds } = refuseSpec(problemsOf(parsed.error));
      const status = { ...previous, ...conclusionOf(restore, { holds, finalReasons: [] }, Date.now()) };
      return void (await this.report(restore, status, newsIn(previous, status, holds)));
    }
    const picture = await this.observe(restore, parsed.data.spec, memory);
    const planned = planFor(picture);
    const failures = await act(hands, CRAFT, planned.actions);
    const plan = { ...planned, holds: [...failures, ...planned.holds] };
    const status = statusOf(picture, plan);
    await this.report(restore, status, newsIn(previous, status, plan.holds));
    if (failures[0]) throw new Error(failures[0].message);
    return status.completionTime ? undefined : WAIT_INTERVAL_MS;
  }

  private async observe(restore: Stored<RestoreObject>, spec: RestoreSpec, memory: Memory): Promise<Picture> {
    const { caches, client, exec } = this.options;
    const { namespace } = restore.metadata;
    const seen: Picture = {
      ...surroundingsOf(this.options, restore),
      restore,
      spec,
      source: sourceOf(restore, spec, caches.list(SNAPSHOT, namespace)),
      volumes: caches.list(VOLUME, namespace),
      jobs: caches.list(JOB, namespace),
      describe: {},
      fillers: new Map(),
    };
    if (restore.status?.completionTime) return seen;
    const cluster = ownCluster(seen);
    if (cluster) {
      const pod = serverPodOf(seen, spec.destinationClusterName);
      const ask = async () => damageIn(await readStatus(runIn(exec, pod!.metadata)));
      return { ...seen, damage: pod && (await memory.damage.get(cluster.status?.health, ask)) };
    }

    const describe = await memory.jobs.view(restore, nameFor(restore, 'describe'));
    const catalog = catalogOf({ ...seen, describe });
    const fillers = new Map<string, JobView>();
    for (const volume of seen.volumes.filter((each) => isOurs(seen, each))) {
      fillers.set(volume.metadata.name, await memory.jobs.view(restore, fillerName(restore, volume)));
    }
    const cut = catalog?.value?.method === 'VolumeSnapshot' ? seen.source.snapshot : undefined;
    return {
      ...seen,
      describe,
      catalog,
      fillers,
      destination: catalog?.value && destinationOf(restore, spec, catalog.value, seen),
      volumeSnapshots: cut && (await listVolumeSnapshots(client, cut)),
    };
  }
}
