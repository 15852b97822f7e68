// Shows an agent in `status json`.
import type { Cluster } from '../../client/cluster.js';
import { type AgentRecord, fromRecord, toRecord } from '../../protocol/backup-records.js';
import { type Bytes, prefixRange } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import { AGENT_ACCESS } from './queue.js';
import { versionsIn } from './runner.js';

export const REPORT_INTERVAL = 5000;
/** Outlasts the leap of a recovery. */
const REPORT_LIFE = 30_000;

/** Keeps the agent's record under `prefix` fresh until the scope closes, and drops those of agents that have gone. */
export function keepReporting(scope: Scope, cluster: Cluster, prefix: Bytes, id: string): void {
  scope.repeat('report', REPORT_INTERVAL, (attempt) => report(attempt, cluster, prefix, id));
}

function report(scope: Scope, cluster: Cluster, prefix: Bytes, id: string): Promise<void> {
  const { clock, system } = scope.runtime;
  const { cpuSeconds, residentBytes } = system.usage();
  const figures = { cpuSeconds, residentBytes, workers: cluster.host.knobs.backupTasksPerAgent };
  return cluster.run(
    scope,
    async (txn) => {
      const now = await txn.getReadVersion();
      for (const [key, value] of await txn.getAll(prefixRange(prefix), true)) {
        if (fromRecord<AgentRecord>(value).expires <= now) txn.clear(key);
      }
      const record: AgentRecord = { ...figures, expires: now + versionsIn(REPORT_LIFE), time: clock.wallTime() };
      txn.set(prefix + id, toRecord(record));
    },
    AGENT_ACCESS,
  );
}
