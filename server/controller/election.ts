import type { Cluster } from '../client/cluster.js';
import { clusterKey, type ConnectionString } from '../protocol/cluster-file.js';
import type { Host } from '../protocol/host.js';
import { coordinatorAt, type Locator } from '../protocol/locator.js';
import { attend } from '../protocol/presence.js';
import { Fitness } from '../protocol/process.js';
import { type Candidate, CoordinatorService } from '../protocol/services/coordinator.js';
import { randomId } from '../runtime/random.js';
import type { Scope } from '../runtime/scope.js';
import { Watched } from '../runtime/watched.js';
import { runController } from './controller.js';
import { Term } from './term.js';

const PAUSE_AFTER_TERM = 50;

export interface Candidacy {
  readonly address: string;
  readonly locator: Locator;
  readonly fitness: Watched<Fitness>;
  readonly cluster: Cluster;
}

/** Stands for controller, and serves as that whenever elected. The result holds the id of the term being served. */
export function standForController(scope: Scope, host: Host, candidacy: Candidacy): Watched<number | undefined> {
  const serving = new Watched<number | undefined>(undefined);
  candidacy.locator.connection.follow(scope, (connection, whileCurrent) => {
    whileCurrent.repeat('election', PAUSE_AFTER_TERM, (round) => runRound(round, host, candidacy, connection, serving));
  });
  return serving;
}

/** Each round stands under a new id, so that nobody mistakes a new term for the last. */
async function runRound(
  scope: Scope,
  host: Host,
  { address, locator, fitness, cluster }: Candidacy,
  connection: ConnectionString,
  serving: Watched<number | undefined>,
): Promise<void> {
  await fitness.until(scope, (value) => value !== Fitness.Never);
  const id = randomId(host.runtime.random);
  const candidate = new Watched<Candidate>({ address, id, fitness: fitness.value, leading: false });
  fitness.observe(scope, (value) => candidate.update({ ...candidate.value, fitness: value }));
  const key = clusterKey(connection);
  for (const coordinator of connection.coordinators.map(coordinatorAt)) {
    attend(scope, candidate, (current, wait) =>
      host.transport.call(coordinator, CoordinatorService.stand, { key, candidate: current }, wait),
    );
  }

  await locator.elected.until(scope, (elected) => elected?.id === id);
  host.runtime.trace.info('ControllerElected');
  serving.set(id);
  scope.onClose(() => serving.set(undefined));
  const controlling = runController(new Term(scope, host, connection, address), id, cluster);
  candidate.set({ ...candidate.value, leading: true });
  await Promise.race([controlling, locator.elected.until(scope, (elected) => elected?.id !== id)]);
  host.runtime.trace.info('ControllerSteppedDown');
}
