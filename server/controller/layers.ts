// The `layers` of `status json`: backups, and the DRs from and to this database.
import type { BackupLayer, Layers } from '../client/management/status-document.js';
import type { Txn } from '../client/txn.js';
import {
  BACKUP_AGENT_PREFIX,
  BACKUP_PAUSED_KEY,
  BACKUP_TAG_PREFIX,
  type BackupRecord,
  describeState,
  fromRecord,
  isRunning,
  latestRestorable,
  liveAgents,
} from '../protocol/backup-records.js';
import {
  describeDr,
  DR_AGENT_PREFIXES,
  DR_FEED_PREFIX,
  DR_PAUSED_KEY,
  DR_PROGRESS_PREFIX,
  DR_TAG_PREFIX,
  type DrCounts,
  type DrProgress,
  type DrRecord,
  estimateLag,
  type FeedRecord,
  isComplete,
  secondsBetween,
} from '../protocol/dr-records.js';
import { COMPATIBLE_VERSION } from '../protocol/release.js';
import { VERSIONS_PER_SECOND } from '../protocol/versions.js';
import { type Bytes, prefixRange } from '../runtime/bytes.js';

type Tags = BackupLayer['tags'];

export async function readLayers(txn: Txn): Promise<Layers> {
  const now = await txn.getReadVersion();
  const [backups, feeds, drs] = await Promise.all([backupTags(txn, now), feedTags(txn, now), drTags(txn, now)]);
  const [backup, source, destination] = await Promise.all([
    readLayer(txn, backups, BACKUP_AGENT_PREFIX, BACKUP_PAUSED_KEY),
    readLayer(txn, feeds, DR_AGENT_PREFIXES.source),
    readLayer(txn, drs, DR_AGENT_PREFIXES.destination, DR_PAUSED_KEY),
  ]);
  return { backup, dr_backup: source, dr_backup_dest: destination };
}

/** Undefined where there is no agent and no tag. */
async function readLayer(
  txn: Txn,
  tags: Tags,
  agentPrefix: Bytes,
  pausedKey?: Bytes,
): Promise<BackupLayer | undefined> {
  const [rows, paused] = await Promise.all([txn.getAll(prefixRange(agentPrefix)), pausedKey && txn.get(pausedKey)]);
  const agents = liveAgents(rows, await txn.getReadVersion());
  if (Object.keys(tags).length + agents.length === 0) return undefined;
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
    tags,
    total_workers: agents.reduce((sum, { workers }) => sum + workers, 0),
  };
}

async function readRecords<T>(txn: Txn, prefix: Bytes): Promise<T[]> {
  return (await txn.getAll(prefixRange(prefix))).map(([, value]) => fromRecord<T>(value));
}

async function backupTags(txn: Txn, now: number): Promise<Tags> {
  const backups = await readRecords<BackupRecord>(txn, BACKUP_TAG_PREFIX);
  return Object.fromEntries(backups.map((backup) => [backup.tag, backupStatus(backup, now)]));
}

function backupStatus(backup: BackupRecord, now: number) {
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

/** Of the DRs that share a tag, each to a destination of its own, this shows the one that is furthest behind. */
async function feedTags(txn: Txn, now: number): Promise<Tags> {
  const feeds = await readRecords<FeedRecord>(txn, DR_FEED_PREFIX);
  const collecting = feeds.filter(({ taken }) => taken !== undefined).sort((a, b) => b.taken! - a.taken!);
  return Object.fromEntries(
    collecting.map((feed) => [
      feed.tag,
      drStatus({ uid: feed.uid, state: 'running' }, feed, feed.complete, secondsBetween(feed.taken!, now)),
    ]),
  );
}

async function drTags(txn: Txn, now: number): Promise<Tags> {
  const entryOf = async (dr: DrRecord) => {
    const stored = await txn.get(DR_PROGRESS_PREFIX + dr.uid);
    const progress = stored === undefined ? undefined : fromRecord<DrProgress>(stored);
    const lag = progress && dr.state === 'running' ? estimateLag(progress, now) : undefined;
    return [dr.tag, drStatus(dr, progress, isComplete(progress), lag)] as const;
  };
  return Object.fromEntries(await Promise.all((await readRecords<DrRecord>(txn, DR_TAG_PREFIX)).map(entryOf)));
}

function drStatus(
  { uid, state }: Pick<DrRecord, 'uid' | 'state'>,
  counts: DrCounts | undefined,
  complete: boolean,
  lag?: number,
) {
  return {
    backup_state: describeDr(state, counts !== undefined, complete),
    mutation_log_bytes_written: counts?.logBytes ?? 0,
    mutation_stream_id: uid,
    range_bytes_written: counts?.rangeBytes ?? 0,
    running_backup: state === 'running',
    running_backup_is_restorable: state === 'running' && complete,
    seconds_behind: lag,
  };
}
