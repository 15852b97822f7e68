import { Priority, readSettings, type Settings } from '../../protocol/settings.js';
import type { Bytes, KeyRange } from '../../runtime/bytes.js';
import { sortedMap } from '../../runtime/range-map.js';
import type { Scope } from '../../runtime/scope.js';
import type { Cluster } from '../cluster.js';
import type { Txn } from '../txn.js';
import { type Access, waitForDatabase } from './controller.js';

/** What the operations that run transactions need. */
export interface Admin extends Access {
  readonly cluster: Cluster;
}

/** Administration must get through when the database is locked, throttled or out of space. */
export function administer<T>(scope: Scope, { cluster }: Admin, body: (txn: Txn) => Promise<T> | T): Promise<T> {
  return cluster.run(scope, async (txn) => body(txn), {
    systemKeys: true,
    lockAware: true,
    priority: Priority.Immediate,
  });
}

/** The settings that lie in a range of the metadata, read as the servers read them. The others come out empty. */
export async function readStoredSettings(txn: Txn, range: KeyRange): Promise<Settings> {
  const metadata = sortedMap<Bytes>();
  for (const [key, value] of await txn.getAll(range)) metadata.set(key, value);
  return readSettings(metadata);
}

const SHOWING_LIMIT = 5000;

/**
 * Waits for the controller to show a committed change, so that the next status does. The wait is bounded because
 * somebody else may have undone the change already.
 */
export async function waitUntilShown(scope: Scope, access: Access, test: (settings: Settings) => unknown) {
  await scope.attempt(
    (wait) => waitForDatabase(wait, access, ({ database }) => test(database.settings)),
    SHOWING_LIMIT,
  );
}
