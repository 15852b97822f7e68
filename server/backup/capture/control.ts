// What `fdbbackup` does to the database.
import type { Txn } from '../../client/txn.js';
import { BACKUP_PREFIX, type BackupRecord, isRunning, latestRestorable } from '../../protocol/backup-records.js';
import type { KeyRange } from '../../runtime/bytes.js';
import { Fault } from '../../runtime/faults.js';
import { Container } from '../container/container.js';
import { placeOf, withoutSecrets } from '../container/url.js';
import { command, normalRanges, type Operator, queue } from '../jobs.js';
import { startLog } from '../tasks/mutation-log.js';
import { randomUid } from '../tasks/runner.js';
import { BackupTask, dropWork, endBackup, readBackup, readBackups, saveBackup, wake } from './state.js';

/** Tells this database's containers from those of others. */
const SOURCE_KEY = `${BACKUP_PREFIX}source`;

export class NotRunning extends Fault {
  constructor(tag: string, kind = 'backup') {
    super(`A ${kind} was not running on tag \`${tag}'`);
  }
}

export interface BackupRequest {
  readonly tag: string;
  readonly url: string;
  readonly ranges: readonly KeyRange[];
  readonly continuous: boolean;
  readonly initialIntervalSeconds: number;
  readonly intervalSeconds: number;
}

/** Refuses a tag or a container that a backup other than `uid` is using. */
async function checkFree(txn: Txn, uid: string, tag: string, url: string): Promise<void> {
  const others = (await readBackups(txn)).filter((backup) => isRunning(backup) && backup.uid !== uid);
  if (others.some((other) => other.tag === tag)) throw new Fault(`A backup is already running on tag \`${tag}'`);
  const rival = others.find((other) => placeOf(other.url) === placeOf(url));
  if (rival) throw new Fault(`The backup on tag \`${rival.tag}' is already writing to ${rival.shownUrl}`);
}

async function createContainer(operator: Operator, uid: string, tag: string, url: string): Promise<void> {
  const { scope, openStore } = operator;
  const source = await command(operator, async (txn) => {
    await checkFree(txn, uid, tag, url);
    const id = (await txn.get(SOURCE_KEY)) ?? randomUid(scope.runtime);
    txn.set(SOURCE_KEY, id);
    return id;
  });
  await (await Container.open(scope, openStore, url)).create(source);
}

export async function startBackup(
  operator: Operator,
  { continuous, ...request }: BackupRequest,
  dryRun = false,
): Promise<void> {
  const { tag, url } = request;
  const backup: BackupRecord = {
    ...request,
    uid: randomUid(operator.scope.runtime),
    shownUrl: withoutSecrets(url),
    ranges: normalRanges(request.ranges),
    state: 'submitted',
    stopVersion: continuous ? undefined : 0,
    logBytes: 0,
    rangeBytes: 0,
  };
  if (dryRun) {
    await command(operator, (txn) => checkFree(txn, backup.uid, tag, url));
    return void (await (await Container.open(operator.scope, operator.openStore, url)).exists());
  }
  await createContainer(operator, backup.uid, tag, url);
  await command(operator, async (txn) => {
    const previous = await readBackup(txn, tag);
    if (previous?.uid === backup.uid) return;
    await checkFree(txn, backup.uid, tag, url);
    if (previous) queue.forgetErrors(txn, previous);
    saveBackup(txn, backup);
    startLog(txn, backup.uid, backup.ranges);
    queue.add(txn, backup, BackupTask.begin, {});
  });
}

export async function runningBackup(operator: Operator, tag: string): Promise<BackupRecord> {
  const backup = await command(operator, (txn) => readBackup(txn, tag));
  if (!backup || !isRunning(backup)) throw new NotRunning(tag);
  return backup;
}

/** Changes the backup unless it has ended since it was read, perhaps by an earlier try of this very change. */
function change(operator: Operator, { tag, uid }: BackupRecord, body: (txn: Txn, now: BackupRecord) => unknown) {
  return command(operator, async (txn) => {
    const backup = await readBackup(txn, tag);
    if (backup?.uid === uid && isRunning(backup)) await body(txn, backup);
  });
}

export const abortBackup = (operator: Operator, backup: BackupRecord): Promise<void> =>
  change(operator, backup, (txn, now) => endBackup(txn, now, 'aborted'));

/** Has the agents complete the backup once it holds every commit so far. */
export function discontinueBackup(operator: Operator, backup: BackupRecord): Promise<void> {
  return change(operator, backup, async (txn, now) => {
    saveBackup(txn, { ...now, stopVersion: now.stopVersion ?? (await txn.getReadVersion()) });
    wake(txn, now, BackupTask.log);
  });
}

/** Completes the backup with what its container has, if that is restorable. Needs no agent. */
export const completeBackup = (operator: Operator, backup: BackupRecord): Promise<void> =>
  change(operator, backup, (txn, now) => latestRestorable(now) && endBackup(txn, now, 'completed'));

export interface Modification {
  readonly url?: string;
  readonly intervalSeconds?: number;
  readonly activeIntervalSeconds?: number;
}

export async function modifyBackup(operator: Operator, backup: BackupRecord, wanted: Modification): Promise<void> {
  if (wanted.url) await createContainer(operator, backup.uid, backup.tag, wanted.url);
  await change(operator, backup, async (txn, now) => {
    const { url = now.url, intervalSeconds = now.intervalSeconds, activeIntervalSeconds: active } = wanted;
    const snapshot = now.snapshot && { ...now.snapshot, intervalSeconds: active ?? now.snapshot.intervalSeconds };
    const initialIntervalSeconds = active ?? now.initialIntervalSeconds;
    const modified = { ...now, url, shownUrl: withoutSecrets(url), intervalSeconds, initialIntervalSeconds, snapshot };
    if (placeOf(url) === placeOf(now.url)) {
      saveBackup(txn, modified);
      return wake(txn, now, BackupTask.snapshot);
    }
    // Another container needs a snapshot and logs of its own.
    await checkFree(txn, now.uid, now.tag, url);
    dropWork(txn, now);
    const blank = { snapshot: undefined, firstSnapshotEnd: undefined, lastSnapshotEnd: undefined, logEnd: undefined };
    saveBackup(txn, { ...modified, ...blank, state: 'submitted' });
    queue.add(txn, now, BackupTask.begin, {});
  });
}
