import { fdbError } from '../../protocol/errors.js';
import { MutationType, VERSIONSTAMP_BYTES, VERSIONSTAMP_OFFSET_BYTES } from '../../protocol/mutation.js';
import { ALL_KEYS, DATABASE_LOCK_KEY, SYSTEM_KEYS_BEGIN } from '../../protocol/system-keys.js';
import { type Bytes, fromBuffer } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import type { Txn } from '../txn.js';
import { type Admin, administer, waitUntilShown } from './admin.js';

const uidBytes = (uid: string): Bytes => fromBuffer(Buffer.from(uid, 'hex'));

/** Locks a database that the transaction has seen to be unlocked. */
export function takeLock(txn: Txn, uid: string): void {
  const template = '\0'.repeat(VERSIONSTAMP_BYTES) + uidBytes(uid) + '\0'.repeat(VERSIONSTAMP_OFFSET_BYTES);
  txn.atomic(MutationType.SetVersionstampedValue, DATABASE_LOCK_KEY, template);
  txn.addWriteConflict({ begin: ALL_KEYS.begin, end: SYSTEM_KEYS_BEGIN });
}

export async function holdsLock(txn: Txn, uid: string): Promise<boolean> {
  return (await txn.get(DATABASE_LOCK_KEY))?.slice(VERSIONSTAMP_BYTES) === uidBytes(uid);
}

/** Calls `change` with whether the database is locked. Fails with `database_locked` if the lock has another UID. */
async function changeLock(scope: Scope, admin: Admin, uid: string, change: (txn: Txn, locked: boolean) => void) {
  const ours = await administer(scope, admin, async (txn) => {
    const lock = await txn.get(DATABASE_LOCK_KEY);
    if (lock !== undefined && lock.slice(VERSIONSTAMP_BYTES) !== uidBytes(uid)) return false;
    change(txn, lock !== undefined);
    return true;
  });
  // Thrown out here, since the retry loop would wait for the lock to be lifted.
  if (!ours) throw fdbError('database_locked');
}

/** `uid` is 32 hex digits in lower case. From then on only lock-aware transactions run. */
export async function lockDatabase(scope: Scope, admin: Admin, uid: string): Promise<void> {
  await changeLock(scope, admin, uid, (txn, locked) => {
    if (!locked) takeLock(txn, uid);
  });
  await waitUntilShown(scope, admin, ({ lock }) => lock === uid);
}

/** Does nothing to a database that is not locked. */
export async function unlockDatabase(scope: Scope, admin: Admin, uid: string): Promise<void> {
  await changeLock(scope, admin, uid, (txn, locked) => {
    if (locked) txn.clear(DATABASE_LOCK_KEY);
  });
  await waitUntilShown(scope, admin, ({ lock }) => lock !== uid);
}
