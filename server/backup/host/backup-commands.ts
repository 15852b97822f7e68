// The commands of fdbbackup that steer a backup through its database.
import { dirname } from 'node:path';
import { type BackupRecord, isRunning, latestRestorable } from '../../protocol/backup-records.js';
import type { KeyRange } from '../../runtime/bytes.js';
import { Fault } from '../../runtime/faults.js';
import { randomInt } from '../../runtime/random.js';
import type { Scope } from '../../runtime/scope.js';
import {
  abortBackup,
  completeBackup,
  discontinueBackup,
  modifyBackup,
  NotRunning,
  runningBackup,
  startBackup,
} from '../capture/control.js';
import { readBackups } from '../capture/state.js';
import { parseUrl } from '../container/url.js';
import { command, type Operator, setPaused } from '../jobs.js';
import { keyRanges, tagName, wholeNumber } from './arguments.js';
import { backupStatus, statusJson, statusText } from './backup-status.js';
import { CLUSTER_FILE_FLAG, print, type Program, type Session, warn } from './program.js';

const TEN_DAYS = 864_000;
const POLL_INTERVAL = 200;
/** How long `discontinue` gives the agents to write the last mutations. */
const LAST_LOG_LIMIT = 10_000;

interface Flags {
  readonly clusterFile?: string;
  readonly tagname: string;
  readonly destcontainer?: string;
  readonly keys?: readonly KeyRange[];
  readonly stopWhenDone: boolean;
  readonly snapshotInterval?: number;
  readonly initialSnapshotInterval?: number;
  readonly activeSnapshotInterval?: number;
  readonly verifyUid?: string;
  readonly waitfordone?: boolean;
  readonly dryrun?: boolean;
  readonly json?: boolean;
}

/** A folder holds many backups, each in a folder named for its start. One that a backup is using stands for that. */
function containerUrl({ scope }: Session, url: string, current?: string): string {
  const location = parseUrl(url);
  if (location.kind !== 'file') return url;
  const base = `file://${location.folder}`;
  if (current && [current, dirname(current)].includes(base)) return current;
  const { clock, random } = scope.runtime;
  const start = new Date(clock.wallTime()).toISOString().slice(0, -1).replace(/[T:]/g, '-');
  return `${base}/backup-${start}${String(randomInt(random, 1000)).padStart(3, '0')}`;
}

/** Gives the backup as it ended. */
async function untilEnded(session: Session, operator: Operator, tag: string): Promise<BackupRecord | undefined> {
  for (let uid; ; await operator.scope.sleep(POLL_INTERVAL)) {
    const { backup, errors, paused } = await backupStatus(operator, tag);
    if (!backup || !isRunning(backup)) return backup;
    if (backup.uid !== (uid ??= backup.uid)) throw new Fault(`Another backup has been started on tag \`${tag}'`);
    let note = errors.length > 0 ? ` Last error: ${errors.at(-1)!.message}` : '';
    if (backup.state === 'submitted') note = ' No backup_agent has taken it up yet.';
    if (paused) note = ' The agents are paused.';
    session.progress(`Written so far: ${backup.rangeBytes} bytes of ranges, ${backup.logBytes} of logs.${note}`);
  }
}

async function untilComplete(session: Session, operator: Operator, tag: string): Promise<void> {
  const backup = await untilEnded(session, operator, tag);
  if (!backup) throw new NotRunning(tag);
  if (backup.state === 'aborted') throw new Fault(`The backup on tag \`${tag}' has been aborted`);
}

async function start(session: Session, flags: Flags): Promise<void> {
  const { tagname: tag, waitfordone } = flags;
  const url = containerUrl(session, flags.destcontainer!);
  const operator = await session.connect(flags.clusterFile);
  const request = {
    tag,
    url,
    ranges: flags.keys ?? [],
    continuous: !flags.stopWhenDone,
    initialIntervalSeconds: flags.initialSnapshotInterval ?? 0,
    intervalSeconds: flags.snapshotInterval ?? TEN_DAYS,
  };
  await startBackup(operator, request, flags.dryrun);
  if (flags.dryrun) return print(`The backup on tag \`${tag}' can be submitted. (DRY RUN)`);
  if (!waitfordone) return print(`The backup on tag \`${tag}' was successfully submitted.`);
  print(`Submitted and now waiting for the backup on tag \`${tag}' to complete.`);
  await untilComplete(session, operator, tag);
}

async function discontinue(session: Session, { clusterFile, tagname: tag, waitfordone }: Flags): Promise<void> {
  const operator = await session.connect(clusterFile);
  const backup = await runningBackup(operator, tag);
  await discontinueBackup(operator, backup);
  if (waitfordone) print(`Discontinued and now waiting for the backup on tag \`${tag}' to complete.`);
  const lastLog = (scope: Scope) => untilEnded(session, { ...operator, scope }, tag);
  if (latestRestorable(backup) && !(await session.scope.attempt(lastLog, LAST_LOG_LIMIT))) {
    warn('WARNING: No agent wrote the last mutations in time. The backup ends at its latest restorable version.');
    await completeBackup(operator, backup);
  }
  if (waitfordone) await untilComplete(session, operator, tag);
  else print(`The backup on tag \`${tag}' was successfully discontinued.`);
}

async function modify(session: Session, flags: Flags): Promise<void> {
  const { destcontainer, snapshotInterval, activeSnapshotInterval, verifyUid } = flags;
  if ((destcontainer ?? snapshotInterval ?? activeSnapshotInterval) === undefined) {
    throw new Fault('Give at least one of -d, -s and --active-snapshot-interval');
  }
  const operator = await session.connect(flags.clusterFile);
  const backup = await runningBackup(operator, flags.tagname);
  if (verifyUid !== undefined && verifyUid !== backup.uid)
    throw new Fault(`The backup's UID is ${backup.uid}, not ${verifyUid}`);
  await modifyBackup(operator, backup, {
    url: destcontainer === undefined ? undefined : containerUrl(session, destcontainer, backup.url),
    intervalSeconds: snapshotInterval,
    activeIntervalSeconds: activeSnapshotInterval,
  });
}

export function addBackupCommands(program: Program): void {
  const onDatabase = (name: string, summary: string) =>
    program.root
      .command(name)
      .description(summary)
      .option(...CLUSTER_FILE_FLAG)
      .option('-t, --tagname <TAG>', 'names one of the backups of a database', tagName, 'default');
  const intervalFlag = [
    '-s, --snapshot-interval <SECONDS>',
    `how long each snapshot takes (default ${TEN_DAYS})`,
    wholeNumber,
  ] as const;
  const waitFlag = ['-w, --waitfordone', 'wait until the backup is complete'] as const;

  program.define<Flags>(
    onDatabase('start', 'Start a backup')
      .requiredOption('-d, --destcontainer <URL>', 'file:///FOLDER or blobstore://KEY@HOST/NAME?bucket=BUCKET')
      .option('-k, --keys <RANGE>', "'BEGIN END'; repeatable (default: all keys)", keyRanges)
      .option('-z, --no-stop-when-done', 'go on after the backup has become restorable')
      .option(...intervalFlag)
      .option('--initial-snapshot-interval <SECONDS>', 'the same for the first (default 0)', wholeNumber)
      .option('-n, --dryrun', 'only check that the backup could start')
      .option(...waitFlag),
    start,
  );
  program.define<Flags>(
    onDatabase('status', "Show a backup's state and errors").option('--json', 'as JSON'),
    async (session, { clusterFile, tagname, json }) => {
      const status = await backupStatus(await session.connect(clusterFile), tagname);
      print(json ? JSON.stringify(statusJson(status)) : `${statusText(status)}\n`);
    },
  );
  program.define<Flags>(
    onDatabase('wait', 'Wait until a backup is complete'),
    async (session, { clusterFile, tagname }) => {
      await untilComplete(session, await session.connect(clusterFile), tagname);
      print(`The backup on tag \`${tagname}' has been completed.`);
    },
  );
  program.define<Flags>(
    onDatabase('modify', 'Change a running backup')
      .option('-d, --destcontainer <URL>', 'new keys, parameters or place')
      .option(...intervalFlag)
      .option('--active-snapshot-interval <SECONDS>', 'the same for the snapshot under way', wholeNumber)
      .option('--verify-uid <UID>', 'only if the backup has this UID'),
    modify,
  );
  program.define<Flags>(
    onDatabase('discontinue', 'End a backup once it is restorable').option(...waitFlag),
    discontinue,
  );
  program.define<Flags>(onDatabase('abort', 'End a backup at once'), async (session, { clusterFile, tagname }) => {
    const operator = await session.connect(clusterFile);
    await abortBackup(operator, await runningBackup(operator, tagname));
    print(`The backup on tag \`${tagname}' was successfully aborted.`);
  });
  for (const [name, summary] of [
    ['pause', 'Pause all agents; mutations pile up meanwhile'],
    ['resume', 'Resume all agents'],
  ] as const) {
    program.define<Flags>(onDatabase(name, summary), async (session, { clusterFile }) => {
      await setPaused(await session.connect(clusterFile), name === 'pause');
      print(`All backup agents have been ${name}d.`);
    });
  }
  program.define<Flags>(
    onDatabase('tags', "List the tags of a database's backups"),
    async (session, { clusterFile }) => {
      for (const { tag } of await command(await session.connect(clusterFile), readBackups)) print(tag);
    },
  );
}
