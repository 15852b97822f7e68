// One of any number of agents that work on a database's backups and restores. It keeps nothing of its own.
import type { Cluster } from '../client/cluster.js';
import { BACKUP_AGENT_PREFIX } from '../protocol/backup-records.js';
import type { Scope } from '../runtime/scope.js';
import { beginBackup, copyLog } from './capture/log-task.js';
import { copyRange, dispatchSnapshot } from './capture/snapshot-tasks.js';
import { BackupTask } from './capture/state.js';
import type { OpenStore } from './container/blob-store.js';
import { queue } from './jobs.js';
import { RestoreTask } from './restore/state.js';
import { restoreLogs, restoreRanges } from './restore/tasks.js';
import { keepReporting } from './tasks/presence.js';
import { randomUid, runTasks } from './tasks/runner.js';

/** Runs until the scope closes. */
export function runAgent(scope: Scope, cluster: Cluster, openStore: OpenStore): Promise<void> {
  keepReporting(scope, cluster, BACKUP_AGENT_PREFIX, randomUid(scope.runtime));
  return runTasks(scope, cluster, queue, {
    [BackupTask.begin]: beginBackup,
    [BackupTask.log]: (task) => copyLog(task, openStore),
    [BackupTask.snapshot]: (task) => dispatchSnapshot(task, openStore),
    [BackupTask.range]: (task) => copyRange(task, openStore),
    [RestoreTask.ranges]: (task) => restoreRanges(task, openStore),
    [RestoreTask.logs]: (task) => restoreLogs(task, openStore),
  });
}
