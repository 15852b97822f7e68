/** fdbbackup's command lines and replies. */
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { VERSIONS_PER_SECOND } from '../../server/protocol/versions.js';
import { rfc3339 } from '../kube/time.js';
import { parseReply } from './reply.js';
import { refusedWith, type Tool } from './tools.js';

const ASK_SECONDS = 15;
const CHANGE_SECONDS = 60;
/** For commands that go through every file. Those that delete carry on where they were cut short. */
const SWEEP_SECONDS = 600;
/** Apple's agents write a log file every 20 s, so a backup that has not moved for this long is stuck. */
const STUCK_SECONDS = 45;
const CATCH_UP_POLL_MS = 1000;
const ERROR_LENGTH = 600;
const VERSIONS_IN_A_LISTING = 86_400 * VERSIONS_PER_SECOND;

export const NO_SUCH_BACKUP = /Backup does not exist/;

const stamp = z.object({ Version: z.number(), EpochSeconds: z.number().optional() });

const pointOf = ({ Version, EpochSeconds }: z.infer<typeof stamp>) => ({
  version: Version,
  ...(EpochSeconds !== undefined && { time: rfc3339(EpochSeconds * 1000) }),
});

const point = stamp.transform(pointOf);

const tagStatus = z
  .object({
    BackupAgentsPaused: z.boolean(),
    UID: z.string().optional(),
    Status: z.object({ Running: z.boolean(), Completed: z.boolean() }).optional(),
    DestinationURL: z.string().optional(),
    StopAfterSnapshot: z.boolean().optional(),
    SnapshotIntervalSeconds: z.number().optional(),
    LatestRestorablePoint: stamp.extend({ LagSeconds: z.number().optional() }).optional(),
    LatestSnapshotEnd: stamp.optional(),
    Errors: z.array(z.object({ Message: z.string(), RelativeSeconds: z.number() })).optional(),
  })
  .transform(({ BackupAgentsPaused: paused, UID: uid, LatestRestorablePoint: latest, Errors = [], ...rest }) => {
    const running = rest.Status?.Running === true;
    const [newest] = Errors.toSorted((a, b) => Math.abs(a.RelativeSeconds) - Math.abs(b.RelativeSeconds));
    const current = running && newest && Math.abs(newest.RelativeSeconds) <= (latest?.LagSeconds ?? Infinity);
    const backup = uid && {
      uid,
      url: rest.DestinationURL ?? '',
      running,
      completed: rest.Status?.Completed === true,
      stopsByItself: rest.StopAfterSnapshot === true,
      periodSeconds: rest.SnapshotIntervalSeconds,
      latest: latest && pointOf(latest),
      lagSeconds: latest?.LagSeconds === undefined ? undefined : Math.round(latest.LagSeconds),
      lastSnapshotEnd: rest.LatestSnapshotEnd?.Version,
      /** An error from after the latest restorable point, so one that the agents have not got past. */
      error: current ? newest.Message.slice(0, ERROR_LENGTH) : undefined,
    };
    return { paused, backup: backup || undefined };
  });

/** `backup` is the last one that was started on the tag. Pausing holds for all tags. */
export type TagStatus = z.infer<typeof tagStatus>;
export type LiveBackup = NonNullable<TagStatus['backup']>;

const description = z
  .object({
    Snapshots: z.array(z.object({ Start: point, End: point, Restorable: z.boolean() })),
    MinRestorablePoint: point.optional(),
    MaxRestorablePoint: point.optional(),
    ContiguousLogEnd: point.optional(),
    MaxLogEnd: point.optional(),
  })
  .transform(({ Snapshots, MinRestorablePoint: earliest, MaxRestorablePoint: latest, ...logs }) => ({
    snapshots: Snapshots.map(({ Start, End, Restorable }) => ({ start: Start, end: End, restorable: Restorable })),
    window: earliest && latest && { earliest, latest },
    ...logs,
  }));

export type Description = Pick<z.infer<typeof description>, 'snapshots' | 'window'>;

const onDatabase = (tool: Tool, seconds: number, ...words: string[]) =>
  tool({ words: ['fdbbackup', ...words], clusterFlag: '-C', seconds });

const onFiles = (tool: Tool, ...words: string[]) => tool({ words: ['fdbbackup', ...words], seconds: SWEEP_SECONDS });

/** Without `errorsInJson`, a backup that is not getting on is asked for its text as well. */
export async function readTag(tool: Tool, tag: string, { errorsInJson = true } = {}): Promise<TagStatus> {
  const ask = (...flags: string[]) => onDatabase(tool, ASK_SECONDS, 'status', '-t', tag, ...flags);
  const status = parseReply('fdbbackup status', await ask('--json'), tagStatus);
  const { backup } = status;
  if (errorsInJson || !backup?.running || (backup.lagSeconds ?? Infinity) < STUCK_SECONDS) return status;
  const error = /^Recent Errors .*\n.*? ago : (.*)/m.exec(await ask())?.[1]?.slice(0, ERROR_LENGTH);
  return { ...status, backup: { ...backup, error } };
}

/** Where the logs that end at `end` begin without a gap. They are listed a page at a time, as there may be millions. */
async function startOfLogs(tool: Tool, url: string, end: number): Promise<number> {
  const page = ['--begin', String(Math.max(end - VERSIONS_IN_A_LISTING, 0)), '--end', String(end)];
  const logs = [...(await onFiles(tool, 'dump', '-d', url, ...page)).matchAll(/^log .*\/log,(\d+),(\d+),/gm)]
    .map(([, from, to]) => ({ from: Number(from), to: Number(to) }))
    .toSorted((a, b) => b.from - a.from);
  const start = logs.reduce((so, { from, to }) => (to >= so ? Math.min(from, so) : so), end);
  return start === end ? end : startOfLogs(tool, url, start);
}

/** A stop and a start leave a gap in the logs. This gives the window after the last gap, once there is one. */
async function pastGaps(tool: Tool, url: string, told: z.infer<typeof description>): Promise<Description> {
  const { snapshots, window, ContiguousLogEnd: gap, MaxLogEnd: logEnd } = told;
  const since = (version: number) =>
    snapshots.filter(({ start, end }) => start.version >= version && end.version < logEnd!.version);
  if (!gap || !logEnd || since(gap.version).length === 0) return { snapshots, window };
  const usable = since(await startOfLogs(tool, url, logEnd.version));
  if (!usable[0]) return { snapshots, window };
  return {
    snapshots: snapshots.map((each) => ({ ...each, restorable: each.restorable || usable.includes(each) })),
    window: { earliest: usable[0].end, latest: { ...logEnd, version: logEnd.version - 1 } },
  };
}

/**
 * A backup that does not exist has no snapshots. With `times`, the pod's database must be the one that wrote it.
 * `followsLogs` is the engine's `describeFollowsLogs`.
 */
export async function describe(
  tool: Tool,
  url: string,
  { times = false, followsLogs = true } = {},
): Promise<Description> {
  const words = ['describe', '-d', url, '--json', ...(followsLogs ? [] : ['--deep'])];
  try {
    const output = times ? onDatabase(tool, SWEEP_SECONDS, ...words, '--version-timestamps') : onFiles(tool, ...words);
    const told = parseReply('fdbbackup describe', await output, description);
    return followsLogs ? { snapshots: told.snapshots, window: told.window } : await pastGaps(tool, url, told);
  } catch (error) {
    if (refusedWith(error, NO_SUCH_BACKUP)) return { snapshots: [], window: undefined };
    throw error;
  }
}

/** The backups in a folder, oldest first. */
export async function listFolder(tool: Tool, url: string): Promise<string[]> {
  return ((await onFiles(tool, 'list', '-b', url)).match(/^file:\/\/.*\/backup-[\d.-]+$/gm) ?? []).toSorted();
}

export interface BackupSettings {
  readonly tag: string;
  readonly url: string;
  readonly periodSeconds: number;
  readonly continuous: boolean;
}

export async function start(tool: Tool, { tag, url, periodSeconds, continuous }: BackupSettings): Promise<void> {
  const flags = ['-t', tag, '-d', url, '-s', String(periodSeconds), ...(continuous ? ['-z'] : [])];
  await onDatabase(tool, CHANGE_SECONDS, 'start', ...flags);
}

export async function modify(
  tool: Tool,
  tag: string,
  { uid, latest }: LiveBackup,
  { url, periodSeconds }: Partial<BackupSettings>,
): Promise<void> {
  // A new period holds at once, except for the first snapshot, which runs at full speed.
  const periodFlags = periodSeconds ? ['-s', ...(latest ? ['--active-snapshot-interval'] : [])] : [];
  const flags = [...(url ? ['-d', url] : []), ...periodFlags.flatMap((flag) => [flag, String(periodSeconds)])];
  await onDatabase(tool, CHANGE_SECONDS, 'modify', '-t', tag, '--verify-uid', uid, ...flags);
}

/** Waits until the backup has every commit so far, or is stuck. */
export async function catchUp(tool: Tool, tag: string): Promise<void> {
  let goal: number | undefined;
  for (
    let [reached, since] = [0, Date.now()];
    Date.now() - since < STUCK_SECONDS * 1000;
    await sleep(CATCH_UP_POLL_MS)
  ) {
    const { running, latest, lagSeconds = 0 } = (await readTag(tool, tag)).backup ?? {};
    if (!running || !latest) return;
    goal ??= latest.version + (lagSeconds + 1) * VERSIONS_PER_SECOND;
    if (latest.version >= goal) return;
    if (latest.version > reached) [reached, since] = [latest.version, Date.now()];
  }
}

/** `discontinue` would wait for one that is not restorable yet to become so, which may be never. */
export async function stop(tool: Tool, tag: string, { latest }: LiveBackup): Promise<void> {
  await onDatabase(tool, CHANGE_SECONDS, latest ? 'discontinue' : 'abort', '-t', tag).catch((error) => {
    if (!refusedWith(error, /Backup unneeded request/)) throw error;
  });
}

/** For a database that is a copy of another: aborts every backup, which touches no file, and gives up their containers. */
export async function forgetBackups(tool: Tool): Promise<void> {
  for (const tag of (await onDatabase(tool, ASK_SECONDS, 'tags')).split('\n').filter(Boolean)) {
    if ((await readTag(tool, tag)).backup?.running) await onDatabase(tool, CHANGE_SECONDS, 'abort', '-t', tag);
  }
  const options = 'option on ACCESS_SYSTEM_KEYS; option on LOCK_AWARE; writemode on';
  const words = ['fdbcli', '--exec', String.raw`${options}; clear \xff\x02/backup/source`];
  await tool({ words, clusterFlag: '-C', seconds: CHANGE_SECONDS });
}

export async function setPaused(tool: Tool, paused: boolean): Promise<void> {
  await onDatabase(tool, ASK_SECONDS, paused ? 'pause' : 'resume');
}

/** Deletes what is older than a snapshot. The tool refuses unless all from the end of that one stays restorable. */
export async function expireBefore(tool: Tool, url: string, kept: Description['snapshots'][number]): Promise<void> {
  const [before, after] = [String(kept.start.version), String(kept.end.version)];
  await onFiles(tool, 'expire', '-d', url, '--expire-before-version', before, '--restorable-after-version', after);
}

export async function deleteFiles(tool: Tool, url: string): Promise<void> {
  await onFiles(tool, 'delete', '-d', url).catch((error) => {
    if (!refusedWith(error, NO_SUCH_BACKUP)) throw error;
  });
}
