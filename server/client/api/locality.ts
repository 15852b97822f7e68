import { toBuffer } from '../../runtime/bytes.js';
import { SHARD_PREFIX } from '../../protocol/system-keys.js';
import type { AnyDatabase } from './database.js';
import { type NativeValue, toBytes } from './encoding.js';

/** The keys from `begin` up to `end` at which a shard starts. They are whole keys, whatever the subspace of `db`. */
export function getBoundaryKeys(db: AnyDatabase, begin: NativeValue, end: NativeValue): Promise<Buffer[]> {
  const range = { begin: SHARD_PREFIX + toBytes(begin), end: SHARD_PREFIX + toBytes(end) };
  return db.doTn(
    async ({ core }) => (await core.txn.getAll(range, true)).map(([key]) => toBuffer(key.slice(SHARD_PREFIX.length))),
    { read_system_keys: true, lock_aware: true },
  );
}
