// The cluster controller: runs one generation after another, and tells processes and clients where everything is.
import type { Cluster } from '../client/cluster.js';
import { asSeenBy } from '../protocol/address.js';
import { type ClientInfo, clientInfoOf, NO_CLIENT_INFO } from '../protocol/cluster-info.js';
import type { Caller } from '../protocol/rpc/service.js';
import { ControllerService, type Revised } from '../protocol/services/controller.js';
import { fitnessFor } from '../protocol/settings.js';
import { describeError, Fault } from '../runtime/faults.js';
import type { Scope } from '../runtime/scope.js';
import { isDefined, Watched } from '../runtime/watched.js';
import { changeCoordinators, configure } from './administration.js';
import { keepGeneration } from './generation.js';
import { inspect } from './inspection.js';
import { recover } from './recovery.js';
import { Register } from './register.js';
import { takeSnapshot } from './snapshot.js';
import { buildStatus } from './status/index.js';
import type { ConnectedClient } from './status/input.js';
import type { Term } from './term.js';

const LONGEST_RETRY_PAUSE = 1000;
const SUCCESSOR_CHECK_INTERVAL = 250;

/** Serves at once. Returns when another process is better suited to be the controller. */
export function runController(term: Term, id: number, cluster: Cluster): Promise<void> {
  const { scope, host } = term;
  const clientInfo = new Watched(NO_CLIENT_INFO);
  term.info.observe(scope, (info) => clientInfo.update(clientInfoOf(info)));
  const watchClusterInfo = revisionsOf(scope, term.info);
  const watchClientInfo = revisionsOf(scope, clientInfo);
  const clients = new Set<ConnectedClient>();

  host.transport.serve(scope, ControllerService, id, {
    join: (worker, caller) => term.members.hold(worker, caller),
    watchClusterInfo,
    async watchClientInfo(request, caller) {
      const { clientVersion, logGroup } = request;
      const client = { address: caller.address, clientVersion, logGroup };
      clients.add(client);
      caller.scope.onClose(() => clients.delete(client));
      const { revision, info } = await watchClientInfo(request, caller);
      const shown = (kind: keyof ClientInfo) => info[kind].map((endpoint) => asSeenBy(request, endpoint));
      return {
        revision,
        info: { grvProxies: shown('grvProxies'), commitProxies: shown('commitProxies'), storage: shown('storage') },
      };
    },
    configure: (request, caller) => configure(caller.scope, term, request),
    changeCoordinators: (request, caller) => changeCoordinators(caller.scope, term, request),
    status: async (_, caller) => buildStatus(await inspect(caller.scope, term, cluster, [...clients])),
    snapshot: (request, caller) => takeSnapshot(caller.scope, term, request),
  });
  scope.spawn('generations', () => runGenerations(term));
  return waitForSuccessor(term);
}

function revisionsOf<T>(scope: Scope, source: Watched<T>) {
  const revised = new Watched<Revised<T>>({ revision: 0, info: source.value });
  source.observe(scope, (info) => revised.set({ revision: revised.value.revision + 1, info }));
  return ({ known }: { known: number }, caller: Caller) =>
    revised.until(caller.scope, ({ revision }) => revision !== known);
}

async function runGenerations(term: Term): Promise<void> {
  const { scope, host } = term;
  for (let ballot = 0, pause = 0; ;) {
    const { recoveredTime } = term;
    try {
      await scope.run(async (generation) => {
        term.enter('reading_coordinated_state');
        const register = await Register.claim(generation, host, term.connection, ballot);
        ballot = register.ballot;
        term.register.set(register);
        generation.onClose(() => term.register.set(undefined));
        register.spreadState();
        await runGeneration(generation, term, register);
      });
    } catch (error) {
      if (scope.closed || !(error instanceof Fault)) throw error;
      term.enter('reading_coordinated_state', `another try, after: ${describeError(error)}`);
    }
    // A generation that has served for a while is replaced at once.
    const served =
      term.recoveredTime !== recoveredTime && host.runtime.clock.now() - term.recoveredTime! > LONGEST_RETRY_PAUSE;
    pause = served ? 0 : Math.min(pause * 2 + 10, LONGEST_RETRY_PAUSE);
    await scope.sleep(pause);
  }
}

/** Returns when it is time for the next generation. */
async function runGeneration(scope: Scope, term: Term, register: Register): Promise<void> {
  if (!register.state.value) term.enter('configuration_never_created');
  const state = await register.state.until(scope, isDefined);
  term.recoveries = state.recoveries;
  if (state.movingTo) {
    term.enter('writing_coordinated_state', 'the new coordinators');
    await register.completeMove();
    // Our own process follows the forward, which ends the term.
    return scope.whenClosed();
  }
  await scope.race<unknown>(
    (wait) => register.state.until(wait, (now) => now!.movingTo ?? (now!.pending && now!.pending !== state.pending)),
    async (running) => keepGeneration(running, term, register, await recover(running, term, register, state)),
  );
}

/** Only when all processes have the same settings to judge by, or the election would just return us. */
async function waitForSuccessor(term: Term): Promise<void> {
  for (;;) {
    await term.scope.tick(SUCCESSOR_CHECK_INTERVAL);
    const { database, roles, workers } = term.info.value;
    const unconfigured = term.progress.phase === 'configuration_never_created';
    if (!unconfigured && !(roles && term.stableFor >= term.host.knobs.betterRecruitmentDelayMs)) continue;
    const fitnesses = term.suspects
      .trusted(workers)
      .map((worker) => fitnessFor('controller', database?.settings, worker));
    const own = workers.find(({ address }) => address === term.address);
    if (own && Math.min(...fitnesses) < fitnessFor('controller', database?.settings, own)) {
      return term.host.runtime.reached('controller stepped down');
    }
  }
}
