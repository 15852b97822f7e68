import type { Maintenance } from '../../protocol/settings.js';
import { toJsonValue } from '../../protocol/shards.js';
import { MAINTENANCE_KEY } from '../../protocol/system-keys.js';
import { keyAfter } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import type { Txn } from '../txn.js';
import { type Admin, administer, readStoredSettings, waitUntilShown } from './admin.js';

async function readMaintenance(scope: Scope, txn: Txn): Promise<Maintenance | undefined> {
  const { maintenance } = await readStoredSettings(txn, { begin: MAINTENANCE_KEY, end: keyAfter(MAINTENANCE_KEY) });
  return maintenance && maintenance.until > scope.runtime.clock.wallTime() ? maintenance : undefined;
}

export function getMaintenance(scope: Scope, admin: Admin): Promise<Maintenance | undefined> {
  return administer(scope, admin, (txn) => readMaintenance(scope, txn));
}

/** Starts or extends a zone's maintenance. If another zone's is under way, returns that and changes nothing. */
export async function startMaintenance(
  scope: Scope,
  admin: Admin,
  zone: string,
  duration: number,
): Promise<Maintenance | undefined> {
  const until = scope.runtime.clock.wallTime() + duration;
  const other = await administer(scope, admin, async (txn) => {
    const present = await readMaintenance(scope, txn);
    if (present && present.zone !== zone) return present;
    txn.set(MAINTENANCE_KEY, toJsonValue({ zone, until } satisfies Maintenance));
    return undefined;
  });
  if (!other) await waitUntilShown(scope, admin, ({ maintenance }) => maintenance?.until === until);
  return other;
}

export async function endMaintenance(scope: Scope, admin: Admin): Promise<void> {
  await administer(scope, admin, (txn) => txn.clear(MAINTENANCE_KEY));
  await waitUntilShown(scope, admin, ({ maintenance }) => !maintenance);
}
