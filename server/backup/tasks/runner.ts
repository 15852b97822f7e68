// Leases tasks from a queue and runs them. A fault in a task is recorded with its job, and the task is tried again.
import type { Cluster } from '../../client/cluster.js';
import { VERSIONS_PER_SECOND } from '../../protocol/versions.js';
import { describeError, Fault } from '../../runtime/faults.js';
import { HEX, randomText } from '../../runtime/random.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { Scope } from '../../runtime/scope.js';
import { Watched } from '../../runtime/watched.js';
import { AGENT_ACCESS, LeaseLost, type StoredTask, Task, type TaskQueue } from './queue.js';

const POLL_INTERVAL = 300;
const RETRY_PAUSE = 2000;
const LONGEST_MESSAGE = 1000;

export const versionsIn = (milliseconds: number): number => Math.round((milliseconds * VERSIONS_PER_SECOND) / 1000);
export const randomUid = ({ random }: Runtime): string => randomText(random, 32, HEX);

/** By kind. Each ends with `finish` or `runAgain`, or by ending its job. */
export type TaskHandlers = Readonly<Record<string, (task: Task<never>) => Promise<void>>>;

export async function runTasks(scope: Scope, cluster: Cluster, queue: TaskQueue, handlers: TaskHandlers) {
  const { backupLeaseMs, backupTasksPerAgent } = cluster.host.knobs;
  const running = new Watched<readonly StoredTask[]>([]);
  for (;;) {
    const known = await running.until(scope, ({ length }) => length < backupTasksPerAgent);
    const token = randomUid(scope.runtime);
    const lease = versionsIn(backupLeaseMs);
    const stored = await cluster.run(scope, (txn) => queue.claim(scope, txn, token, lease, known), AGENT_ACCESS);
    if (!stored) {
      await scope.attempt((wait) => running.changed(wait, known), POLL_INTERVAL);
      continue;
    }
    running.set([...running.value, stored]);
    scope.spawn('task', async () => {
      await scope.attempt((own) =>
        runTask(new Task(own, cluster, queue, stored as StoredTask<never>, token), handlers),
      );
      running.set(running.value.filter((task) => task !== stored));
    });
  }
}

async function runTask(task: Task<never>, handlers: TaskHandlers): Promise<void> {
  const { scope, queue } = task;
  const { kind, tag } = task.stored;
  try {
    const handler = handlers[kind];
    if (!handler) throw new Fault(`This agent does not know tasks of the kind ${kind}: use a later release`);
    await Promise.race([handler(task), keepLease(task)]);
  } catch (error) {
    if (error instanceof LeaseLost || scope.closed || !(error instanceof Fault)) throw error;
    const message = describeError(error).slice(0, LONGEST_MESSAGE);
    scope.runtime.trace.warn('TaskFailed', { kind, tag, error: message });
    await task.transact(async (txn) => {
      await queue.addError(txn, task.stored, message);
      queue.schedule(txn, task.stored, (await txn.getReadVersion()) + versionsIn(RETRY_PAUSE));
      queue.release(txn, task.stored);
    });
  }
}

/** Returns, having given up the lease, if the agents are paused. */
async function keepLease(task: Task<never>): Promise<void> {
  const { scope, queue, stored, cluster } = task;
  const { backupLeaseMs } = cluster.host.knobs;
  for (let paused = false; !paused;) {
    await scope.sleep(backupLeaseMs / 4);
    paused = await task.transact(async (txn) => {
      const isPaused = (await txn.get(queue.pausedKey)) !== undefined;
      if (isPaused) queue.release(txn, stored);
      else queue.extend(txn, stored, (await txn.getReadVersion()) + versionsIn(backupLeaseMs));
      return isPaused;
    });
  }
}
