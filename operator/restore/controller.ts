/** The FoundationDBRestore controller: for each change, observe, plan, act, report. */
import { readRestore, type LiveRestore } from '../admin/fdbrestore.js';
import { isFromSnapshot, type RestoreStatus } from '../api/restore.js';
import { isUp, SURROUNDING_KINDS, surroundingsOf } from '../backup/surroundings.js';
import { act, type Hands } from '../kube/actions.js';
import type { Stored } from '../kube/client.js';
import { Controller, type ControllerOptions } from '../kube/controller.js';
import { RESTORE, type RestoreObject } from '../kube/kinds.js';
import { Poll } from '../kube/poll.js';
import { craftFor, toolFor } from './act.js';
import { isOver, pictureOf, tagOf, type Invalid, type Picture } from './picture.js';
import { planFor } from './plan.js';
import { newsIn, statusOf } from './status.js';

const STATUS_INTERVAL_MS = 5000;
const BACKUP_INTERVAL_MS = 2000;

interface Memory {
  readonly poll: Poll<LiveRestore | undefined>;
  advanced: boolean;
}

export class RestoreController extends Controller<RestoreStatus, Memory> {
  constructor(options: ControllerOptions) {
    super(RESTORE, 'restore', { inNamespace: SURROUNDING_KINDS }, options);
  }

  protected newMemory(): Memory {
    return { poll: new Poll(STATUS_INTERVAL_MS), advanced: false };
  }

  protected async reconcile(restore: Stored<RestoreObject>, memory: Memory, hands: Hands) {
    if (isFromSnapshot(restore.spec)) return undefined;
    const { poll } = memory;
    const picture = await this.observe(restore, memory, hands);
    const planned = planFor(picture);
    const remember = () => void (memory.advanced = true);
    const failed = 'problems' in picture ? [] : await act(hands, craftFor(picture, remember), planned.actions);
    if (planned.actions.some((action) => 'pod' in action)) poll.forget();
    // A backup that has yet to catch up is a wait, not a fault.
    const failures = failed.map((each) => ({ ...each, warning: each.reason !== 'AwaitingBackup' }));
    const plan = { ...planned, holds: [...failures, ...planned.holds] };
    const status = statusOf(picture, plan);
    await this.report(restore, status, newsIn(restore.status, status, plan));

    if (failures[0]?.warning && !(status.completionTime && !isOver(picture))) throw new Error(failures[0].message);
    if (isOver(picture) || 'problems' in picture) return undefined;
    if (failures[0]) return BACKUP_INTERVAL_MS;
    return planned.actions.length > 0 ? 100 : poll.pace(true);
  }

  private async observe(
    restore: Stored<RestoreObject>,
    { poll, advanced }: Memory,
    hands: Hands,
  ): Promise<Picture | Invalid> {
    const seen = pictureOf({ ...surroundingsOf(this.options, restore), restore, advanced });
    if ('problems' in seen || isOver(seen) || !seen.pod || !isUp(seen.cluster)) return seen;
    const { pod, cluster } = seen;
    const question = [cluster!.metadata.uid, pod.metadata.uid, restore.metadata.generation];
    return { ...seen, live: await poll.get(question, () => readRestore(toolFor(hands, seen, pod), tagOf(seen))) };
  }
}
