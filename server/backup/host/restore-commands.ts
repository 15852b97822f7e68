import { Option } from 'commander';
import { printable } from '../../cli/tokens.js';
import type { Bytes, KeyRange } from '../../runtime/bytes.js';
import { Fault } from '../../runtime/faults.js';
import type { Container } from '../container/container.js';
import { describe, type Description } from '../container/description.js';
import { verifyPlan } from '../container/reading.js';
import { latestVersion, planRestore } from '../container/restore-plan.js';
import { versionAt } from '../container/time-index.js';
import type { Operator } from '../jobs.js';
import { abortRestore, type RestoreStatus, restoreStatuses, startRestore } from '../restore/control.js';
import { sourceRanges } from '../restore/prefixes.js';
import { isUnderWay } from '../restore/state.js';
import { formatTime, keyPrefix, keyRanges, tagName, timestamp, wholeNumber } from './arguments.js';
import { secondsSince } from './backup-status.js';
import { descriptionText } from './description-text.js';
import { print, type Program, type Session } from './program.js';

const POLL_INTERVAL = 200;
const POLLS_PER_LINE = 10;
const DEFAULT_TAG = 'default';

interface Flags {
  readonly destClusterFile?: string;
  readonly tagname?: string;
  readonly restoreContainer: string;
  readonly version?: number;
  readonly timestamp?: number;
  readonly keys?: readonly KeyRange[];
  readonly addPrefix?: Bytes;
  readonly removePrefix?: Bytes;
  readonly dryrun?: boolean;
  readonly waitfordone?: boolean;
  readonly json?: boolean;
}

function progressLine({ restore, done, lastError, now }: RestoreStatus): string {
  const error = lastError
    ? `''${lastError.message}' on '${lastError.kind}'' ${secondsSince(lastError.version, now)}s ago.`
    : 'None';
  return (
    `Tag: ${restore.tag}  UID: ${restore.uid}  State: ${restore.state}  Blocks: ${done.blocks}/${restore.blocks}  ` +
    `BlocksInProgress: ${restore.state === 'running' ? restore.blocks - done.blocks : 0}  Files: ${restore.files}  ` +
    `BytesWritten: ${done.bytes}  CurrentVersion: ${restore.currentVersion} ` +
    // Mutations are replayed as they are read, so none wait to be applied.
    `FirstConsistentVersion: ${restore.firstConsistentVersion}  ApplyVersionLag: 0  LastError: ${error}`
  );
}

function statusLine(status: RestoreStatus): string {
  const { shownUrl, ranges, addPrefix, removePrefix, version } = status.restore;
  const shown = ranges.map(({ begin, end }) => `Range: '${printable(begin)}'-'${printable(end)}'`);
  const prefixes = [`AddPrefix: '${printable(addPrefix)}'`, `RemovePrefix: '${printable(removePrefix)}'`];
  return [progressLine(status), `URL: ${shownUrl}`, ...shown, ...prefixes, `Version: ${version}`].join('  ');
}

const statusJson = ({ restore, done, lastError }: RestoreStatus) => ({
  Tag: restore.tag,
  UID: restore.uid,
  State: restore.state,
  URL: restore.shownUrl,
  Version: restore.version,
  CurrentVersion: restore.currentVersion,
  BlocksDone: done.blocks,
  Blocks: restore.blocks,
  BytesWritten: done.bytes,
  LastError: lastError?.message,
});

function connect(session: Session, { destClusterFile }: Flags): Promise<Operator> {
  // No default, so that a restore never goes to whichever database happens to be at hand.
  if (!destClusterFile) throw new Fault('Give the database to restore into with --dest-cluster-file');
  return session.connect(destClusterFile);
}

async function untilRestored(operator: Operator, tag: string): Promise<void> {
  for (let [polls, state, uid] = [0, '', '']; ; await operator.scope.sleep(POLL_INTERVAL)) {
    const [status] = await restoreStatuses(operator, tag);
    if (!status) throw new Fault(`There is no restore on tag \`${tag}'`);
    const { restore, lastError } = status;
    if (restore.uid !== (uid ||= restore.uid)) throw new Fault(`Another restore has been started on tag \`${tag}'`);
    if (polls++ % POLLS_PER_LINE === 0 || restore.state !== state) print(progressLine(status));
    state = restore.state;
    if (restore.state === 'aborted')
      throw new Fault(`The restore was aborted${lastError ? `: ${lastError.message}` : ''}`);
    if (!isUnderWay(restore)) return;
  }
}

async function targetOf(container: Container, description: Description, flags: Flags): Promise<number> {
  if (flags.version !== undefined) return flags.version;
  if (flags.timestamp !== undefined) {
    const version = await versionAt(container, description.logs, flags.timestamp);
    print(`Timestamp '${formatTime(flags.timestamp)}' resolves to version ${version}`);
    return version;
  }
  print('No restore target version given, will use maximum restorable version from backup description.');
  const version = await latestVersion(container, description);
  // FoundationDB's spelling, which scripts match on.
  print(`Ussing target restore version ${version}`);
  return version;
}

async function start(session: Session, flags: Flags): Promise<void> {
  const { restoreContainer: url, tagname: tag = DEFAULT_TAG, keys = [], addPrefix = '', removePrefix = '' } = flags;
  const ranges = sourceRanges(keys, { addPrefix, removePrefix });
  const container = await session.existingContainer(url);
  const description = await describe(container);
  const version = await targetOf(container, description, flags);
  if (flags.dryrun) {
    const plan = await planRestore(container, { version, ranges });
    let checked = 0;
    const progress = () =>
      session.progress(`Checked ${++checked} of ${plan.rangeFiles.length + plan.logs.length} files`);
    await verifyPlan(container, plan, session.knobs.restoreWindowBytes, progress);
    return print(`Backup can be used to restore to version ${version}`);
  }
  const operator = await connect(session, flags);
  print('Backup Description', descriptionText(container.shownUrl, description));
  await startRestore(operator, { tag, url, version, ranges, addPrefix, removePrefix }, () =>
    print(`Restoring backup to version: ${version}`),
  );
  if (!flags.waitfordone) return;
  await untilRestored(operator, tag);
  print(`Restored to version ${version}`);
}

export function addRestoreCommands(program: Program): void {
  const command = (name: string, summary: string) =>
    program.root
      .command(name)
      .description(summary)
      .option('--dest-cluster-file <FILE>', 'the database to restore into')
      .option('-t, --tagname <TAG>', `names the restore (default ${DEFAULT_TAG})`, tagName);

  program.define<Flags>(
    command('start', 'Start a restore')
      .requiredOption('-r, --restore-container <URL>', "the backup's URL")
      .option('-v, --version <VERSION>', 'the version to restore to (default: the latest)', wholeNumber)
      .addOption(new Option('--timestamp <TIME>', 'the time to restore to').argParser(timestamp).conflicts('version'))
      .option('-k, --keys <RANGE>', "'BEGIN END'; repeatable (default: all keys)", keyRanges)
      .option('--remove-prefix <PREFIX>', 'take this off each key', keyPrefix)
      .option('--add-prefix <PREFIX>', 'put this before each key', keyPrefix)
      .option('-n, --dryrun', 'read and check the files, and write nothing')
      .option('-w, --waitfordone', 'wait until the restore is complete')
      .addOption(new Option('--orig-cluster-file <FILE>').hideHelp()),
    start,
  );
  program.define<Flags>(
    command('status', 'Show one restore, or all').option('--json', 'as JSON'),
    async (session, flags) => {
      const statuses = await restoreStatuses(await connect(session, flags), flags.tagname);
      if (flags.json) print(JSON.stringify({ SchemaVersion: '1.0.0', Restores: statuses.map(statusJson) }));
      else print(statuses.map((status) => `${statusLine(status)}\n\n`).join(''));
    },
  );
  program.define<Flags>(command('wait', 'Wait until a restore is complete'), async (session, flags) =>
    untilRestored(await connect(session, flags), flags.tagname ?? DEFAULT_TAG),
  );
  program.define<Flags>(command('abort', 'End a restore and take back what it wrote'), async (session, flags) => {
    const { tagname: tag = DEFAULT_TAG } = flags;
    const state = await abortRestore(await connect(session, flags), tag);
    print(`RESTORE_ABORT Tag: ${tag}  State: ${state ?? 'unitialized'}`);
  });
}
