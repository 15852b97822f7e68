// Moves a backup's mutation log into its container, a file at a time.
//
// Invariants:
// - A file's versions and name are committed before it is written. So every try writes the same file, and each file
//   begins exactly where the one before ends, which FoundationDB's restore requires.
// - Mutations leave the database only after their file is durable.
import { logRowKeys } from '../../protocol/mutation-log.js';
import type { OpenStore } from '../container/blob-store.js';
import { Container } from '../container/container.js';
import { pointsOf, timeIn } from '../container/time-index.js';
import { LogFileWriter } from '../format/log-file.js';
import { logPath } from '../format/paths.js';
import { queue } from '../jobs.js';
import { measureLog, pagesOf, readClock, trimLog } from '../tasks/mutation-log.js';
import type { Task } from '../tasks/queue.js';
import { randomUid, versionsIn } from '../tasks/runner.js';
import { BackupTask, backupOf, saveBackup, saveOrComplete } from './state.js';

interface LogState {
  readonly file?: { readonly end: number; readonly caughtUp: boolean; readonly uid: string };
}

/** The log was registered before this task existed, so it holds every version from the task's read version on. */
export function beginBackup(task: Task): Promise<void> {
  return task.transact(async (txn) => {
    const backup = await backupOf(txn, task.stored);
    const begin = { version: await txn.getReadVersion(), time: task.scope.runtime.clock.wallTime() };
    const snapshot = { begin, intervalSeconds: backup.initialIntervalSeconds, cursor: '', pieces: 0 };
    saveBackup(txn, { ...backup, state: 'running', logEnd: begin, snapshot });
    // The agents may have come long after the start.
    await trimLog(txn, backup.uid, begin.version);
    for (const kind of [BackupTask.log, BackupTask.snapshot]) queue.add(txn, backup, kind, {});
    task.finish(txn);
  });
}

export async function copyLog(task: Task<LogState>, openStore: OpenStore): Promise<void> {
  const { scope, stored } = task;
  const { backupFileBytes, backupLogIntervalMs } = task.cluster.host.knobs;
  const { url, logEnd } = await task.transact((txn) => backupOf(txn, stored));
  const begin = logEnd!.version;
  if (!task.state.file) {
    const stretch = await task.transact((txn) => measureLog(txn, stored.uid, begin, backupFileBytes));
    await task.advance({ file: { ...stretch, uid: randomUid(scope.runtime) } });
  }
  const { end, caughtUp, uid } = task.state.file!;
  const clock = pointsOf(await task.transact((txn) => readClock(txn, stored.uid, end)));
  const container = await Container.open(scope, openStore, url);
  const size = await container.write(logPath(begin, end, uid), blocksOf(task, begin, end), clock);

  await task.transact(async (txn) => {
    const backup = await backupOf(txn, stored);
    await trimLog(txn, stored.uid, end);
    const awaited = Math.max(backup.lastSnapshotEnd?.version ?? 0, backup.stopVersion ?? 0) >= end;
    task.runAgain(txn, caughtUp && !awaited ? end + versionsIn(backupLogIntervalMs) : 0, {});
    const time = Math.min(timeIn(clock, end), scope.runtime.clock.wallTime());
    saveOrComplete(txn, { ...backup, logEnd: { version: end, time }, logBytes: backup.logBytes + size });
  });
}

async function* blocksOf(task: Task, begin: number, end: number): AsyncIterable<Buffer> {
  const keys = logRowKeys(task.stored.uid);
  const writer = new LogFileWriter();
  for await (const rows of pagesOf(task, keys.between(begin, end))) {
    yield* writer.add(rows.map(([key, value]) => [key.slice(keys.prefix.length), value]));
  }
  yield* writer.finish();
}
