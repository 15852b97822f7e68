import type { WorkerDescription } from '../../protocol/cluster-info.js';
import { type Configuration, configurationProblem } from '../../protocol/configuration.js';
import { Fitness } from '../../protocol/process.js';
import { REDUNDANCY_MODES, type RedundancyMode, selectTeam } from '../../protocol/replication.js';
import { type ConfigureOutcome, ControllerService } from '../../protocol/services/controller.js';
import { fitnessFor, type Settings } from '../../protocol/settings.js';
import { HEX, randomText } from '../../runtime/random.js';
import type { Scope } from '../../runtime/scope.js';
import { type Access, askController, Refused, waitForInfo } from './controller.js';
import { getSettledStatus } from './status.js';

const START_LIMIT = 10_000;

export interface ConfigureOptions {
  /** `configure new`. The change must then name a redundancy mode and a storage engine. */
  readonly create?: boolean;
  /** Skips the check for enough processes. */
  readonly force?: boolean;
}

/** A database that has the processes that it needs is usable when this returns, unless it is very slow to start. */
export async function configure(
  scope: Scope,
  access: Access,
  change: Partial<Configuration>,
  { create, force }: ConfigureOptions = {},
): Promise<ConfigureOutcome> {
  const problem = configurationProblem(change);
  if (problem) throw new Refused(problem);
  if (create && !(change.redundancyMode && change.storageEngine)) {
    throw new Refused('a new database needs both a redundancy mode and a storage engine');
  }
  const createWithId = create ? randomText(scope.runtime.random, 32, HEX) : undefined;
  const outcome = await askController(scope, access, ControllerService.configure, { change, createWithId, force });
  if (outcome === 'created') {
    await scope.attempt((wait) => waitUntilStarted(wait, access, change.redundancyMode!), START_LIMIT);
  }
  return outcome;
}

/** Whether the processes that are not excluded can hold every copy that the mode asks for. */
export function canSupport(mode: RedundancyMode, workers: readonly WorkerDescription[], settings?: Settings): boolean {
  return (['log', 'storage'] as const).every((role) =>
    selectTeam(
      REDUNDANCY_MODES[mode][role],
      workers.filter((worker) => fitnessFor(role, settings, worker) < Fitness.Excluded),
    ),
  );
}

async function waitUntilStarted(scope: Scope, access: Access, mode: RedundancyMode): Promise<void> {
  const { roles } = await waitForInfo(scope, access, (info) => info.roles ?? !canSupport(mode, info.workers));
  if (roles) await getSettledStatus(scope, access, START_LIMIT);
}
