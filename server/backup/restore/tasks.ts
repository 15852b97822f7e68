// A restore writes the range files, side by side, and then one task replays the logs in order.
//
// Invariants:
// - A task's place in its files commits together with the writes that lead there, so each is made exactly once.
// - A mutation is replayed on a key only if it is later than the range file that the key came from.
import { holdsLock } from '../../client/management/lock.js';
import type { Txn } from '../../client/txn.js';
import { isError } from '../../protocol/errors.js';
import { rangeMutation, rangeOf, setMutation } from '../../protocol/metadata.js';
import { type Mutation, MutationType } from '../../protocol/mutation.js';
import { SYSTEM_KEYS_BEGIN } from '../../protocol/system-keys.js';
import { describeError, Fault } from '../../runtime/faults.js';
import type { OpenStore } from '../container/blob-store.js';
import { BadFile, Container } from '../container/container.js';
import { logGroups, rangeBlocks } from '../container/reading.js';
import { InvalidRestoreVersion, planRestore, type RestorePlan } from '../container/restore-plan.js';
import { blockCount } from '../format/paths.js';
import { queue } from '../jobs.js';
import { replay } from '../tasks/mutation-log.js';
import type { Task } from '../tasks/queue.js';
import { movedKey, movedRange, type Prefixes } from './prefixes.js';
import { addCounts, endRestore, restoreOf, type RestoreRecord, RestoreTask, saveRestore } from './state.js';

/** What a mutation adds to a transaction beyond its key and value. */
const MUTATION_OVERHEAD = 30;

/** The next row to write. A lane takes every `stride`th range file. */
export interface Lane {
  readonly stride: number;
  readonly file: number;
  readonly block: number;
  readonly row: number;
}

/** The next mutation to replay. */
interface LogPlace {
  readonly version: number;
  readonly index: number;
}

class Unrestorable extends Fault {}

/** Collects mutations until they make a transaction. */
class Batch<Place> {
  private mutations: Mutation[] = [];
  private weight = 0;
  private counts = { blocks: 0, bytes: 0 };

  constructor(
    private readonly task: Task<Place>,
    private readonly prefixes: Prefixes,
  ) {}

  get full(): boolean {
    return this.weight >= this.task.cluster.host.knobs.restoreTransactionBytes;
  }

  add(source: Mutation): void {
    const mutation =
      source.type === MutationType.ClearRange
        ? rangeMutation(source.type, movedRange(rangeOf(source), this.prefixes))
        : { ...source, key: movedKey(source.key, this.prefixes) };
    if (mutation.key >= SYSTEM_KEYS_BEGIN) {
      if (mutation.type === MutationType.ClearRange) return;
      throw new Unrestorable('Without its prefix, a key would start with \\xff');
    }
    this.mutations.push(mutation);
    this.counts.bytes += mutation.key.length + mutation.value.length;
    // A key counts twice more, as a conflict range.
    this.weight += MUTATION_OVERHEAD + 3 * mutation.key.length + mutation.value.length;
  }

  addBlocks(count: number): void {
    this.counts.blocks += count;
  }

  async commit(next: Place, more?: (txn: Txn) => Promise<void>): Promise<void> {
    await this.task.advance(next, async (txn) => {
      replay(txn, this.mutations);
      addCounts(txn, this.task.stored, this.counts);
      await more?.(txn);
    });
    [this.mutations, this.weight, this.counts] = [[], 0, { blocks: 0, bytes: 0 }];
  }
}

type Work = (restore: RestoreRecord, container: Container, plan: RestorePlan) => Promise<void>;

/** Aborts the restore on what no retry can mend. */
async function withPlan(task: Task, openStore: OpenStore, work: Work): Promise<void> {
  const { stored, scope } = task;
  const restore = await task.transact((txn) => restoreOf(txn, stored));
  try {
    const container = await Container.open(scope, openStore, restore.url);
    const plan = await planRestore(container, restore);
    await task.transact(async (txn) => {
      const now = await restoreOf(txn, stored);
      if (now.state === 'queued') saveRestore(txn, { ...now, state: 'running', currentVersion: plan.firstVersion });
    });
    await work(restore, container, plan);
  } catch (error) {
    const lasting = [BadFile, InvalidRestoreVersion, Unrestorable].some((kind) => error instanceof kind);
    if (!lasting && !isError(error, 'key_too_large', 'value_too_large', 'inverted_range')) throw error;
    scope.runtime.trace.warn('RestoreFailed', { tag: stored.tag, error: describeError(error) });
    await task.transact(async (txn) => {
      await queue.addError(txn, stored, describeError(error));
      await endRestore(txn, await restoreOf(txn, stored), 'aborted');
    });
  }
}

export function restoreRanges(task: Task<Lane>, openStore: OpenStore): Promise<void> {
  return withPlan(task, openStore, async (restore, container, plan) => {
    const batch = new Batch(task, restore);
    const { stride } = task.state;
    let { file, block, row } = task.state;
    for (let source; (source = plan.rangeFiles[file]); [file, block] = [file + stride, 0]) {
      for await (const rows of rangeBlocks(container, source, block)) {
        for (; row < rows.length; row++) {
          if (batch.full) await batch.commit({ stride, file, block, row });
          if (plan.sources.get(rows[row]![0]) === source) batch.add(setMutation(rows[row]!));
        }
        batch.addBlocks(1);
        [block, row] = [block + 1, 0];
      }
    }
    await batch.commit({ stride, file, block, row });
    await task.transact(async (txn) => {
      task.finish(txn);
      if ((await queue.count(txn, restore, RestoreTask.ranges)) > 0) return;
      queue.add(txn, restore, RestoreTask.logs, { version: plan.firstVersion + 1, index: 0 } satisfies LogPlace);
    });
  });
}

/** The parts of a mutation that fall on keys whose range file does not have it yet. */
function stillNeeded({ sources }: RestorePlan, version: number, mutation: Mutation): Mutation[] {
  const lacksIt = (source: { version: number } | undefined) => source !== undefined && source.version < version;
  if (mutation.type !== MutationType.ClearRange) return lacksIt(sources.get(mutation.key)) ? [mutation] : [];
  const pieces = sources.pieces(rangeOf(mutation)).filter(({ value }) => lacksIt(value));
  return pieces.map((piece) => rangeMutation(mutation.type, piece));
}

export function restoreLogs(task: Task<LogPlace>, openStore: OpenStore): Promise<void> {
  return withPlan(task, openStore, async (restore, container, plan) => {
    const batch = new Batch(task, restore);
    const commit = (next: LogPlace) =>
      batch.commit(next, async (txn) => saveRestore(txn, { ...restore, currentVersion: next.version - 1 }));
    const window = task.cluster.host.knobs.restoreWindowBytes;
    for (const file of plan.logs) {
      const [start, last] = [task.state, Math.min(file.end - 1, restore.version)];
      if (start.version > last) continue;
      for await (const { version, mutations } of logGroups(container, file, start.version, last, window)) {
        for (let index = version === start.version ? start.index : 0; index < mutations.length; index++) {
          if (batch.full) await commit({ version, index });
          for (const part of stillNeeded(plan, version, mutations[index]!)) batch.add(part);
        }
      }
      batch.addBlocks(blockCount(file));
      await commit({ version: last + 1, index: 0 });
    }
    await task.transact(async (txn) => {
      if (!(await holdsLock(txn, restore.uid))) {
        throw new Unrestorable('The database was unlocked during the restore, so others may have changed its keys');
      }
      await endRestore(txn, { ...restore, currentVersion: restore.version }, 'completed');
    });
  });
}
