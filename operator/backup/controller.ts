/** The FoundationDBBackup controller: for each change, observe, plan, act, report. */
import { describe, readTag, type Description, type TagStatus } from '../admin/fdbbackup.js';
import { tagOf, type BackupStatus } from '../api/backup.js';
import { act, type Hands } from '../kube/actions.js';
import type { Stored } from '../kube/client.js';
import { Controller, type ControllerOptions } from '../kube/controller.js';
import { BACKUP, VOLUME, type BackupObject } from '../kube/kinds.js';
import { Poll } from '../kube/poll.js';
import { craftFor, toolFor } from './act.js';
import { engineOf, filesOf, ownBackup, pictureOf, type Facts, type Invalid, type Picture } from './picture.js';
import { planFor } from './plan.js';
import { newsIn, statusOf } from './status.js';
import { isUp, SURROUNDING_KINDS, surroundingsOf } from './surroundings.js';
import { VERIFIES_LABEL } from './verification.js';

const STATUS_INTERVAL_MS = 10_000;
/** A description lists every file, so between the events that change it, it is only a check that they are still there. */
const DESCRIPTION_INTERVAL_MS = 3_600_000;

interface Memory {
  readonly tag: Poll<TagStatus>;
  readonly description: Poll<Description>;
  done: Facts['done'];
}

/** Whether the agents have got past a snapshot that the description does not reach beyond. */
function isDescriptionBehind(picture: Picture): boolean {
  const { latest, lastSnapshotEnd = Infinity } = ownBackup(picture) ?? {};
  const described = picture.description?.value?.window?.latest.version ?? Infinity;
  return latest !== undefined && described <= lastSnapshotEnd && lastSnapshotEnd < latest.version;
}

export class BackupController extends Controller<BackupStatus, Memory> {
  constructor(options: ControllerOptions) {
    const interests = { inNamespace: SURROUNDING_KINDS, byLabel: { label: VERIFIES_LABEL, kinds: [VOLUME] } };
    super(BACKUP, 'backup', interests, options);
  }

  protected newMemory(): Memory {
    return { tag: new Poll(STATUS_INTERVAL_MS), description: new Poll(DESCRIPTION_INTERVAL_MS), done: {} };
  }

  protected async reconcile(backup: Stored<BackupObject>, memory: Memory, hands: Hands) {
    const picture = await this.observe(backup, memory, hands);
    const planned = planFor(picture);
    const remember = (done: Facts['done']) => void (memory.done = { ...memory.done, ...done });
    const failures = 'problems' in picture ? [] : await act(hands, craftFor(picture, remember), planned.actions);
    if (planned.actions.some((action) => 'pod' in action)) memory.tag.forget();
    const plan = { ...planned, holds: [...failures, ...planned.holds] };
    const status = statusOf({ ...picture, done: memory.done }, plan);
    await this.report(backup, status, newsIn(backup.status, status, plan));
    if (failures[0]) throw new Error(failures[0].message);

    const { running, paused } = status.backupDetails ?? {};
    const unrestorable = running === true && !paused && !status.window;
    const nextStatus = memory.tag.pace(unrestorable || plan.holds.length > 0);
    const outdated = !('problems' in picture) && isDescriptionBehind(picture);
    memory.description.pace(unrestorable || outdated || plan.holds.some(({ reason }) => reason === 'StoreError'));
    return planned.actions.length > 0 ? 100 : nextStatus;
  }

  private async observe(backup: Stored<BackupObject>, memory: Memory, hands: Hands): Promise<Picture | Invalid> {
    const volumes = this.options.caches.list(VOLUME, backup.metadata.namespace);
    const seen = pictureOf({ ...surroundingsOf(this.options, backup), backup, volumes, done: memory.done });
    if ('problems' in seen || !seen.store || !seen.pod || !isUp(seen.cluster)) return seen;
    const { pod, spec, agents, cluster } = seen;
    // Another resource's edit may pause the agents, or free the tag.
    const question = [
      cluster!.metadata.uid,
      pod.metadata.uid,
      seen.backups.map(({ metadata }) => [metadata.uid, metadata.generation]),
    ];
    const errorsInJson = engineOf(seen).backupErrorsInJson;
    const picture = {
      ...seen,
      tag: await memory.tag.get(question, () => readTag(toolFor(hands, seen, pod), tagOf(spec), { errorsInJson })),
    };

    const [url, agent, live] = [filesOf(picture), agents.running[0], ownBackup(picture)];
    // A database that has never used the tag is not the one that wrote the files, and would give them wrong times.
    const informative =
      picture.tag.value?.backup && !(live?.running && !live.latest) && !backup.metadata.deletionTimestamp;
    if (!url || !agent || !informative) return picture;
    const milestones = [url, backup.metadata.generation, live?.uid, live?.running, live?.lastSnapshotEnd, memory.done];
    const followsLogs = engineOf(seen).describeFollowsLogs;
    const ask = () => describe(toolFor(hands, picture, agent), url, { times: true, followsLogs });
    return { ...picture, description: await memory.description.get(milestones, ask) };
  }
}
