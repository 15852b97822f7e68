// Backs up keys that keep changing, with agents that are killed and a store that fails. Again and again it reads the
// keys at one version, restores that version under another prefix, and compares.
import { runAgent } from '../../backup/agent.js';
import { discontinueBackup, runningBackup, startBackup } from '../../backup/capture/control.js';
import { readBackup } from '../../backup/capture/state.js';
import { StoreFault } from '../../backup/container/blob-store.js';
import { Container } from '../../backup/container/container.js';
import { describe } from '../../backup/container/description.js';
import { expire } from '../../backup/container/expiry.js';
import { planRestore } from '../../backup/container/restore-plan.js';
import { command, type Operator } from '../../backup/jobs.js';
import { restoreStatuses, startRestore } from '../../backup/restore/control.js';
import { isUnderWay } from '../../backup/restore/state.js';
import { replay } from '../../backup/tasks/mutation-log.js';
import { type BackupRecord, latestRestorable } from '../../protocol/backup-records.js';
import type { Knobs } from '../../protocol/knobs.js';
import { logRowKeys } from '../../protocol/mutation-log.js';
import { prefixRange } from '../../runtime/bytes.js';
import { expectEqual, expectThat } from '../checks/expect.js';
import type { Stage, WorkloadSetup } from '../stage.js';
import { SimBlobStore } from '../world/blob-store.js';
import { KEYS, randomMutations } from './mutations.js';
import { addAgent } from './programs.js';
import { act, numbered, readPrefix, transact } from './support.js';

const PREFIX = 'backup/';
const RESTORED = 'restored/';
const [TAG, URL] = ['simulated', 'file:///simulated'];
const POLL_INTERVAL = 200;

const changeKeys = (stage: Stage) => transact(stage, (txn) => replay(txn, randomMutations(stage.dice, PREFIX)));

function agentKnobs({ cluster, dice }: Stage): Knobs {
  return {
    ...cluster.knobs,
    backupLogIntervalMs: dice.int(100, 2000),
    backupFileBytes: dice.int(1000, 20_000),
    backupTasksPerAgent: dice.int(1, 4),
    backupLeaseMs: dice.int(1000, 4000),
    restoreTransactionBytes: dice.int(200, 5000),
    restoreWindowBytes: dice.int(500, 50_000),
  };
}

export const backup: WorkloadSetup = async (stage) => {
  const { scope, dice, world } = stage;
  const store = new SimBlobStore(world, dice.spread(1, 30));
  const openStore = () => Promise.resolve(store);
  const operator: Operator = { scope, openStore, cluster: stage.cluster.admin.cluster };
  const container = await Container.open(scope, openStore, URL);
  const bounds = dice
    .one([
      [0, KEYS + 1],
      [5, 50, 60, 110],
    ])
    .map((number) => numbered(PREFIX, number));
  const ranges = bounds.flatMap((begin, i) => (i % 2 === 0 ? [{ begin, end: bounds[i + 1]! }] : []));

  for (let i = 0; i < 20; i++) await changeKeys(stage);
  const intervals = { initialIntervalSeconds: dice.int(0, 3), intervalSeconds: dice.int(2, 8) };
  await startBackup(operator, { tag: TAG, url: URL, ranges, continuous: true, ...intervals });
  const agents = Array.from({ length: dice.int(1, 3) }, (_, number) =>
    addAgent(
      world.addMachine(`agent${number}`),
      () => agentKnobs(stage),
      (own, connect) => runAgent(own, connect(stage.cluster), openStore),
    ),
  );

  async function until<T>(look: () => Promise<T | undefined | false>): Promise<T> {
    for (; ; await scope.sleep(POLL_INTERVAL)) {
      const found = await look().catch((error: unknown) =>
        error instanceof StoreFault ? undefined : Promise.reject(error),
      );
      if (found) return found;
    }
  }
  const whenBackup = (test: (record: BackupRecord) => boolean) =>
    until(() => command(operator, (txn) => readBackup(txn, TAG)).then((record) => test(record!) && record));
  const whenRestorable = (version: number) =>
    whenBackup((record) => (latestRestorable(record)?.version ?? -1) >= version);
  const readState = () =>
    transact(stage, async (txn) => ({
      version: await txn.getReadVersion(),
      rows: (await Promise.all(ranges.map((range) => txn.getAll(range)))).flat(),
    }));

  async function restore(version: number) {
    const request = { tag: TAG, url: URL, version, ranges: [], removePrefix: PREFIX, addPrefix: RESTORED };
    const status = await stage.cluster.locks.run(async () => {
      await until(() => startRestore(operator, request).then(() => true));
      return until(async () => (await restoreStatuses(operator, TAG)).find((each) => !isUnderWay(each.restore)));
    });
    const rows = (await readPrefix(stage, RESTORED)).map(([key, value]) => [
      PREFIX + key.slice(RESTORED.length),
      value,
    ]);
    await transact(stage, (txn) => txn.clearRange(prefixRange(RESTORED)));
    return { ...status, rows };
  }

  async function expectRestored({ version, rows }: Awaited<ReturnType<typeof readState>>) {
    const outcome = await restore(version);
    expectEqual(outcome.restore.state, 'completed', `the restore, after "${outcome.lastError?.message}",`);
    expectEqual(outcome.rows, rows, `what was restored to version ${version}`);
    expectEqual(outcome.done.blocks, outcome.restore.blocks, 'the count of restored blocks');
  }

  async function round() {
    await whenRestorable(0);
    const state = await readState();
    await whenRestorable(state.version);
    const kept = (await until(() => describe(container))).snapshots.findLast(({ end }) => end <= state.version)!;
    if (dice.chance(0.5)) await until(() => expire(container, { before: kept.begin }, () => {}).then(() => true));
    await expectRestored(state);
  }

  async function harass() {
    await scope.sleep(dice.between(0, 3000));
    if (dice.chance(0.5)) dice.one(agents)();
    if (dice.chance(0.1)) store.downUntil = world.now + dice.between(0, 3000);
    store.failureRate = dice.one([0, 0, 0.02]);
  }

  async function expectDamageNamed(version: number) {
    const plan = await planRestore(container, { version, ranges });
    const { path, size } = dice.one([...plan.rangeFiles, ...plan.logs].filter((file) => file.size > 0));
    store.files.get(path)![dice.int(0, size - 1)]! ^= 1 << dice.int(0, 7);
    const { restore: record, lastError, rows } = await restore(version);
    expectEqual([record.state, rows], ['aborted', []], `the restore from a damaged ${path}`);
    expectThat(lastError?.message.includes(path), `"${lastError?.message}" does not name ${path}`);
  }

  return {
    run: () => Promise.all([act(stage, 2, () => changeKeys(stage)), act(stage, 1, harass), act(stage, 1, round)]),
    async check() {
      store.failureRate = store.downUntil = 0;
      const state = await readState();
      await discontinueBackup(operator, await runningBackup(operator, TAG));
      const { uid } = await whenBackup((record) => record.state === 'completed');
      await changeKeys(stage);
      expectEqual(await command(operator, (txn) => txn.getAll(logRowKeys(uid).all)), [], 'the log of an ended backup');
      const logs = await container.logs();
      expectEqual(
        logs.slice(1).map(({ begin }) => begin),
        logs.slice(0, -1).map(({ end }) => end),
        'the chain of log files',
      );
      await expectRestored(state);
      await expectDamageNamed(state.version);
    },
  };
};
