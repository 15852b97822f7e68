// A restore's rows in the database. While it runs, the database is locked with the restore's UID.
import { holdsLock } from '../../client/management/lock.js';
import type { Txn } from '../../client/txn.js';
import { BACKUP_PREFIX, fromRecord, toRecord } from '../../protocol/backup-records.js';
import { MutationType } from '../../protocol/mutation.js';
import { DATABASE_LOCK_KEY } from '../../protocol/system-keys.js';
import { type Bytes, fromBuffer, fromText, prefixRange, toBuffer } from '../../runtime/bytes.js';
import type { RestoreGoal } from '../container/restore-plan.js';
import { queue } from '../jobs.js';
import type { Job } from '../tasks/queue.js';
import { movedRange, type Prefixes } from './prefixes.js';

/** + the tag → the `RestoreRecord` of its latest restore. */
const TAG_PREFIX = `${BACKUP_PREFIX}restore/`;
/** + the tag's UID + a counter's name → eight little-endian bytes. Apart from the record, so that tasks never conflict. */
const COUNTER_PREFIX = `${BACKUP_PREFIX}restored/`;

export const RestoreTask = { ranges: 'restore_ranges', logs: 'restore_logs' };

export interface RestoreRecord extends Job, Prefixes, Required<RestoreGoal> {
  /** May hold secrets, unlike `shownUrl`. */
  readonly url: string;
  readonly shownUrl: string;
  readonly state: 'queued' | 'running' | 'completed' | 'aborted';
  readonly files: number;
  readonly blocks: number;
  readonly firstConsistentVersion: number;
  readonly currentVersion: number;
}

export interface Counts {
  readonly blocks: number;
  readonly bytes: number;
}

export const isUnderWay = ({ state }: RestoreRecord): boolean => state === 'queued' || state === 'running';

export async function readRestore(txn: Txn, tag: string): Promise<RestoreRecord | undefined> {
  const stored = await txn.get(TAG_PREFIX + fromText(tag));
  return stored === undefined ? undefined : fromRecord(stored);
}

export async function readRestores(txn: Txn): Promise<RestoreRecord[]> {
  return (await txn.getAll(prefixRange(TAG_PREFIX))).map(([, stored]) => fromRecord(stored));
}

/** For the job's own tasks, in whose transactions it is sure to be there. */
export const restoreOf = async (txn: Txn, { tag }: Job): Promise<RestoreRecord> => (await readRestore(txn, tag))!;

export function saveRestore(txn: Txn, restore: RestoreRecord): void {
  txn.set(TAG_PREFIX + fromText(restore.tag), toRecord(restore));
}

const counterKey = ({ uid }: Job, name: keyof Counts | ''): Bytes => `${COUNTER_PREFIX}${uid}/${name}`;

export function addCounts(txn: Txn, job: Job, counts: Counts): void {
  for (const name of ['blocks', 'bytes'] as const) {
    const operand = Buffer.alloc(8);
    operand.writeBigUInt64LE(BigInt(counts[name]));
    txn.atomic(MutationType.Add, counterKey(job, name), fromBuffer(operand));
  }
}

export async function readCounts(txn: Txn, job: Job): Promise<Counts> {
  const read = async (name: keyof Counts) => {
    const stored = await txn.get(counterKey(job, name));
    return stored === undefined ? 0 : Number(toBuffer(stored).readBigUInt64LE());
  };
  return { blocks: await read('blocks'), bytes: await read('bytes') };
}

export function forgetRestore(txn: Txn, job: Job): void {
  queue.forgetErrors(txn, job);
  txn.clearRange(prefixRange(counterKey(job, '')));
}

/**
 * An aborted restore takes back what it wrote, so that nobody mistakes it for the data. The ranges were empty when it
 * took the lock; if someone has lifted that lock, they may hold other writes too, and stay as they are.
 */
export async function endRestore(txn: Txn, restore: RestoreRecord, state: 'completed' | 'aborted'): Promise<void> {
  queue.removeAll(txn, restore);
  saveRestore(txn, { ...restore, state, url: restore.shownUrl });
  if (!(await holdsLock(txn, restore.uid))) return;
  txn.clear(DATABASE_LOCK_KEY);
  if (state === 'aborted') for (const range of restore.ranges) txn.clearRange(movedRange(range, restore));
}
