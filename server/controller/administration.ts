// The two changes that go through the coordinators, and so work while the database does not.
import { clusterKey, formatConnectionString, parseConnectionString } from '../protocol/cluster-file.js';
import { type Configuration, configurationProblem } from '../protocol/configuration.js';
import { fdbError } from '../protocol/errors.js';
import { coordinatorAt } from '../protocol/locator.js';
import type { ConfigureOutcome, ConfigureRequest, CoordinatorsOutcome } from '../protocol/services/controller.js';
import { CoordinatorService } from '../protocol/services/coordinator.js';
import { isExcluded, type Settings } from '../protocol/settings.js';
import { describeError } from '../runtime/faults.js';
import { randomText } from '../runtime/random.js';
import type { Scope } from '../runtime/scope.js';
import { isDefined } from '../runtime/watched.js';
import { chooseFirstStorage, recruit } from './recruitment.js';
import type { Term } from './term.js';

/** How long an answer is held back so that the caller's next command finds the change in effect. */
const EFFECT_LIMIT = 10_000;
const PROBE_LIMIT = 5000;
const CLUSTER_ID_LENGTH = 32;

export async function configure(scope: Scope, term: Term, request: ConfigureRequest): Promise<ConfigureOutcome> {
  const { change, createWithId, force } = request;
  const problem = configurationProblem(change);
  if (problem) throw fdbError('client_invalid_operation', problem);
  if (createWithId !== undefined) return create(scope, term, change, createWithId);

  if (!(await term.register.until(scope, isDefined)).state.value) return 'not_created';
  if (!force) {
    const refusal = await refusalOf(scope, term, change);
    if (refusal) return refusal;
  }
  const register = await term.register.until(scope, isDefined);
  const current = term.info.value.roles && !register.state.value!.pending && term.settings.value!.configuration;
  if (current && isSame(current, merged(current, change))) return 'changed';
  await register.update((state) => ({ ...state!, pending: { ...state!.pending, ...change } }));
  await waitForEffect(scope, term);
  return 'changed';
}

async function create(scope: Scope, term: Term, change: Partial<Configuration>, id: string): Promise<ConfigureOutcome> {
  if (!change.redundancyMode || !change.storageEngine) {
    throw fdbError('client_invalid_operation', 'a new database needs a redundancy mode and a storage engine');
  }
  const register = await term.register.until(scope, isDefined);
  if (!register.state.value) {
    await term.waitForArrivals(scope);
    if (term.workers.value.some(({ logs, storage }) => logs.length + storage.length > 0)) return 'data_exists';
  } else if (register.state.value.databaseId !== id && register.state.value.recoveries > 0) {
    return 'already_exists';
  }
  const state = await register.update(
    (existing) => existing ?? { databaseId: id, recoveries: 0, generations: [], pending: change },
  );
  if (state.databaseId !== id) return 'already_exists';
  await waitForEffect(scope, term);
  return 'created';
}

async function refusalOf(
  scope: Scope,
  term: Term,
  change: Partial<Configuration>,
): Promise<ConfigureOutcome | undefined> {
  const settings = await term.settings.until(scope, isDefined);
  const before = settings.configuration;
  const after = merged(before, change);
  if (after.storageEngine !== before.storageEngine && (after.storageMigrationType ?? 'disabled') === 'disabled') {
    return 'storage_migration_disabled';
  }
  if (after.redundancyMode === before.redundancyMode) return undefined;
  await term.waitForArrivals(scope);
  return hasProcessesFor(term, { ...settings, configuration: after }) ? undefined : 'not_enough_processes';
}

function hasProcessesFor(term: Term, settings: Settings): boolean {
  const workers = term.workers.value.filter((worker) => !isExcluded(settings, worker));
  return Boolean(recruit(settings, workers, term.address) && chooseFirstStorage(settings, workers));
}

function merged(configuration: Configuration, change: Partial<Configuration>): Configuration {
  const given = Object.entries(change).filter(([, value]) => value !== undefined);
  return {
    ...configuration,
    ...Object.fromEntries(given.map(([name, value]) => [name, value === -1 ? undefined : value])),
  };
}

const isSame = (a: Configuration, b: Configuration) =>
  Object.keys({ ...a, ...b }).every((name) => a[name as keyof Configuration] === b[name as keyof Configuration]);

async function waitForEffect(scope: Scope, term: Term): Promise<void> {
  await scope.attempt(async (wait) => {
    const inEffect = () => term.info.value.roles && term.register.value?.state.value?.pending === undefined;
    while (!inEffect() && term.progress.phase !== 'recruiting_transaction_servers') await wait.sleep(20);
  }, EFFECT_LIMIT);
}

export async function changeCoordinators(
  scope: Scope,
  term: Term,
  { coordinators, description }: { coordinators: readonly string[]; description: string },
): Promise<CoordinatorsOutcome> {
  const { runtime, transport } = term.host;
  const id = randomText(runtime.random, CLUSTER_ID_LENGTH);
  const wanted = readWanted(formatConnectionString({ description, id, coordinators }));
  if (!(await term.register.until(scope, isDefined)).state.value) return 'not_created';
  const current = term.connection;
  const sameSet = current.coordinators.toSorted().join() === wanted.coordinators.toSorted().join();
  if (sameSet && description === current.description) return 'unchanged';

  const probe = (address: string, wait: Scope) =>
    transport.call(
      coordinatorAt(address),
      CoordinatorService.probe,
      { key: clusterKey(wanted), succeeds: clusterKey(current) },
      wait,
    );
  const probes = await scope.attempt(
    (wait) => Promise.all(wanted.coordinators.map((each) => probe(each, wait))),
    PROBE_LIMIT,
  );
  if (!probes) return 'unreachable';
  if (new Set(probes.map(({ address }) => address)).size < probes.length) return 'same_process_twice';

  const register = await term.register.until(scope, isDefined);
  await register.update((state) => ({ ...state!, movingTo: formatConnectionString(wanted) }));
  return 'changed';
}

function readWanted(text: string) {
  try {
    return parseConnectionString(text);
  } catch (error) {
    throw fdbError('connection_string_invalid', describeError(error));
  }
}
