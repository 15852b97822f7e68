import { isTls, pickListener } from '../../protocol/address.js';
import { clusterKey, type ConnectionString, DESCRIPTION_PATTERN } from '../../protocol/cluster-file.js';
import type { WorkerDescription } from '../../protocol/cluster-info.js';
import type { ProcessClass } from '../../protocol/process.js';
import { type Policy, REDUNDANCY_MODES, type RedundancyMode } from '../../protocol/replication.js';
import { ControllerService, type CoordinatorsOutcome } from '../../protocol/services/controller.js';
import { effectiveClass, isExcluded, type Settings } from '../../protocol/settings.js';
import type { Scope } from '../../runtime/scope.js';
import { isDefined } from '../../runtime/watched.js';
import { type Access, askController, Refused, waitForDatabase } from './controller.js';
import { getSettledStatus, type ProbedCoordinator, probeCoordinators } from './status.js';

const RECOVERY_PATIENCE = 1000;

const IDEAL_COUNT: Record<RedundancyMode, number> = {
  single: 1,
  double: 3,
  triple: 5,
  three_data_hall: 9,
  three_datacenter: 5,
};

/** Best first. The other classes may have no lasting disk. */
const SUITED_CLASSES: readonly ProcessClass[] = ['coordinator', 'log', 'transaction', 'storage', 'unset'];

export interface CoordinatorsChange {
  /** Each in the spelling of `formatAddress`. Left out, they stay as they are. */
  readonly coordinators?: readonly string[] | 'auto';
  readonly description?: string;
}

/** The connection string in force, which the cluster file may be behind. */
export async function getConnection(scope: Scope, { locator }: Access): Promise<ConnectionString> {
  await locator.controller.until(scope, isDefined);
  return locator.connection.value;
}

/** After a change, the caller's own cluster file has been rewritten if it can be. */
export async function changeCoordinators(
  scope: Scope,
  access: Access,
  change: CoordinatorsChange,
): Promise<CoordinatorsOutcome | 'too_few_zones'> {
  const { host, locator } = access;
  if (change.description !== undefined && !DESCRIPTION_PATTERN.test(change.description)) {
    throw new Refused('Cluster description must match [A-Za-z0-9_]+');
  }
  const before = await getConnection(scope, access);
  const { description = before.description, coordinators: wanted = before.coordinators } = change;
  let coordinators: readonly string[] | undefined;
  if (wanted === 'auto') {
    const { recovery_state: recovery } = await getSettledStatus(scope, access, RECOVERY_PATIENCE);
    if (recovery?.name === 'configuration_never_created') return 'not_created';
    const { workers, database } = await waitForDatabase(scope, access);
    coordinators = chooseCoordinators(database.settings, workers, await probeCoordinators(scope, host, before));
  } else {
    coordinators = wanted;
  }
  if (!coordinators) return 'too_few_zones';
  const request = { coordinators, description };
  const outcome = await askController(scope, access, ControllerService.changeCoordinators, request);
  const isNew = (connection: ConnectionString) => clusterKey(connection) !== clusterKey(before);
  // A request that was sent again finds its own change already made.
  if (outcome !== 'changed' && !(outcome === 'unchanged' && isNew(locator.connection.value))) return outcome;
  await locator.connection.until(scope, isNew);
  await locator.saveFile();
  return 'changed';
}

/**
 * An odd number of coordinators, each in a zone of its own, spread evenly over halls or datacenters where the mode has
 * them. Gives the present ones if they are as good, and undefined if there are too few zones to improve on them.
 */
export function chooseCoordinators(
  settings: Settings,
  workers: readonly WorkerDescription[],
  present: readonly ProbedCoordinator[],
): string[] | undefined {
  const mode = settings.configuration.redundancyMode;
  const { groupBy }: Policy = REDUNDANCY_MODES[mode].storage;
  const groupOf = ({ locality }: WorkerDescription) => groupBy && locality[groupBy];
  const spellingOf = (worker: WorkerDescription) => present.find(({ reply }) => reply?.address === worker.address);
  const rank = (worker: WorkerDescription) => {
    const index = SUITED_CLASSES.indexOf(effectiveClass(settings, worker));
    return index < 0 ? SUITED_CLASSES.length : index;
  };
  const eligible = workers
    .filter((worker) => !isExcluded(settings, worker) && effectiveClass(settings, worker) !== 'test')
    .sort((a, b) => rank(a) - rank(b) || Number(!spellingOf(a)) - Number(!spellingOf(b)));

  const count = Math.max(IDEAL_COUNT[mode], present.length % 2 ? present.length : present.length - 1);
  const inGroupOf = (worker: WorkerDescription, set: readonly WorkerDescription[]) =>
    set.filter((other) => groupOf(other) === groupOf(worker)).length;
  const spread = (candidates: readonly WorkerDescription[]) => {
    const chosen: WorkerDescription[] = [];
    while (candidates.length > 0 && chosen.length < count) {
      const next = candidates.reduce((a, b) => (inGroupOf(b, chosen) < inGroupOf(a, chosen) ? b : a));
      chosen.push(next);
      candidates = candidates.filter(({ locality }) => locality.zoneid !== next.locality.zoneid);
    }
    return chosen.length % 2 ? chosen : chosen.slice(0, -1);
  };
  const largestGroup = (set: readonly WorkerDescription[]) => Math.max(...set.map((worker) => inGroupOf(worker, set)));

  const best = spread(eligible);
  const kept = spread(eligible.filter(spellingOf));
  if (best.length < IDEAL_COUNT[mode] && best.length <= kept.length) return undefined;
  const goodEnough =
    kept.length === present.length && kept.length === best.length && largestGroup(kept) <= largestGroup(best);
  const tls = present.every(({ address }) => isTls(address));
  return goodEnough
    ? present.map(({ address }) => address)
    : best.map((worker) => spellingOf(worker)?.address ?? pickListener(worker.address, tls));
}
