// `layers.backup` of `status json`.
import type { BackupLayer } from '../client/management/status-document.js';
import type { Txn } from '../client/txn.js';
import {
  type AgentRecord,
  BACKUP_AGENT_PREFIX,
  BACKUP_PAUSED_KEY,
  BACKUP_TAG_PREFIX,
  type BackupRecord,
  describeState,
  fromRecord,
  isRunning,
  latestRestorable,
  VERSIONS_PER_SECOND,
} from '../protocol/backup-records.js';
import { COMPATIBLE_VERSION } from '../protocol/release.js';
import { prefixRange } from '../runtime/bytes.js';

/** Undefined for a database with no agent and no backup. */
export async function readBackupLayer(txn: Txn): Promise<BackupLayer | undefined> {
  const [now, tagRows, agentRows, paused] = await Promise.all([
    txn.getReadVersion(),
    txn.getAll(prefixRange(BACKUP_TAG_PREFIX)),
    txn.getAll(prefixRange(BACKUP_AGENT_PREFIX)),
    txn.get(BACKUP_PAUSED_KEY),
  ]);
  const backups = tagRows.map(([, value]) => fromRecord<BackupRecord>(value));
  const agents = agentRows
    .map(([key, value]) => ({ id: key.slice(BACKUP_AGENT_PREFIX.length), ...fromRecord<AgentRecord>(value) }))
    .filter(({ expires }) => expires > now);
  if (backups.length + agents.length === 0) return undefined;
  const instances = agents.map(({ id, workers, time, cpuSeconds, residentBytes }) => ({
    configured_workers: workers,
    id,
    last_updated: time / 1000,
    process_cpu_seconds: cpuSeconds,
    resident_size: residentBytes,
    version: COMPATIBLE_VERSION,
  }));
  return {
    instances: Object.fromEntries(instances.map((instance) => [instance.id, instance])),
    instances_running: agents.length,
    last_updated: agents.length > 0 ? Math.max(...agents.map(({ time }) => time / 1000)) : undefined,
    paused: paused !== undefined,
    tags: Object.fromEntries(backups.map((backup) => [backup.tag, tagStatus(backup, now)])),
    total_workers: agents.reduce((sum, { workers }) => sum + workers, 0),
  };
}

function tagStatus(backup: BackupRecord, now: number) {
  const restorable = latestRestorable(backup);
  return {
    current_container: backup.shownUrl,
    current_status: describeState(backup)[1],
    last_restorable_seconds_behind: restorable && (now - restorable.version) / VERSIONS_PER_SECOND,
    last_restorable_version: restorable?.version,
    mutation_log_bytes_written: backup.logBytes,
    mutation_stream_id: backup.uid,
    range_bytes_written: backup.rangeBytes,
    running_backup: isRunning(backup),
    running_backup_is_restorable: isRunning(backup) && restorable !== undefined,
  };
}
