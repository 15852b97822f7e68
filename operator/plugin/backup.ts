import { Command } from 'commander';
import { backupResource, type BackupSpec } from '../api/backup.js';
import { showPoint } from '../backup/status.js';
import type { Stored } from '../kube/client.js';
import { BACKUP, type BackupObject } from '../kube/kinds.js';
import { problemsOfBackup, summaryOf, summaryText, type BackupSummary } from './backup-summary.js';
import { count, create, storeOf, withCreateOptions, withStoreOptions } from './creating.js';
import type { CreateFlags, StoreFlags } from './creating.js';
import { joined, span, table, UNKNOWN, warnings } from './format.js';
import { flagValue, Session } from './session.js';
import { conclude, untilTrue, withWaitOptions, type WaitFlags } from './waiting.js';

interface StartFlags extends CreateFlags, StoreFlags {
  readonly tag?: string;
  readonly retention?: string;
  readonly agents?: number;
  readonly once?: boolean;
}

const result = (backup: Stored<BackupObject>) => summaryText(summaryOf(backup));

export function backupCommand(): Command {
  const list = new Command('list')
    .description('show each backup and the window that it can restore')
    .argument('[cluster]', 'default: all in the namespace')
    .action(listBackups);
  const start = withCreateOptions(withStoreOptions(new Command('start')), "the cluster's, and the tag")
    .description('create a FoundationDBBackup, and wait until it is restorable')
    .argument('<cluster>')
    .option('--once', 'end the backup as soon as it is restorable')
    .option('--retention <time>', 'how far back it stays restorable, such as 7d (default: for ever)', flagValue)
    .option('--tag <tag>', 'tells the backups of one cluster apart', flagValue)
    .option('--agents <count>', 'how many agents run', count)
    .action(startBackup);
  return new Command('backup')
    .description('list, start, pause, resume and stop backups')
    .addCommand(list, { isDefault: true })
    .addCommand(start)
    .addCommand(steering('pause', 'Paused', 'pause the agents; changes pile up in the database meanwhile'))
    .addCommand(steering('resume', 'Running', 'carry on with a backup that is paused or stopped'))
    .addCommand(steering('stop', 'Stopped', 'end a backup, and keep its files'));
}

function rowOf({ name, cluster, state, window, ageSeconds, lastVerification: test }: BackupSummary): string[] {
  const [from = UNKNOWN, to = UNKNOWN] = window ? [window.earliest, window.latest].map(showPoint) : [];
  const verified = test ? (test.succeeded ? test.completionTime : 'failed') : UNKNOWN;
  return [name, cluster, state, from, to, span(ageSeconds), verified];
}

async function listBackups(cluster: string | undefined, _flags: object, command: Command): Promise<void> {
  const session = Session.open(command);
  const all = (await session.list(BACKUP)).map((each) => summaryOf(each));
  const items = all.filter((each) => each.cluster === (cluster ?? each.cluster));
  // A backup outlives its cluster, so the name is only checked when it finds nothing.
  if (cluster !== undefined && items.length === 0) await session.cluster(cluster);
  const header = ['NAME', 'CLUSTER', 'STATE', 'RESTORABLE FROM', 'TO', 'AGO', 'VERIFIED'];
  const text = joined([table([header, ...items.map(rowOf)]), warnings(items.flatMap(problemsOfBackup))], '\n\n');
  const none = `${cluster ?? `The namespace ${session.namespace}`} has no backup.`;
  session.print({ items }, items.length > 0 ? text : none);
}

async function startBackup(clusterName: string, flags: StartFlags, command: Command): Promise<void> {
  const session = Session.open(command);
  await session.cluster(clusterName);
  const { tag, retention, agents: agentCount, once } = flags;
  const backupMode = once ? 'oneTime' : undefined;
  const spec: BackupSpec = { clusterName, ...(await storeOf(session, flags)), tag, backupMode, retention, agentCount };
  const name = flags.name ?? joined([clusterName, tag?.toLowerCase().replaceAll('_', '-')], '-');
  await create(
    session,
    flags,
    { kind: BACKUP, schema: backupResource, name, spec },
    { progress: untilTrue('Ready'), result },
  );
}

function steering(verb: string, backupState: BackupSpec['backupState'], description: string): Command {
  return withWaitOptions(new Command(verb))
    .description(description)
    .argument('<backup>')
    .action(async (name: string, flags: WaitFlags, command: Command) => {
      const session = Session.open(command);
      const { metadata } = await session.find(BACKUP, name);
      await conclude(session, flags, {
        kind: BACKUP,
        object: await session.client.patch(BACKUP, metadata, { spec: { backupState } }),
        asked: `Set spec.backupState of ${name} to ${backupState}`,
        progress: untilTrue('Reconciled'),
        result,
      });
    });
}
