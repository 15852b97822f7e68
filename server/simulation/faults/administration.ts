import { administer } from '../../client/management/admin.js';
import { configure } from '../../client/management/configure.js';
import { changeCoordinators } from '../../client/management/coordinators.js';
import { exclude, include, waitForExclusion } from '../../client/management/exclusion.js';
import { lockDatabase, unlockDatabase } from '../../client/management/lock.js';
import { endMaintenance, startMaintenance } from '../../client/management/maintenance.js';
import { setClass } from '../../client/management/processes.js';
import { getStatus } from '../../client/management/status.js';
import { clusterKey } from '../../protocol/cluster-file.js';
import type { Configuration } from '../../protocol/configuration.js';
import type { ProcessClass } from '../../protocol/process.js';
import { HEX, randomText } from '../../runtime/random.js';
import { expectEqual, expectThat } from '../checks/expect.js';
import type { ServerMachine } from '../cluster/server-machine.js';
import { DURABLE_CLASSES, MODES, pickCounts, STATELESS_CLASSES } from '../cluster/topology.js';
import type { Mishap, Stage } from '../stage.js';
import { announce, awaitMoment, awaitPath, linger } from './aim.js';
import { cutPower } from './crashes.js';
import { byMachineId } from './losses.js';
import { hasRot, pickExpendable, surveyCoordinators } from './margin.js';

const MOVE_LIMIT = 15_000;

async function reconfigure(stage: Stage, change: Partial<Configuration>, force: boolean): Promise<void> {
  const { scope, cluster } = stage;
  announce(stage, 'configure', [], JSON.stringify(change));
  let outcome = await configure(scope, cluster.admin, change, { force });
  // A refusal may be the answer to a second sending of a change that the first has made.
  if (outcome === 'not_enough_processes') outcome = await configure(scope, cluster.admin, change, { force: true });
  expectEqual(outcome, 'changed', 'the outcome of configure');
  cluster.configuration = { ...cluster.configuration, ...change };
}

const otherEngine = ({ cluster }: Stage): Partial<Configuration> => ({
  storageEngine: cluster.configuration.storageEngine === 'ssd' ? 'memory' : 'ssd',
});

/** A change of engine gives every shard a whole new team, so after a move nothing but the new copies is left. */
export const crashAfterMove: Mishap = async (stage) => {
  const { dice, cluster } = stage;
  await cluster.turns.run(() => reconfigure(stage, otherEngine(stage), false));
  await awaitPath(stage, 'shard moved', MOVE_LIMIT);
  await linger(stage, 1, 500);
  await cutPower(stage, dice.chance(0.7) ? [...cluster.servers] : dice.some(cluster.servers, 2));
};

export const changeConfiguration: Mishap = (stage) =>
  stage.cluster.turns.run(async () => {
    const { dice, cluster } = stage;
    await awaitMoment(stage);
    const otherModes = MODES.filter(
      (mode) => mode !== cluster.configuration.redundancyMode && cluster.canSatisfy(mode),
    );
    const changes = [pickCounts(dice), otherEngine(stage)];
    // With fewer copies, the one that is kept might be the rotten one.
    if (otherModes.length > 0 && !hasRot(cluster))
      changes.push(...[1, 2].map(() => ({ redundancyMode: dice.one(otherModes) })));
    await reconfigure(stage, dice.one(changes), dice.chance(0.5));
  });

/** Takes machines away, often too many for the mode. A lesser mode must bring the database back without them. */
export const lowerModeInOutage: Mishap = (stage) =>
  stage.cluster.turns.run(async () => {
    const { scope, dice, cluster } = stage;
    const victims = await pickExpendable(stage);
    if (victims.length === 0) return;
    const rest = cluster.servers.filter((server) => !victims.includes(server));
    announce(stage, 'outage until the mode is lowered', victims);
    if (!cluster.canSatisfy(cluster.configuration.redundancyMode, rest)) {
      scope.runtime.reached('mode lowered while unavailable');
    }
    for (const server of victims) server.powerOff();
    await linger(stage, 100, 6000);
    await reconfigure(
      stage,
      { redundancyMode: dice.one(MODES.filter((mode) => cluster.canSatisfy(mode, rest))) },
      false,
    );
    await administer(scope, cluster.admin, (txn) => txn.set('outage', 'survived'));
    for (const server of victims) server.powerOn();
  });

async function moveCoordinators(stage: Stage, candidates: readonly ServerMachine[]): Promise<void> {
  const { scope, cluster } = stage;
  const coordinators = cluster.pickCoordinators(candidates);
  announce(stage, 'coordinators', [], coordinators.join(','));
  const outcome = await changeCoordinators(scope, cluster.admin, { coordinators });
  expectThat(['changed', 'unchanged', 'unreachable'].includes(outcome), `a change of coordinators ended in ${outcome}`);
  const connection = cluster.admin.locator.connection.value;
  if (clusterKey(connection) !== clusterKey(cluster.connection)) cluster.connections.push(connection);
}

export const newCoordinators: Mishap = (stage) =>
  stage.cluster.turns.run(async () => {
    await awaitMoment(stage);
    await moveCoordinators(stage, stage.cluster.servers);
  });

/** As the operator does it. Once the exclusion is complete the machine is destroyed, even in `single` mode. */
export const replaceMachine: Mishap = (stage) =>
  stage.cluster.turns.run(async () => {
    const { scope, dice, cluster } = stage;
    const old = dice.one(cluster.servers);
    const targets = [byMachineId(old)];
    announce(stage, 'replacement', [old]);
    cluster.addServer(old.spec);
    await exclude(scope, cluster.admin, targets, { force: true });
    if (cluster.isCoordinator(old))
      await moveCoordinators(
        stage,
        cluster.servers.filter((server) => server !== old),
      );
    await waitForExclusion(scope, cluster.admin, targets);
    const coordinatorsSurvive = await surveyCoordinators(stage);
    if (coordinatorsSurvive([old])) {
      announce(stage, 'excluded machine destroyed', [old]);
      scope.runtime.reached('excluded machine destroyed');
      cluster.destroy(old);
    }
    await include(scope, cluster.admin, targets);
  });

/** There may be nowhere for the data to go. The exclusion is withdrawn, done or not. */
export const excludeForAWhile: Mishap = async (stage) => {
  const { scope, dice, cluster } = stage;
  const victims = dice.some(cluster.servers, dice.int(1, 2));
  const targets = victims.map((server) => (dice.chance(0.5) ? server.machine.ip : server.addressOf(0)));
  announce(stage, 'exclusion', victims);
  await exclude(scope, cluster.admin, targets, { force: dice.chance(0.5) });
  await linger(stage, 500, 8000);
  await include(scope, cluster.admin, targets);
};

export const changeClass: Mishap = async (stage) => {
  const { scope, dice, cluster } = stage;
  const server = dice.one(cluster.servers);
  const index = dice.int(0, server.spec.classes.length - 1);
  const others: readonly ProcessClass[] =
    server.spec.stateful && index === 0 ? [] : [...STATELESS_CLASSES, 'coordinator'];
  const processClass = dice.one([undefined, ...DURABLE_CLASSES, ...others]);
  announce(stage, 'setclass', [server], processClass);
  await setClass(scope, cluster.admin, server.addressOf(index), processClass);
};

export const lock: Mishap = (stage) =>
  stage.cluster.turns.run(async () => {
    const { scope, dice, cluster } = stage;
    const uid = randomText(dice, 32, HEX);
    const readAll = () => administer(scope, cluster.admin, (txn) => txn.getAll({ begin: '', end: '\xff' }));
    await awaitMoment(stage);
    await cluster.locks.run(async () => {
      announce(stage, 'lock');
      await lockDatabase(scope, cluster.admin, uid);
      const atFirst = await readAll();
      await linger(stage, 100, 3000);
      expectEqual(await readAll(), atFirst, 'the data of the locked database');
      await unlockDatabase(scope, cluster.admin, uid);
    });
  });

export const maintenance: Mishap = async (stage) => {
  const { scope, dice, cluster } = stage;
  const { zone } = dice.one(cluster.servers).spec;
  announce(stage, 'maintenance', [], zone);
  await startMaintenance(scope, cluster.admin, zone, 60_000);
  await linger(stage, 500, 8000);
  await endMaintenance(scope, cluster.admin);
};

/** Breaks nothing, but a status must be there to be had in every state that the other faults bring about. */
export const askForStatus: Mishap = async (stage) => {
  await awaitMoment(stage);
  await getStatus(stage.scope, stage.cluster.admin);
};
