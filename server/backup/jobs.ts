// What backups and restores share: their queue, and the way they take key ranges.
import type { Cluster } from '../client/cluster.js';
import type { Txn } from '../client/txn.js';
import { BACKUP_PAUSED_KEY, BACKUP_PREFIX } from '../protocol/backup-records.js';
import { Priority } from '../protocol/settings.js';
import { SYSTEM_KEYS_BEGIN } from '../protocol/system-keys.js';
import { compareBytes, type KeyRange, maxBytes } from '../runtime/bytes.js';
import { Fault } from '../runtime/faults.js';
import type { Scope } from '../runtime/scope.js';
import type { OpenStore } from './container/blob-store.js';
import { AGENT_ACCESS, TaskQueue } from './tasks/queue.js';

export const queue = new TaskQueue(`${BACKUP_PREFIX}queue/`, BACKUP_PAUSED_KEY);

export const USER_KEYS: KeyRange = { begin: '', end: SYSTEM_KEYS_BEGIN };

/** A database, and the lifetime of what is asked of it. */
export interface Database {
  readonly scope: Scope;
  readonly cluster: Cluster;
}

/** What a tool needs to start and steer jobs. */
export interface Operator extends Database {
  readonly openStore: OpenStore;
}

/** A backup must be stoppable when its mutations have filled the disks. */
export function command<T>({ scope, cluster }: Database, body: (txn: Txn) => Promise<T> | T): Promise<T> {
  return cluster.run(scope, async (txn) => body(txn), { ...AGENT_ACCESS, priority: Priority.Immediate });
}

export function setPaused(database: Database, paused: boolean, { pausedKey } = queue): Promise<void> {
  return command(database, (txn) => (paused ? txn.set(pausedKey, '') : txn.clear(pausedKey)));
}

/** Puts ranges in order and joins those that touch. No ranges means all the user's keys. */
export function normalRanges(ranges: readonly KeyRange[]): KeyRange[] {
  const joined: KeyRange[] = [];
  for (const { begin, end } of ranges.toSorted((a, b) => compareBytes(a.begin, b.begin))) {
    if (begin >= end) throw new Fault('A key range must begin before it ends');
    if (end > SYSTEM_KEYS_BEGIN) throw new Fault('A key range must end at \\xff or before: system keys are left out');
    const last = joined.at(-1);
    if (last && begin <= last.end) joined[joined.length - 1] = { begin: last.begin, end: maxBytes(last.end, end) };
    else joined.push({ begin, end });
  }
  return joined.length > 0 ? joined : [USER_KEYS];
}
