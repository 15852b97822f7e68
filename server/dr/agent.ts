// One of any number of agents for the DR from one database to another. It keeps nothing of its own.
import { keepReporting } from '../backup/tasks/presence.js';
import { randomUid, runTasks } from '../backup/tasks/runner.js';
import type { Cluster } from '../client/cluster.js';
import { DR_AGENT_PREFIXES } from '../protocol/dr-records.js';
import type { Scope } from '../runtime/scope.js';
import { copy } from './copy-task.js';
import { COPY_TASK, queue } from './state.js';

/** Runs until the scope closes. */
export function runDrAgent(scope: Scope, source: Cluster, destination: Cluster): Promise<void> {
  const id = randomUid(scope.runtime);
  keepReporting(scope, source, DR_AGENT_PREFIXES.source, id);
  keepReporting(scope, destination, DR_AGENT_PREFIXES.destination, id);
  return runTasks(scope, destination, queue, { [COPY_TASK]: (task) => copy(task, source) });
}
