// A DR's rows in its destination. It has its one task only while it is `running`.
import type { Database } from '../backup/jobs.js';
import { type Job, TaskQueue } from '../backup/tasks/queue.js';
import { holdsLock } from '../client/management/lock.js';
import type { Txn } from '../client/txn.js';
import { fromRecord, toRecord } from '../protocol/backup-records.js';
import {
  DR_PAUSED_KEY,
  DR_PREFIX,
  DR_PROGRESS_PREFIX,
  DR_TAG_PREFIX,
  type DrProgress,
  type DrRecord,
} from '../protocol/dr-records.js';
import { DATABASE_LOCK_KEY } from '../protocol/system-keys.js';
import { type Bytes, fromText } from '../runtime/bytes.js';

export const queue = new TaskQueue(`${DR_PREFIX}queue/`, DR_PAUSED_KEY);
export const COPY_TASK = 'dr_copy';

export interface Pair {
  readonly source: Database;
  readonly destination: Database;
}

export const reversed = ({ source, destination }: Pair): Pair => ({ source: destination, destination: source });

export async function readRecord<T>(txn: Txn, key: Bytes): Promise<T | undefined> {
  const stored = await txn.get(key);
  return stored === undefined ? undefined : fromRecord<T>(stored);
}

export const readDr = (txn: Txn, tag: string) => readRecord<DrRecord>(txn, DR_TAG_PREFIX + fromText(tag));
export const saveDr = (txn: Txn, dr: DrRecord): void => txn.set(DR_TAG_PREFIX + fromText(dr.tag), toRecord(dr));

export const readProgress = (txn: Txn, { uid }: Job) => readRecord<DrProgress>(txn, DR_PROGRESS_PREFIX + uid);
export const saveProgress = (txn: Txn, { uid }: Job, progress: DrProgress): void =>
  txn.set(DR_PROGRESS_PREFIX + uid, toRecord(progress));

export const isUnderWay = ({ state }: DrRecord): boolean => state === 'running' || state === 'switching';

/** Takes the place of the tag's earlier DR, which must have ended. */
export async function submit(txn: Txn, dr: DrRecord): Promise<void> {
  const previous = await readDr(txn, dr.tag);
  if (previous) {
    queue.forgetErrors(txn, previous);
    txn.clear(DR_PROGRESS_PREFIX + previous.uid);
  }
  saveDr(txn, dr);
  queue.add(txn, dr, COPY_TASK, {});
}

/** Leaves the lock of anyone else alone. */
export async function dropLock(txn: Txn, uid: string): Promise<void> {
  if (await holdsLock(txn, uid)) txn.clear(DATABASE_LOCK_KEY);
}
