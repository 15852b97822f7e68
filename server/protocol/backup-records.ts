// What the database holds about its backups, as far as both the agents and `status` read it.
import type { Bytes, KeyRange, Row } from '../runtime/bytes.js';
import { checkFormat } from '../runtime/sealed-file.js';
import { fromJsonValue, toJsonValue } from './shards.js';

export const BACKUP_PREFIX = '\xff\x02/backup/';
/** + the tag → the `BackupRecord` of its latest backup. */
export const BACKUP_TAG_PREFIX = `${BACKUP_PREFIX}tag/`;
/** + the agent's id → its `AgentRecord`. */
export const BACKUP_AGENT_PREFIX = `${BACKUP_PREFIX}agent/`;
/** Present while the agents are paused. */
export const BACKUP_PAUSED_KEY = `${BACKUP_PREFIX}paused`;

const RECORD_FORMAT = 1;

export const toRecord = (value: unknown): Bytes => toJsonValue({ format: RECORD_FORMAT, value });

export function fromRecord<T>(stored: Bytes): T {
  const { format, value } = fromJsonValue<{ format: number; value: T }>(stored);
  checkFormat('A record of a backup, restore or DR', format, RECORD_FORMAT);
  return value;
}

/** A version, and its time in milliseconds since the Unix epoch. */
export interface Point {
  readonly version: number;
  readonly time: number;
}

export interface SnapshotProgress {
  readonly begin: Point;
  readonly intervalSeconds: number;
  /** The keys before this have been handed out, in so many pieces. */
  readonly cursor: Bytes;
  readonly pieces: number;
  readonly lastDispatch?: Point & { readonly piecesBehind: number };
}

export interface BackupRecord {
  readonly tag: string;
  readonly uid: string;
  /** May hold secrets, unlike `shownUrl`. */
  readonly url: string;
  readonly shownUrl: string;
  /** In order, and apart. */
  readonly ranges: readonly KeyRange[];
  readonly state: 'submitted' | 'running' | 'completed' | 'aborted';
  /** The backup completes once it is restorable to this version or a later one. Absent while it is continuous. */
  readonly stopVersion?: number;
  readonly initialIntervalSeconds: number;
  readonly intervalSeconds: number;
  readonly snapshot?: SnapshotProgress;
  readonly firstSnapshotEnd?: Point;
  readonly lastSnapshotEnd?: Point;
  /** The container has the mutations before this. */
  readonly logEnd?: Point;
  readonly logBytes: number;
  readonly rangeBytes: number;
}

export const isRunning = ({ state }: BackupRecord): boolean => state === 'submitted' || state === 'running';

export function latestRestorable({ firstSnapshotEnd, logEnd }: BackupRecord): Point | undefined {
  if (!firstSnapshotEnd || !logEnd || logEnd.version <= firstSnapshotEnd.version) return undefined;
  return { version: logEnd.version - 1, time: logEnd.time };
}

/** FoundationDB's name for the state, and its words for it. */
export function describeState(backup: BackupRecord): readonly [name: string, description: string] {
  if (backup.state === 'submitted') return ['Submitted', 'has been submitted'];
  if (backup.state === 'completed') return ['Completed', 'has been completed'];
  if (backup.state === 'aborted') return ['Aborted', 'has been aborted'];
  return latestRestorable(backup) ? ['RunningDifferentially', 'is differential'] : ['Running', 'has been started'];
}

export interface AgentRecord {
  /** From this version on the agent counts as gone. */
  readonly expires: number;
  readonly time: number;
  readonly workers: number;
  readonly cpuSeconds: number;
  readonly residentBytes: number;
}

/** Those of the agents' rows that have not expired. */
export const liveAgents = (rows: readonly Row[], now: number): (AgentRecord & { id: string })[] =>
  rows
    .map(([key, value]) => ({ id: key.slice(key.lastIndexOf('/') + 1), ...fromRecord<AgentRecord>(value) }))
    .filter(({ expires }) => expires > now);
