// A backup's status, as `fdbbackup status` prints it.
import {
  BACKUP_PAUSED_KEY,
  type BackupRecord,
  describeState,
  isRunning,
  latestRestorable,
  type Point,
  type SnapshotProgress,
} from '../../protocol/backup-records.js';
import { VERSIONS_PER_SECOND } from '../../protocol/versions.js';
import { readBackup } from '../capture/state.js';
import { pointAt } from '../container/time-index.js';
import { command, type Operator, queue } from '../jobs.js';
import type { JobError } from '../tasks/queue.js';
import { formatTime, timeFields } from './arguments.js';
import { sixDigits } from './description-text.js';

export interface BackupStatus {
  readonly tag: string;
  readonly backup: BackupRecord | undefined;
  readonly errors: readonly JobError[];
  readonly paused: boolean;
  readonly now: number;
}

export function backupStatus(operator: Operator, tag: string): Promise<BackupStatus> {
  return command(operator, async (txn) => {
    const [backup, paused, now] = await Promise.all([
      readBackup(txn, tag),
      txn.get(BACKUP_PAUSED_KEY),
      txn.getReadVersion(),
    ]);
    return { tag, backup, now, paused: paused !== undefined, errors: backup ? await queue.errors(txn, backup) : [] };
  });
}

export const secondsSince = (version: number, now: number): number => Math.floor((now - version) / VERSIONS_PER_SECOND);

const targetOf = ({ begin, intervalSeconds }: SnapshotProgress) =>
  pointAt(begin, begin.version + intervalSeconds * VERSIONS_PER_SECOND);

const expectedProgress = ({ begin, intervalSeconds }: SnapshotProgress, now: number) =>
  intervalSeconds === 0 ? 100 : (100 * (now - begin.version)) / (intervalSeconds * VERSIONS_PER_SECOND);

export function statusText({ tag, backup, errors, paused, now }: BackupStatus): string {
  const pause = paused ? ['', 'All backup agents have been paused.'] : [];
  if (!backup) return ['No previous backups found.', ...pause].join('\n');
  const { state, shownUrl: url, snapshot } = backup;
  const restorable = latestRestorable(backup);
  const headline = {
    submitted: `The backup on tag \`${tag}' is in progress (just started) to ${url}.`,
    running: `The backup on tag \`${tag}' is ${restorable ? 'restorable but continuing' : 'in progress'} to ${url}.`,
    completed: `The previous backup on tag \`${tag}' at ${url} completed at version ${restorable?.version}.`,
    aborted: `The previous backup on tag \`${tag}' at ${url} has been aborted.`,
  }[state];
  const lines = [headline, `BackupUID: ${backup.uid}`, `BackupURL: ${url}`];
  if (snapshot) {
    const show = (label: string, point?: Point) =>
      ` ${label.padEnd(46)} - ${point ? `${point.version}, ${formatTime(point.time)}` : 'N/A, N/A'}`;
    const progress = restorable
      ? `Current snapshot progress target is ${expectedProgress(snapshot, now).toFixed(2)}% (>100% means the snapshot is supposed to be done)`
      : 'The initial snapshot is still running.';
    lines.push(
      `Snapshot interval is ${backup.intervalSeconds} seconds.  ${progress}`,
      '',
      'Details:',
      ` LogBytes written - ${backup.logBytes}`,
      ` RangeBytes written - ${backup.rangeBytes}`,
      show('Last complete log version and timestamp', backup.logEnd),
      show('Last complete snapshot version and timestamp', backup.lastSnapshotEnd),
      show('Current Snapshot start version and timestamp', snapshot.begin),
      show('Expected snapshot end version and timestamp', targetOf(snapshot)),
      ` Backup supposed to stop at next snapshot completion - ${backup.stopVersion === undefined ? 'No' : 'Yes'}`,
    );
  }
  const isRecent = ({ version }: JobError) => version >= (restorable?.version ?? 0);
  const groups = {
    [restorable ? 'Recent Errors (since latest restorable point)' : 'Recent Errors (since initialization)']:
      errors.filter(isRecent),
    'Older Errors': errors.filter((error) => !isRecent(error)),
  };
  for (const [title, group] of Object.entries(groups)) {
    if (group.length > 0)
      lines.push(title, ...group.map((e) => `${secondsSince(e.version, now)} seconds ago : ${e.message}`));
  }
  return [...lines, ...pause].join('\n');
}

export function statusJson({ tag, backup, errors, paused, now }: BackupStatus): object {
  const head = { SchemaVersion: '1.0.0', BackupAgentsPaused: paused, Tag: tag };
  if (!backup) return head;
  const show = (point?: Point) => point && { Version: point.version, ...timeFields(point.time) };
  const [name, description] = describeState(backup);
  const [running, restorable, { snapshot }] = [isRunning(backup), latestRestorable(backup), backup];
  const dispatch = snapshot?.lastDispatch;
  return {
    ...head,
    UID: backup.uid,
    Status: { Name: name, Description: description, Completed: backup.state === 'completed', Running: running },
    Restorable: restorable !== undefined,
    LatestRestorablePoint: restorable && {
      ...show(restorable),
      LagSeconds: running ? secondsSince(restorable.version, now) : undefined,
    },
    DestinationURL: backup.shownUrl,
    ...(running && {
      StopAfterSnapshot: backup.stopVersion !== undefined,
      SnapshotIntervalSeconds: backup.intervalSeconds,
      LogBytesWritten: backup.logBytes,
      RangeBytesWritten: backup.rangeBytes,
      LatestLogEnd: show(backup.logEnd),
      LatestSnapshotEnd: show(backup.lastSnapshotEnd),
      CurrentSnapshot: snapshot && {
        Begin: show(snapshot.begin),
        EndTarget: show(targetOf(snapshot)),
        IntervalSeconds: snapshot.intervalSeconds,
        ExpectedProgress: sixDigits(expectedProgress(snapshot, now)),
        LastDispatch: dispatch && { ...show(dispatch), ShardsBehind: dispatch.piecesBehind },
      },
    }),
    Errors: errors.map(({ message, version }) => ({ Message: message, RelativeSeconds: secondsSince(version, now) })),
  };
}
