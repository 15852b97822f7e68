// A backup's rows in the database. A tag has tasks only while its latest backup runs.
import type { Txn } from '../../client/txn.js';
import {
  BACKUP_PREFIX,
  BACKUP_TAG_PREFIX,
  type BackupRecord,
  fromRecord,
  latestRestorable,
  toRecord,
} from '../../protocol/backup-records.js';
import { type Bytes, fromText, prefixRange } from '../../runtime/bytes.js';
import { queue } from '../jobs.js';
import { endLog } from '../tasks/mutation-log.js';
import type { Job } from '../tasks/queue.js';

export const BackupTask = {
  begin: 'backup_begin',
  log: 'backup_log',
  snapshot: 'backup_snapshot',
  range: 'backup_range',
};

/** + a range file's first key → the rest of its `SnapshotPart`, for the snapshot under way. */
export const partsPrefix = ({ uid }: Job): Bytes => `${BACKUP_PREFIX}parts/${uid}/`;

export async function readBackup(txn: Txn, tag: string): Promise<BackupRecord | undefined> {
  const stored = await txn.get(BACKUP_TAG_PREFIX + fromText(tag));
  return stored === undefined ? undefined : fromRecord(stored);
}

export async function readBackups(txn: Txn): Promise<BackupRecord[]> {
  return (await txn.getAll(prefixRange(BACKUP_TAG_PREFIX))).map(([, stored]) => fromRecord(stored));
}

/** For the job's own tasks, in whose transactions it is sure to be there. */
export const backupOf = async (txn: Txn, { tag }: Job): Promise<BackupRecord> => (await readBackup(txn, tag))!;

export function saveBackup(txn: Txn, backup: BackupRecord): void {
  txn.set(BACKUP_TAG_PREFIX + fromText(backup.tag), toRecord(backup));
}

export const wake = (txn: Txn, { uid }: Job, name: string): void => queue.schedule(txn, { uid, name }, 0);

export function dropWork(txn: Txn, job: Job): void {
  queue.removeAll(txn, job);
  txn.clearRange(prefixRange(partsPrefix(job)));
}

export function endBackup(txn: Txn, backup: BackupRecord, state: 'completed' | 'aborted'): void {
  dropWork(txn, backup);
  endLog(txn, backup.uid);
  saveBackup(txn, { ...backup, state, url: backup.shownUrl, snapshot: undefined });
}

/** Saves the record, and completes the backup if it has all that was asked for. Returns whether it did. */
export function saveOrComplete(txn: Txn, backup: BackupRecord): boolean {
  const complete = (latestRestorable(backup)?.version ?? -1) >= (backup.stopVersion ?? Infinity);
  if (complete) endBackup(txn, backup, 'completed');
  else saveBackup(txn, backup);
  return complete;
}
