import { Command, Option } from 'commander';
import { restoreResource, type RestoreSpec } from '../api/restore.js';
import { BACKUP, RESTORE } from '../kube/kinds.js';
import { count, create, stampedName, withCreateOptions, type CreateFlags } from './creating.js';
import { flagValue, Session } from './session.js';
import { untilTrue } from './waiting.js';

interface Flags extends CreateFlags {
  readonly backup: string;
  readonly toTime?: string;
  readonly toVersion?: number;
  readonly agents?: number;
}

export function restoreCommand(): Command {
  const toTime = new Option('--to-time <time>', 'such as 2026-12-31T23:59:59Z (default: the latest)');
  return withCreateOptions(new Command('restore'), "the cluster's, and the time")
    .description('create a FoundationDBRestore, and wait until it has ended')
    .argument('<cluster>', 'the destination, which must be empty')
    .requiredOption('--backup <name>', 'the FoundationDBBackup to restore', flagValue)
    .addOption(toTime.argParser(flagValue).conflicts('toVersion'))
    .option('--to-version <version>', 'a version of the database, in place of a time', count)
    .option('--agents <count>', 'how many agents run', count)
    .action(run);
}

async function run(destinationClusterName: string, flags: Flags, command: Command): Promise<void> {
  const session = await Session.open(command);
  // A restore with a wrong name would wait, and start by itself if a cluster of that name were ever made.
  await Promise.all([session.cluster(destinationClusterName), session.find(BACKUP, flags.backup)]);
  const spec: RestoreSpec = {
    destinationClusterName,
    backupRef: { name: flags.backup },
    targetTime: flags.toTime,
    backupVersion: flags.toVersion,
    agentCount: flags.agents,
  };
  const name = flags.name ?? stampedName(destinationClusterName);
  await create(
    session,
    flags,
    { kind: RESTORE, schema: restoreResource, name, spec },
    {
      progress: untilTrue('Complete'),
      result: ({ status }) => `Restored ${flags.backup} into ${destinationClusterName} at version ${status?.version}`,
    },
  );
}
