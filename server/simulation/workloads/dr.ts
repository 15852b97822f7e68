// Copies changing keys to a second cluster, switches back and forth, aborts, and starts again, while agents and fdbdr
// are killed. Writers try both sides, so a side that is wrongly unlocked shows as a lost commit.
import { NotRunning } from '../../backup/capture/control.js';
import { command, type Database, setPaused } from '../../backup/jobs.js';
import type { Txn } from '../../client/txn.js';
import { runDrAgent } from '../../dr/agent.js';
import { abortDestination, abortSource, AlreadyRunning, drStatus, leaveSource, startDr } from '../../dr/control.js';
import { type Pair, queue, readDr, readProgress } from '../../dr/state.js';
import { switchDr } from '../../dr/switch.js';
import { advanceVersion } from '../../dr/versions.js';
import { isComplete } from '../../protocol/dr-records.js';
import { logRowKeys } from '../../protocol/mutation-log.js';
import { DATABASE_LOCK_KEY, MUTATION_LOG_PREFIX } from '../../protocol/system-keys.js';
import { expectEqual } from '../checks/expect.js';
import { pickKnobs } from '../cluster/knobs.js';
import { SimCluster } from '../cluster/sim-cluster.js';
import { pickTopology } from '../cluster/topology.js';
import { awaitPath, linger } from '../faults/aim.js';
import type { Stage, Workload, WorkloadSetup } from '../stage.js';
import type { Machine } from '../world/machine.js';
import { DR_KEYS, expectSamePast, expectStampsBelow, History } from './dr-history.js';
import { addAgent, killPrograms, startProgram } from './programs.js';
import { act } from './support.js';

const TAG = 'simulated';
const POLL_INTERVAL = 200;
const AMBUSH_LIMIT = 5000;
/** In versions: far more than an abort takes. */
const LEAD = 1_000_000_000;
const SWITCH_STEPS = [
  'switch has locked the source',
  'switch has stopped the copying',
  'switch has started the reverse DR',
];

const unless = (kind: new (...args: never[]) => Error) => (error: unknown) => {
  if (!(error instanceof kind)) throw error;
};

export const dr: WorkloadSetup = async (stage) => {
  const { scope, world, dice } = stage;
  const second = new SimCluster(world, 'second', pickTopology(dice), pickKnobs(dice));
  second.addClient();
  await second.createDatabase(scope);
  const workload = new DrWorkload(stage, second);
  for (let i = 0; i < 20; i++) await workload.write();
  return workload;
};

class DrWorkload implements Workload {
  private readonly history: History;
  private primary: SimCluster;
  private copy: SimCluster;
  /** Set while a DR binds the two, so that a write to either must be refused or kept. Each DR has its own. */
  private bond: object | undefined;
  private readonly writes = new Set<Promise<unknown>>();
  private readonly agents: { machine: Machine; restart: () => void }[] = [];
  private readonly terminal: Machine;

  constructor(
    private readonly stage: Stage,
    readonly second: SimCluster,
  ) {
    const { world, dice, cluster } = stage;
    this.history = new History(dice);
    [this.primary, this.copy] = [cluster, second];
    this.terminal = world.addMachine('fdbdr');
    const knobs = () => ({ ...cluster.knobs, backupLeaseMs: dice.int(1000, 4000) });
    for (const [from, to] of [
      [cluster, second],
      [second, cluster],
    ] as const) {
      for (let left = dice.int(1, 2); left > 0; left--) {
        const machine = world.addMachine(`dr-agent${this.agents.length}`);
        const restart = addAgent(machine, knobs, (own, connect) => runDrAgent(own, connect(from), connect(to)));
        this.agents.push({ machine, restart });
      }
    }
  }

  run(): Promise<unknown> {
    const { stage } = this;
    const harass = async () => {
      await stage.scope.sleep(stage.dice.between(0, 3000));
      stage.dice.one(this.agents).restart();
    };
    return Promise.all([
      act(stage, 3, () => this.write()),
      act(stage, 1, () => this.inspectCopy()),
      act(stage, 1, harass),
      act(stage, 1, () => this.round()),
    ]);
  }

  check(): Promise<void> {
    return this.round();
  }

  write(): Promise<boolean> {
    const write = this.history.write(this.bond && this.stage.dice.chance(0.3) ? this.copy : this.primary);
    this.writes.add(write);
    return write.finally(() => this.writes.delete(write));
  }

  private get pair(): Pair {
    return { source: this.database(this.primary), destination: this.database(this.copy) };
  }

  private database({ admin }: SimCluster): Database {
    return { scope: this.stage.scope, cluster: admin.cluster };
  }

  private read(side: SimCluster) {
    return command(this.database(side), (txn) => this.history.read(txn));
  }

  private async writeToPrimary(): Promise<void> {
    while (!(await this.history.write(this.primary))) await this.stage.scope.sleep(POLL_INTERVAL);
  }

  private async inspectCopy(): Promise<void> {
    const { bond, primary, copy } = this;
    const seen = await command(this.database(copy), async (txn) => {
      const record = await readDr(txn, TAG);
      const complete = record?.state === 'running' && isComplete(await readProgress(txn, record));
      return complete ? this.history.read(txn) : undefined;
    });
    if (!seen) return;
    this.history.expectWhole(seen, 'the copy');
    const original = await this.read(primary);
    if (bond && bond === this.bond) expectSamePast(seen, original);
  }

  /** One DR, from its start to its abort. */
  private round(): Promise<void> {
    const { dice, cluster } = this.stage;
    const run = async () => {
      await this.start();
      for (let switches = dice.int(0, 2); switches > 0 && (await this.switchOver()); switches--) {
        await this.history.expectNothingLost(() => this.read(this.primary));
        await this.writeToPrimary();
        await this.inspectCopy();
        await linger(this.stage, 10, 2000);
      }
      await this.abort();
      await this.history.expectNothingLost(() => this.read(this.primary));
    };
    return cluster.locks.run(() => this.second.locks.run(run));
  }

  /** Perhaps runs the command in a process that is killed, by chance or after one of the paths. Gives whether it did. */
  private async interrupt(run: (pair: Pair) => Promise<unknown>, paths: readonly string[] = []): Promise<boolean> {
    const { stage, terminal, primary, copy } = this;
    if (stage.dice.chance(0.4)) return false;
    startProgram(
      terminal,
      () => stage.cluster.knobs,
      (scope, connect) =>
        run({ source: { scope, cluster: connect(primary) }, destination: { scope, cluster: connect(copy) } }),
    );
    stage.tempo.rush(50);
    const step = stage.dice.one(['', ...paths]);
    if (step) await awaitPath(stage, step, AMBUSH_LIMIT);
    await linger(stage, 0.1, step ? 20 : 500);
    killPrograms(terminal);
    return true;
  }

  private async start(): Promise<void> {
    const { destination } = this.pair;
    await command(destination, (txn) => txn.clearRange(DR_KEYS));
    const start = (pair: Pair) => startDr(pair, TAG, this.history.ranges);
    await this.interrupt(start);
    await start(this.pair).catch(unless(AlreadyRunning));
    this.bond = {};
    while (!isComplete((await drStatus(destination, TAG)).progress)) await this.stage.scope.sleep(POLL_INTERVAL);
    await this.inspectCopy();
  }

  /** Gives false if it was left half done, or even done, for the abort to find out. */
  private async switchOver(): Promise<boolean> {
    const run = (pair: Pair) => switchDr(pair, TAG, { force: true });
    if ((await this.interrupt(run, SWITCH_STEPS)) && this.stage.dice.chance(0.3)) return false;
    await run(this.pair);
    this.swap();
    return true;
  }

  private swap(): void {
    [this.primary, this.copy] = [this.copy, this.primary];
  }

  /**
   * Sets up the race of a copied commit with the abort. The source's versions are far ahead, the copy's are just past
   * what it holds, so that it needs no recovery, and an agent's commit is held up on its way. Gives the release.
   */
  private async holdUpCommit(): Promise<() => void> {
    const { source, destination } = this.pair;
    await setPaused(destination, true, queue);
    await advanceVersion(destination);
    const version = await command(destination, (txn) => txn.getReadVersion());
    await advanceVersion(source, () => Promise.resolve(version + LEAD));
    await this.history.write(this.primary);
    const committing = awaitPath(this.stage, 'DR step about to commit', AMBUSH_LIMIT);
    await Promise.all([committing, setPaused(destination, false, queue)]);
    return this.stage.world.network.block((from) => this.agents.some(({ machine }) => machine === from));
  }

  private async abort(): Promise<void> {
    const { dice } = this.stage;
    this.bond = undefined;
    await Promise.all(this.writes);
    const release = dice.chance(0.6) ? await this.holdUpCommit() : undefined;
    const stop = () => abortDestination(this.pair.destination, TAG);
    let record = await stop().catch(unless(NotRunning));
    if (!record) {
      // An interrupted switch has gone through.
      this.swap();
      await Promise.all(this.writes);
      record = await stop();
    }
    const { source, destination } = this.pair;
    const left = await this.read(this.copy);
    const { committedVersion } = await this.copy.admin.cluster.run(destination.scope, async (txn) => {
      txn.addWriteConflict(DR_KEYS);
      return txn;
    });
    release?.();
    await linger(this.stage, 100, 1000);
    const later = await this.read(this.copy);
    expectStampsBelow(later, committedVersion!);
    expectEqual(later, left, 'the copy, a while after the abort,');
    this.history.expectWhole(left, 'the aborted copy');

    if (dice.chance(0.5)) await leaveSource(destination, record);
    await abortSource(this.pair, await stop());
    const { successor = record.uid } = (await drStatus(destination, TAG)).dr!;
    for (const database of [source, destination]) {
      const found = await command(database, (txn) =>
        Promise.all([record.uid, successor].map((uid) => remains(txn, uid))),
      );
      expectEqual(found.flat(), [], 'what an aborted DR has left behind');
    }
    expectSamePast(left, await this.read(this.primary));
  }
}

/** Any lock, and the DR's mutation log. */
async function remains(txn: Txn, uid: string): Promise<string[]> {
  const values = await Promise.all([txn.get(DATABASE_LOCK_KEY), txn.get(MUTATION_LOG_PREFIX + uid)]);
  return [...values.filter((value) => value !== undefined), ...(await txn.getAll(logRowKeys(uid).all)).flat()];
}
