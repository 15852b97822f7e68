// What `fdbrestore` does to the database.
import { takeLock } from '../../client/management/lock.js';
import { DATABASE_LOCK_KEY } from '../../protocol/system-keys.js';
import type { KeyRange } from '../../runtime/bytes.js';
import { Fault } from '../../runtime/faults.js';
import { Container } from '../container/container.js';
import { planRestore } from '../container/restore-plan.js';
import { blockCount } from '../format/paths.js';
import { command, type Operator, queue } from '../jobs.js';
import type { JobError } from '../tasks/queue.js';
import { randomUid } from '../tasks/runner.js';
import { movedRange, type Prefixes, sourceRanges } from './prefixes.js';
import {
  type Counts,
  endRestore,
  forgetRestore,
  isUnderWay,
  readCounts,
  readRestore,
  readRestores,
  type RestoreRecord,
  RestoreTask,
  saveRestore,
} from './state.js';
import type { Lane } from './tasks.js';

const MOST_LANES = 16;
const FILES_PER_LANE = 4;

export class DestinationNotEmpty extends Fault {
  constructor() {
    super('Attempted to restore into a non-empty destination database');
  }
}

export interface RestoreRequest extends Prefixes {
  readonly tag: string;
  readonly url: string;
  readonly version: number;
  readonly ranges: readonly KeyRange[];
}

/** Calls `planned` once the files are known to be there. */
export async function startRestore(operator: Operator, request: RestoreRequest, planned?: () => void): Promise<void> {
  const { scope, openStore } = operator;
  const ranges = sourceRanges(request.ranges, request);
  const container = await Container.open(scope, openStore, request.url);
  const plan = await planRestore(container, { version: request.version, ranges });
  planned?.();
  const files = [...plan.rangeFiles, ...plan.logs];
  const restore: RestoreRecord = {
    ...request,
    uid: randomUid(scope.runtime),
    shownUrl: container.shownUrl,
    ranges,
    manifest: plan.manifest,
    state: 'queued',
    files: files.length,
    blocks: files.reduce((sum, file) => sum + blockCount(file), 0),
    firstConsistentVersion: plan.firstConsistentVersion,
    currentVersion: -1,
  };
  const lanes = Math.min(MOST_LANES, Math.ceil(plan.rangeFiles.length / FILES_PER_LANE));
  await command(operator, async (txn) => {
    const previous = await readRestore(txn, restore.tag);
    if (previous?.uid === restore.uid) return;
    if (previous && isUnderWay(previous)) throw new Fault(`A restore is already running on tag \`${restore.tag}'`);
    if ((await txn.get(DATABASE_LOCK_KEY)) !== undefined) throw new Fault('The destination database is locked');
    for (const { begin, end } of ranges.map((range) => movedRange(range, restore))) {
      if ((await txn.getRange(begin, end, { rows: 1 })).rows.length > 0) throw new DestinationNotEmpty();
    }
    if (previous) forgetRestore(txn, previous);
    takeLock(txn, restore.uid);
    saveRestore(txn, restore);
    for (let file = 0; file < lanes; file++) {
      queue.add(txn, restore, RestoreTask.ranges, { stride: lanes, file, block: 0, row: 0 } satisfies Lane, `.${file}`);
    }
  });
}

/** Gives the state that the restore is left in, or undefined if the tag has none. */
export function abortRestore(operator: Operator, tag: string): Promise<RestoreRecord['state'] | undefined> {
  return command(operator, async (txn) => {
    const restore = await readRestore(txn, tag);
    if (!restore || !isUnderWay(restore)) return restore?.state;
    await endRestore(txn, restore, 'aborted');
    return 'aborted';
  });
}

export interface RestoreStatus {
  readonly restore: RestoreRecord;
  readonly done: Counts;
  readonly lastError: JobError | undefined;
  readonly now: number;
}

/** Of one tag, or of all. */
export function restoreStatuses(operator: Operator, tag?: string): Promise<RestoreStatus[]> {
  return command(operator, async (txn) => {
    const restores = (await readRestores(txn)).filter((restore) => restore.tag === (tag ?? restore.tag));
    const now = await txn.getReadVersion();
    return Promise.all(
      restores.map(async (restore) => ({
        restore,
        now,
        done: await readCounts(txn, restore),
        lastError: (await queue.errors(txn, restore)).at(-1),
      })),
    );
  });
}
