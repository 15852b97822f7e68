// A DR's one task. It follows the source's mutation log, and at first also copies the keys, a page at a time: it brings
// what it has up to the version of the page, and then adds the page.
//
// Invariants:
// - Each commit leaves the keys before the cursor exactly as the source had them at one version. So a version is never
//   split, even if it exceeds the size limit of a transaction.
// - The progress commits together with the mutations that lead there, so each is made exactly once.
// - Each commit conflicts with the removal of the task. Once an abort or a switch has removed it, nothing more is
//   copied, whichever proxy holds a commit on its way; only then is the destination's version advanced.
import { replay } from '../backup/tasks/mutation-log.js';
import type { Task } from '../backup/tasks/queue.js';
import type { Cluster } from '../client/cluster.js';
import { holdsLock } from '../client/management/lock.js';
import type { Txn } from '../client/txn.js';
import type { DrProgress } from '../protocol/dr-records.js';
import { setMutation } from '../protocol/metadata.js';
import type { Mutation } from '../protocol/mutation.js';
import { mutationsWithin } from '../protocol/mutation-log.js';
import { Fault } from '../runtime/faults.js';
import { Feed, type Page, type Stretch } from './feed.js';
import { queue, readDr, readProgress, saveProgress } from './state.js';
import { raiseCeiling } from './versions.js';

/** The pauses of an agent that has caught up. The short one lets a busy source's versions gather into one commit. */
const [BUSY_PAUSE, IDLE_PAUSE] = [20, 100];
const TRIM_INTERVAL = 500;

/** These two end a transaction without the writes that it has prepared. */
class Paused extends Fault {}
class CommittedUnheard extends Fault {}

const bytesOf = (mutations: readonly Mutation[]) =>
  mutations.reduce((sum, { key, value }) => sum + key.length + value.length, 0);

/** Runs until the DR ends or the agents are paused. */
export async function copy(task: Task, source: Cluster): Promise<void> {
  const { scope, stored } = task;
  const [dr, saved] = await task.transact((txn) => Promise.all([readDr(txn, stored.tag), readProgress(txn, stored)]));
  const feed = new Feed({ scope, cluster: source }, dr!);
  const blank = { cursor: '', step: 0, taken: 0, behind: 0, seenAt: 0, logBytes: 0, rangeBytes: 0 };
  const start = saved ?? { ...blank, version: await feed.begin() };
  try {
    await new Copier(task, feed, start).run();
  } catch (error) {
    if (!(error instanceof Paused)) throw error;
    await task.transact((txn) => task.runAgain(txn, 0));
  }
}

class Copier {
  private lastTrim = -Infinity;
  private hasCommitted = false;

  constructor(
    private readonly task: Task,
    private readonly feed: Feed,
    private progress: DrProgress,
  ) {}

  async run(): Promise<never> {
    while (this.progress.cursor !== undefined) {
      const page = await this.feed.readPage(this.progress.cursor);
      for (let stretch; stretch?.through !== page.version;) {
        stretch = await this.feed.readStretch(this.progress, page.version);
        await this.apply(stretch, stretch.through === page.version ? page : undefined);
      }
    }
    for (;;) {
      const stretch = await this.feed.readStretch(this.progress);
      if (stretch.through > this.progress.version) await this.apply(stretch);
      if (stretch.through < stretch.present) continue;
      await this.task.scope.sleep(stretch.mutations.length > 0 ? BUSY_PAUSE : IDLE_PAUSE);
    }
  }

  private async apply({ mutations, through, present, ceiling }: Stretch, page?: Page): Promise<void> {
    const { progress, task } = this;
    const { cursor } = progress;
    const changes = cursor === undefined ? mutations : mutationsWithin([{ begin: '', end: cursor }], mutations);
    const rows = page?.rows.map(setMutation) ?? [];
    const next: DrProgress = {
      ...progress,
      version: through,
      cursor: page ? page.next : cursor,
      step: progress.step + 1,
      behind: present - through,
      logBytes: progress.logBytes + bytesOf(changes),
      rangeBytes: progress.rangeBytes + bytesOf(rows),
    };
    const write = (txn: Txn) => {
      replay(txn, changes);
      replay(txn, rows);
      raiseCeiling(txn, ceiling);
    };
    try {
      await task.transact((txn) => this.record(txn, next), write);
    } catch (error) {
      if (!(error instanceof CommittedUnheard)) throw error;
      task.scope.runtime.reached('DR step had committed unheard');
    }
    [this.progress, this.hasCommitted] = [next, true];
    await this.trim();
  }

  private async record(txn: Txn, next: DrProgress): Promise<void> {
    const { stored, scope } = this.task;
    const [saved, locked, paused] = await Promise.all([
      readProgress(txn, stored),
      holdsLock(txn, stored.uid),
      txn.get(queue.pausedKey),
    ]);
    if (saved?.step === next.step) throw new CommittedUnheard();
    if (paused !== undefined) throw new Paused();
    if (!locked)
      throw new Fault('The destination has been unlocked, so others may have changed its keys: abort the DR');
    if (!this.hasCommitted) queue.forgetErrors(txn, stored);
    saveProgress(txn, stored, { ...next, seenAt: await txn.getReadVersion() });
    scope.runtime.reached('DR step about to commit');
  }

  private async trim(): Promise<void> {
    const { clock } = this.task.scope.runtime;
    if (clock.now() - this.lastTrim < TRIM_INTERVAL) return;
    await this.feed.trim(this.progress);
    this.progress = { ...this.progress, taken: this.progress.version };
    this.lastTrim = clock.now();
  }
}
