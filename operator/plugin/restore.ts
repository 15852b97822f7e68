import { Command, Option } from 'commander';
import { restoreResource, type RestoreSpec } from '../api/restore.js';
import { BACKUP, CLUSTER, RESTORE, SNAPSHOT } from '../kube/kinds.js';
import { count, create, stampedName, withCreateOptions, type CreateFlags } from './creating.js';
import { flagValue, Session } from './session.js';
import { untilTrue } from './waiting.js';

interface Flags extends CreateFlags {
  readonly backup?: string;
  readonly snapshot?: string;
  readonly toTime?: string;
  readonly toVersion?: number;
  readonly agents?: number;
}

export function restoreCommand(): Command {
  const toTime = new Option('--to-time <time>', 'such as 2026-12-31T23:59:59Z (default: the latest)');
  const snapshot = new Option('--snapshot <name>', 'the FoundationDBSnapshot to make a new cluster from');
  return withCreateOptions(new Command('restore'), "the cluster's, and the time")
    .description('create a FoundationDBRestore, and wait until it has ended')
    .argument('<cluster>', 'the destination: an empty cluster for a backup, a new name for a snapshot')
    .option('--backup <name>', 'the FoundationDBBackup to restore', flagValue)
    .addOption(toTime.argParser(flagValue).conflicts('toVersion'))
    .option('--to-version <version>', 'a version of the database, in place of a time', count)
    .option('--agents <count>', 'how many agents run', count)
    .addOption(snapshot.argParser(flagValue).conflicts(['backup', 'toTime', 'toVersion', 'agents']))
    .action(run);
}

/** A restore with a wrong name would wait, and start by itself if something of that name were ever made. */
async function sourceOf(session: Session, destination: string, flags: Flags): Promise<Partial<RestoreSpec>> {
  const { backup, snapshot, toTime: targetTime, toVersion: backupVersion, agents: agentCount } = flags;
  if (backup) {
    await session.cluster(destination);
    await session.find(BACKUP, backup);
    return { backupRef: { name: backup }, targetTime, backupVersion, agentCount };
  }
  if (!snapshot) throw new Error('say what to restore, with --backup NAME or --snapshot NAME');
  await session.find(SNAPSHOT, snapshot);
  if (await session.client.get(CLUSTER, { namespace: session.namespace, name: destination })) {
    throw new Error(`a snapshot is restored as a new cluster, and ${destination} exists; choose another name`);
  }
  return { snapshotRef: { name: snapshot } };
}

async function run(destination: string, flags: Flags, command: Command): Promise<void> {
  const session = Session.open(command);
  const spec: RestoreSpec = { destinationClusterName: destination, ...(await sourceOf(session, destination, flags)) };
  const name = flags.name ?? stampedName(destination);
  const restored = `Restored ${flags.backup ?? flags.snapshot} into ${destination}`;
  await create(
    session,
    flags,
    { kind: RESTORE, schema: restoreResource, name, spec },
    {
      progress: untilTrue('Complete'),
      result: ({ status }) => (status?.version === undefined ? restored : `${restored} at version ${status.version}`),
    },
  );
}
