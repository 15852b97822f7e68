// The commands of fdbbackup that need a container alone.
import { Option } from 'commander';
import { Fault } from '../../runtime/faults.js';
import { Container } from '../container/container.js';
import { describe } from '../container/description.js';
import { expire } from '../container/expiry.js';
import { versionAt } from '../container/time-index.js';
import { days, timestamp, wholeNumber } from './arguments.js';
import { descriptionJson, descriptionText, timesIn, VERSIONS_PER_DAY } from './description-text.js';
import { print, type Program, type Session } from './program.js';

interface Flags {
  readonly destcontainer: string;
  readonly baseUrl: string;
  readonly json?: boolean;
  readonly versionTimestamps?: boolean;
  readonly expireBeforeVersion?: number;
  readonly expireBeforeTimestamp?: number;
  readonly deleteBeforeDays?: number;
  readonly restorableAfterVersion?: number;
  readonly restorableAfterTimestamp?: number;
  readonly minRestorableDays?: number;
  readonly force?: boolean;
}

async function describeCommand(session: Session, { destcontainer, json, versionTimestamps }: Flags): Promise<void> {
  const container = await session.existingContainer(destcontainer);
  const description = await describe(container);
  const times = versionTimestamps ? await timesIn(container, description) : undefined;
  const shown = [container.shownUrl, description, times] as const;
  print(json ? JSON.stringify(descriptionJson(...shown)) : `${descriptionText(...shown)}\n`);
}

async function expireCommand(session: Session, flags: Flags): Promise<void> {
  const container = await session.existingContainer(flags.destcontainer);
  const { logs, maxLogEnd = 0 } = await describe(container);
  const resolve = async (version?: number, time?: number, daysAgo?: number) => {
    if ([version, time, daysAgo].filter((each) => each !== undefined).length > 1) {
      throw new Fault('Give a version, a timestamp or a number of days, but only one of them');
    }
    if (time !== undefined) return versionAt(container, logs, time);
    return daysAgo === undefined ? version : Math.max(0, maxLogEnd - Math.round(daysAgo * VERSIONS_PER_DAY));
  };
  const before = await resolve(flags.expireBeforeVersion, flags.expireBeforeTimestamp, flags.deleteBeforeDays);
  if (before === undefined)
    throw new Fault('Give --expire-before-version, --expire-before-timestamp or --delete-before-days');
  const restorableAfter = await resolve(
    flags.restorableAfterVersion,
    flags.restorableAfterTimestamp,
    flags.minRestorableDays,
  );
  await expire(container, { before, restorableAfter, force: flags.force }, (done, total) =>
    session.progress(`Deleted ${done} of ${total} files`),
  );
  print('Final metadata update...', `All data before version ${before} has been deleted.`);
}

async function deleteCommand(session: Session, { destcontainer }: Flags): Promise<void> {
  const container = await session.existingContainer(destcontainer);
  print(`Deleting ${container.shownUrl}...`);
  const count = await container.destroy((removed) => session.progress(`Deleted ${removed} objects`));
  print(`${count} objects deleted`, 'The entire container has been deleted.');
}

export function addContainerCommands(program: Program): void {
  const command = (name: string, summary: string) =>
    // FoundationDB's tools need the database to turn times into versions. Our containers have their own index.
    program.root.command(name).description(summary).addOption(new Option('-C, --cluster-file <FILE>').hideHelp());
  const onContainer = (name: string, summary: string) =>
    command(name, summary).requiredOption('-d, --destcontainer <URL>', "the backup's URL, as status shows it");

  program.define<Flags>(
    onContainer('describe', 'Show what a backup can be restored to')
      .option('--version-timestamps', 'with the time of each version')
      .option('--json', 'as JSON')
      .addOption(new Option('--deep').hideHelp()),
    describeCommand,
  );
  program.define<Flags>(
    command('list', 'List the backups in a folder or bucket').requiredOption(
      '-b, --base-url <URL>',
      'a URL without a backup name',
    ),
    async ({ scope, openStore }, { baseUrl }) => {
      for (const url of await Container.listAll(scope, openStore, baseUrl)) print(url);
    },
  );
  program.define<Flags>(
    onContainer('expire', "Delete a backup's older files")
      .option('--expire-before-version <VERSION>', 'the cutoff', wholeNumber)
      .option('--expire-before-timestamp <TIME>', 'the cutoff, as a time', timestamp)
      .option('--delete-before-days <DAYS>', "the cutoff, in days before the backup's end", days)
      .option('--restorable-after-version <VERSION>', 'refuse unless all from here on stays restorable', wholeNumber)
      .option('--restorable-after-timestamp <TIME>', 'the same, as a time', timestamp)
      .option('--min-restorable-days <DAYS>', "the same, in days before the backup's end", days)
      .option('-f, --force', 'delete even if the backup is then not restorable'),
    expireCommand,
  );
  program.define<Flags>(onContainer('delete', 'Delete a whole backup'), deleteCommand);
}
