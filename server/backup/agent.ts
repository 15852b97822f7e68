// One of any number of agents that work on a database's backups and restores. It keeps nothing of its own.
import type { Cluster } from '../client/cluster.js';
import { type AgentRecord, BACKUP_AGENT_PREFIX, fromRecord, toRecord } from '../protocol/backup-records.js';
import { prefixRange } from '../runtime/bytes.js';
import type { Scope } from '../runtime/scope.js';
import { beginBackup, copyLog } from './capture/log-task.js';
import { copyRange, dispatchSnapshot } from './capture/snapshot-tasks.js';
import { BackupTask } from './capture/state.js';
import type { OpenStore } from './container/blob-store.js';
import { queue } from './jobs.js';
import { RestoreTask } from './restore/state.js';
import { restoreLogs, restoreRanges } from './restore/tasks.js';
import { AGENT_ACCESS } from './tasks/queue.js';
import { randomUid, runTasks, versionsIn } from './tasks/runner.js';

const REPORT_INTERVAL = 5000;
/** Outlasts the leap of a recovery. */
const REPORT_LIFE = 30_000;

/** Runs until the scope closes. */
export function runAgent(scope: Scope, cluster: Cluster, openStore: OpenStore): Promise<void> {
  const id = randomUid(scope.runtime);
  scope.repeat('report', REPORT_INTERVAL, (attempt) => report(attempt, cluster, id));
  return runTasks(scope, cluster, queue, {
    [BackupTask.begin]: beginBackup,
    [BackupTask.log]: (task) => copyLog(task, openStore),
    [BackupTask.snapshot]: (task) => dispatchSnapshot(task, openStore),
    [BackupTask.range]: (task) => copyRange(task, openStore),
    [RestoreTask.ranges]: (task) => restoreRanges(task, openStore),
    [RestoreTask.logs]: (task) => restoreLogs(task, openStore),
  });
}

/** Shows the agent in `status json`, and drops those that have gone. */
function report(scope: Scope, cluster: Cluster, id: string): Promise<void> {
  const { clock, system } = scope.runtime;
  const { cpuSeconds, residentBytes } = system.usage();
  const figures = { cpuSeconds, residentBytes, workers: cluster.host.knobs.backupTasksPerAgent };
  return cluster.run(
    scope,
    async (txn) => {
      const now = await txn.getReadVersion();
      for (const [key, value] of await txn.getAll(prefixRange(BACKUP_AGENT_PREFIX), true)) {
        if (fromRecord<AgentRecord>(value).expires <= now) txn.clear(key);
      }
      const record: AgentRecord = { ...figures, expires: now + versionsIn(REPORT_LIFE), time: clock.wallTime() };
      txn.set(BACKUP_AGENT_PREFIX + id, toRecord(record));
    },
    AGENT_ACCESS,
  );
}
