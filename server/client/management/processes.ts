import type { WorkerDescription } from '../../protocol/cluster-info.js';
import { isError } from '../../protocol/errors.js';
import type { ProcessClass } from '../../protocol/process.js';
import { WELL_KNOWN_ID } from '../../protocol/rpc/service.js';
import { WorkerService } from '../../protocol/services/worker.js';
import { matchesExclusion } from '../../protocol/settings.js';
import { PROCESS_CLASS_PREFIX } from '../../protocol/system-keys.js';
import { Fault } from '../../runtime/faults.js';
import type { Scope } from '../../runtime/scope.js';
import { type Admin, administer, waitUntilShown } from './admin.js';
import { type Access, waitForInfo } from './controller.js';

/** Long enough for every process to get its order before the first one dies, so that one recovery covers all. */
const KILL_DELAY = 100;

/** The processes that are up, by address. Works while the database is unavailable. */
export async function listProcesses(scope: Scope, access: Access): Promise<WorkerDescription[]> {
  const { workers } = await waitForInfo(scope, access, () => true);
  return workers.toSorted((a, b) => a.address.localeCompare(b.address, 'en', { numeric: true }));
}

/**
 * Overrides the class of the processes that `target` names, spelled as an exclusion; without a class they go back to
 * that of their command line. Returns how many there were.
 */
export async function setClass(
  scope: Scope,
  admin: Admin,
  target: string,
  processClass: ProcessClass | undefined,
): Promise<number> {
  const workers = (await listProcesses(scope, admin)).filter((worker) => matchesExclusion(target, worker));
  const ids = workers.map(({ locality }) => locality.processid);
  await administer(scope, admin, (txn) => {
    for (const id of ids) {
      if (processClass) txn.set(PROCESS_CLASS_PREFIX + id, processClass);
      else txn.clear(PROCESS_CLASS_PREFIX + id);
    }
  });
  await waitUntilShown(scope, admin, ({ classes }) => ids.every((id) => classes[id] === processClass));
  return ids.length;
}

/** Has the processes end, for their supervisors to start again. Returns those that the order surely did not reach. */
export async function kill(scope: Scope, { host }: Access, addresses: readonly string[]): Promise<string[]> {
  const missed = await Promise.all(
    addresses.map(async (address) => {
      try {
        await host.transport.call({ address, id: WELL_KNOWN_ID }, WorkerService.kill, { delay: KILL_DELAY }, scope);
        return [];
      } catch (error) {
        if (scope.closed || !(error instanceof Fault)) throw error;
        return isError(error, 'connection_failed', 'server_overloaded', 'incompatible_protocol_version')
          ? [address]
          : [];
      }
    }),
  );
  return missed.flat();
}
