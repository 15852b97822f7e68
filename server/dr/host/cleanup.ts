// `fdbbackup cleanup`: finds the backups and DRs for which a database collects mutations, and ends the one that is
// furthest behind. It needs no destination, so it is the way out when that is gone.
import { endBackup, readBackup, readBackups } from '../../backup/capture/state.js';
import { wholeNumber } from '../../backup/host/arguments.js';
import { CLUSTER_FILE_FLAG, print, type Program, type Session } from '../../backup/host/program.js';
import { command } from '../../backup/jobs.js';
import type { Job } from '../../backup/tasks/queue.js';
import type { Txn } from '../../client/txn.js';
import { fromRecord, isRunning } from '../../protocol/backup-records.js';
import { DR_FEED_PREFIX, type FeedRecord, secondsBetween } from '../../protocol/dr-records.js';
import { logClockKeys } from '../../protocol/mutation-log.js';
import { prefixRange } from '../../runtime/bytes.js';
import { abandonFeed } from '../feed.js';

const HOUR = 3600;

interface Flags {
  readonly clusterFile?: string;
  readonly deleteData?: boolean;
  readonly minCleanupSeconds: number;
}

interface Reader extends Job {
  readonly kind: 'DR' | 'Backup';
  readonly behind: number;
}

const hours = (seconds: number) => `${(seconds / HOUR).toFixed(4)} hours behind`;

/** The one that is furthest behind comes first. */
async function readReaders(txn: Txn): Promise<Reader[]> {
  const now = await txn.getReadVersion();
  const readers: Reader[] = [];
  for (const [, stored] of await txn.getAll(prefixRange(DR_FEED_PREFIX))) {
    const { tag, uid, taken } = fromRecord<FeedRecord>(stored);
    if (taken !== undefined) readers.push({ kind: 'DR', tag, uid, behind: secondsBetween(taken, now) });
  }
  for (const { tag, uid, logEnd } of (await readBackups(txn)).filter(isRunning)) {
    // Before an agent has taken it up, only its first clock reading says when it started.
    const clock = logClockKeys(uid);
    const [first] = (await txn.getRange(clock.all.begin, clock.all.end, { rows: 1 })).rows;
    const taken = logEnd?.version ?? (first ? clock.versionOf(first[0]) : now);
    readers.push({ kind: 'Backup', tag, uid, behind: secondsBetween(taken, now) });
  }
  return readers.sort((a, b) => b.behind - a.behind);
}

async function remove(txn: Txn, { kind, tag, uid }: Reader): Promise<void> {
  if (kind === 'DR') return abandonFeed(txn, uid);
  const backup = await readBackup(txn, tag);
  if (backup?.uid === uid && isRunning(backup)) endBackup(txn, backup, 'aborted');
}

async function cleanUp(session: Session, { clusterFile, deleteData, minCleanupSeconds }: Flags): Promise<void> {
  const database = await session.connect(clusterFile);
  const readers = await command(database, readReaders);
  for (const { kind, behind } of readers) print(`Found a ${kind} that is ${hours(behind)}.`);
  const [last] = readers;
  if (!last) return;
  const say = (line: string) => print('', line, '');
  const advice = "Change `--min-cleanup-seconds' to adjust";
  if (last.behind < minCleanupSeconds) {
    return say(
      deleteData
        ? `WARNING: Did not delete data because the tag is not at least ${hours(minCleanupSeconds)}. ${advice} this threshold.`
        : `Passing \`--delete-data' would not delete the tag that is ${hours(last.behind)}. ${advice} the cleanup threshold.`,
    );
  }
  if (!deleteData) return say(`Passing \`--delete-data' would delete the tag that is ${hours(last.behind)}.`);
  await command(database, (txn) => remove(txn, last));
  say(`Successfully removed the tag that was ${hours(last.behind)}.`);
}

export function addCleanupCommand(program: Program): void {
  program.define<Flags>(
    program.root
      .command('cleanup')
      .description('List the backups and DRs for which the database collects mutations')
      .option(...CLUSTER_FILE_FLAG)
      .option('--delete-data', 'end the one that is furthest behind, and drop its mutations')
      .option('--min-cleanup-seconds <SECONDS>', 'only if it is this far behind', wholeNumber, HOUR),
    cleanUp,
  );
}
