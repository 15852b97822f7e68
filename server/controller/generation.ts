// Keeps a recovered generation: starts its roles, watches them, and drops the generations before it when it can.
import { runningEndpoints, type WorkerDescription } from '../protocol/cluster-info.js';
import { isError } from '../protocol/errors.js';
import { CommitProxyService } from '../protocol/services/commit.js';
import { LogService } from '../protocol/services/log.js';
import { StorageService } from '../protocol/services/storage.js';
import { type GenerationPlan, workerAt, WorkerService } from '../protocol/services/worker.js';
import type { Scope } from '../runtime/scope.js';
import type { Recovered } from './recovery.js';
import { isBetter, recruit, type Recruitment } from './recruitment.js';
import type { Register } from './register.js';
import type { Term } from './term.js';

const RETIREMENT_INTERVAL = 200;
const REPORT_LIMIT = 2000;
const RECRUITMENT_CHECK_INTERVAL = 500;

/**
 * Returns when other processes would suit the roles better, or when the versions must leap.
 * The failure of any role closes the scope.
 */
export async function keepGeneration(
  scope: Scope,
  term: Term,
  register: Register,
  recovered: Recovered,
): Promise<void> {
  const { plan, recruitment } = recovered;
  await startRoles(scope, term, recovered);
  scope.throwIfClosed();
  term.publish({ roles: plan.roles });
  scope.onClose(() => term.publish({ roles: undefined }));
  term.recoveredTime = term.host.runtime.clock.now();
  term.enter('accepting_commits');
  scope.spawn('settings', () => followSettings(scope, term, plan));
  scope.spawn('retirement', () => retireOldGenerations(scope, term, register));
  await scope.race<unknown>(
    (wait) => waitForBetterRecruitment(wait, term, recruitment),
    (wait) => term.settings.until(wait, (settings) => (settings?.leastVersion ?? 0) > plan.startVersion),
  );
}

async function startRoles(scope: Scope, term: Term, { plan, recruitment }: Recovered): Promise<void> {
  const { transport } = term.host;
  const watch = (name: string, worker: WorkerDescription, call: Promise<void>, blames: (error: unknown) => boolean) =>
    scope.spawn(`${name} on ${worker.address}`, () =>
      call.catch((error: unknown) => {
        if (!scope.closed && blames(error)) term.suspects.blame(worker);
        throw error;
      }),
    );

  plan.generation.logs.forEach((log, i) => {
    watch('log', recruitment.log[i]!, transport.call(log, LogService.waitLocked, undefined, scope), () => true);
  });
  const isOwn = ({ address }: WorkerDescription) => address === term.address;
  const own = (await term.workers.until(scope, (workers) => workers.some(isOwn))).filter(isOwn);
  const { sequencer, commitProxy, grvProxy, resolver } = recruitment;
  const hosts = new Map(
    [...own, ...sequencer, ...commitProxy, ...grvProxy, ...resolver].map((each) => [each.id, each]),
  );
  await Promise.all(
    [...hosts.values()].map((worker) => {
      const running = transport.call(workerAt(worker), WorkerService.runRoles, { worker: worker.id, plan }, scope);
      // A role that merely ends has most likely lost another.
      watch('roles', worker, running, (error) => isError(error, 'connection_failed', 'request_maybe_delivered'));
      return transport.call(workerAt(worker), WorkerService.waitForRoles, { epoch: plan.generation.epoch }, scope);
    }),
  );
}

async function followSettings(scope: Scope, term: Term, { roles, generation }: GenerationPlan): Promise<void> {
  const { transport } = term.host;
  for (let known = 0; ;) {
    const proxy = roles.commitProxies[0]!;
    const { version, settings } = await transport.call(proxy, CommitProxyService.watchSettings, { known }, scope);
    scope.throwIfClosed();
    known = version;
    term.settings.set(settings);
    term.publish({ database: { ...term.info.value.database!, settings } });
    const tags = settings.servers.map(({ tag }) => tag);
    for (const log of generation.logs) transport.notify(log, LogService.popOthers, { tags, version });
  }
}

/** A generation is dropped once every listed storage server has all of it in its store. */
async function retireOldGenerations(scope: Scope, term: Term, register: Register): Promise<void> {
  for (; register.state.value!.generations.length > 1; await scope.sleep(RETIREMENT_INTERVAL)) {
    const durable = await lowestDurableVersion(scope, term);
    const first = register.state.value!.generations.findLastIndex(({ after }) => after <= durable);
    if (first <= 0) continue;
    const { generations } = await register.update((state) => ({
      ...state!,
      generations: state!.generations.slice(first),
    }));
    scope.throwIfClosed();
    term.publish({ database: { ...term.info.value.database!, generations } });
    if (generations.length === 1) break;
  }
  term.enter('fully_recovered');
}

async function lowestDurableVersion(scope: Scope, term: Term): Promise<number> {
  const running = runningEndpoints(term.workers.value, 'storage');
  const servers = term.settings.value!.servers.map(({ tag }) => running.find(({ id }) => id === tag));
  if (!servers.every((server) => server !== undefined)) return -1;
  const { transport } = term.host;
  const reports = await scope.attempt(
    (wait) => Promise.all(servers.map((server) => transport.call(server, StorageService.report, undefined, wait))),
    REPORT_LIMIT,
  );
  return reports ? Math.min(...reports.map(({ durableVersion }) => durableVersion)) : -1;
}

async function waitForBetterRecruitment(scope: Scope, term: Term, current: Recruitment): Promise<void> {
  for (;;) {
    await scope.tick(RECRUITMENT_CHECK_INTERVAL);
    if (term.stableFor < term.host.knobs.betterRecruitmentDelayMs) continue;
    const settings = term.settings.value!;
    const candidate = recruit(settings, term.suspects.trusted(term.workers.value), term.address);
    if (candidate && isBetter(settings, candidate, current)) return term.host.runtime.reached('better recruitment');
  }
}
