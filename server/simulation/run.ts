// One simulation: the seed picks a cluster, workloads and faults, they run together, and then all is checked.
import type { Scope } from '../runtime/scope.js';
import { expectWithin } from './checks/expect.js';
import { expectAfterMoves, PATIENCE } from './checks/patience.js';
import { expectSettled } from './checks/settled.js';
import { pickKnobs } from './cluster/knobs.js';
import { SimCluster } from './cluster/sim-cluster.js';
import { pickTopology } from './cluster/topology.js';
import { linger } from './faults/aim.js';
import { FAULTS } from './faults/index.js';
import type { Mishap, Stage } from './stage.js';
import { Tempo } from './tempo.js';
import { workloadsOf } from './workloads/index.js';
import type { Dice } from './world/dice.js';
import type { World } from './world/world.js';

function pickFrom<T>(dice: Dice, menu: Record<string, readonly [T, number]>): Map<string, T> {
  const picked = Object.entries(menu).filter(([, [, share]]) => dice.chance(share));
  return picked.length > 0 ? new Map(picked.map(([name, [item]]) => [name, item])) : pickFrom(dice, menu);
}

/** Waits for all the tasks, and if that takes too long names those that have not ended. */
async function finish(scope: Scope, what: string, tasks: ReadonlyMap<string, Promise<unknown>>): Promise<void> {
  const open = new Set(tasks.keys());
  const all = Promise.all([...tasks].map(([name, task]) => task.then(() => open.delete(name))));
  await expectWithin(
    scope,
    PATIENCE,
    () => `${what} to end: ${[...open].join(', ')}`,
    () => all,
  );
}

/** Brings on faults, up to `lanes` at a time, and then waits for each to be mended. */
async function causeTrouble(stage: Stage, faults: ReadonlyMap<string, Mishap>, lanes: number, duration: number) {
  const { scope, world, dice } = stage;
  const end = world.now + duration;
  const underWay: string[] = [];
  const lane = async (_: unknown, number: number) => {
    while (world.now < end) {
      const [name, mishap] = dice.one([...faults]);
      underWay[number] = name;
      await mishap(stage);
      underWay[number] = '';
      await linger(stage, 300, 5000);
    }
  };
  const goal = () => `faults to end: ${underWay.filter(Boolean).join(', ')}`;
  let running: Promise<unknown> | undefined;
  const run = () => (running ??= Promise.all(Array.from({ length: lanes }, lane)));
  await expectAfterMoves(scope, stage.cluster, duration + PATIENCE, goal, run);
}

export async function runSimulation(scope: Scope, world: World): Promise<void> {
  const { dice } = world;
  const { trace } = scope.runtime;
  world.forcing = dice.chance(0.8);
  world.network.latency = dice.spread(0.1, 2);
  // Nothing here garbles a message, so a shape has refused what the engine itself sends.
  world.observers.add(({ event, details }) => event === 'BadMessage' && world.fail(new Error(`${details.error}`)));
  const cluster = new SimCluster(world, 'db', pickTopology(dice), pickKnobs(dice));
  cluster.addClient();
  const stage: Stage = { scope, world, dice, cluster, tempo: new Tempo(world, dice.spread(1000, 4000)) };
  const [setups, faults] = [pickFrom(dice, workloadsOf(world.seed)), pickFrom(dice, FAULTS)];
  const [lanes, duration] = [dice.int(1, 3), dice.int(8000, 25_000)];
  trace.info('SimulationPlan', {
    configuration: JSON.stringify(cluster.configuration),
    machines: cluster.servers
      .map(({ machine, spec }) => `${machine.name}(${spec.zone} ${spec.classes.join('+')})`)
      .join(' '),
    coordinators: cluster.connection.coordinators.join(','),
    workloads: [...setups.keys()].join(','),
    faults: [...faults.keys()].join(','),
    lanes,
    duration,
  });
  trace.info('SimulationKnobs', cluster.knobs);

  const workloads = await expectWithin(scope, PATIENCE, 'the new database to take its first data', async () => {
    await cluster.createDatabase(scope);
    return Promise.all([...setups].map(async ([name, setup]) => [name, await setup(stage)] as const));
  });
  const runs = new Map(workloads.map(([name, workload]) => [name, workload.run()]));
  for (const run of runs.values()) run.catch((error: unknown) => world.fail(error));
  const clusters = [cluster, ...workloads.flatMap(([, { second }]) => second ?? [])];
  await Promise.all(clusters.map((each) => causeTrouble({ ...stage, cluster: each }, faults, lanes, duration)));

  trace.info('SimulationCalm');
  stage.tempo.stop();
  await finish(scope, 'workloads', runs);
  // What a workload has left running, such as a backup, writes until its check ends it.
  for (const each of clusters) await expectSettled(scope, each, { stillWritten: true });
  await finish(scope, 'checks', new Map(workloads.map(([name, workload]) => [name, workload.check()])));
  for (const each of clusters) await expectSettled(scope, each);
}
