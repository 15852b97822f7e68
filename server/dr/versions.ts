// Keeps versionstamps increasing when a destination becomes writable. The stamps in its rows are versions of another
// database, so its own version must first pass them all.
import { command, type Database } from '../backup/jobs.js';
import type { Txn } from '../client/txn.js';
import { DR_PREFIX } from '../protocol/dr-records.js';
import { MutationType } from '../protocol/mutation.js';
import { readVersionBytes, versionBytes } from '../protocol/mutation-log.js';
import { readLeastVersion } from '../protocol/settings.js';
import { LEAST_VERSION_KEY } from '../protocol/system-keys.js';
import { leastVersionValue } from '../protocol/versions.js';

/** No stamp that was copied into this database has a higher version. It is handed on along a chain of DRs. */
const CEILING_KEY = `${DR_PREFIX}ceiling`;
const POLL_INTERVAL = 20;

export const readCeiling = async (txn: Txn): Promise<number> => readVersionBytes((await txn.get(CEILING_KEY)) ?? '');

export const raiseCeiling = (txn: Txn, version: number): void =>
  txn.atomic(MutationType.ByteMax, CEILING_KEY, versionBytes(version));

/** Returns once the database's version is above what `readFloor` gives. If it is not yet, that costs a recovery. */
export async function advanceVersion(database: Database, readFloor = readCeiling): Promise<void> {
  const isPast = async (txn: Txn) => {
    const [floor, least] = await Promise.all([readFloor(txn), txn.get(LEAST_VERSION_KEY)]);
    if ((await txn.getReadVersion()) > floor) return true;
    if ((readLeastVersion(least) ?? 0) <= floor) txn.set(LEAST_VERSION_KEY, leastVersionValue(floor + 1));
    return false;
  };
  while (!(await command(database, isPast))) await database.scope.sleep(POLL_INTERVAL);
}
