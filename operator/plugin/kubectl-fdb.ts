#!/usr/bin/env node
import { Command } from 'commander';
import { PACKAGE_VERSION } from '../../server/protocol/release.js';
import { messageOf } from '../kube/client.js';
import { ManifestError } from '../manifests/read.js';
import { backupCommand } from './backup.js';
import { cliCommand } from './cli.js';
import { removeCommand, restartCommand } from './groups.js';
import { planCommand } from './plan.js';
import { failoverCommand, switchoverCommand } from './replication.js';
import { restoreCommand } from './restore.js';
import { addCommonOptions } from './session.js';
import { snapshotCommand } from './snapshot.js';
import { statusCommand } from './status.js';

const program = addCommonOptions(new Command('kubectl fdb'))
  .description('Look after the FoundationDB clusters that fdb-operator runs')
  .configureHelp({ showGlobalOptions: true })
  .version(PACKAGE_VERSION);

const COMMANDS = [
  statusCommand,
  planCommand,
  cliCommand,
  removeCommand,
  restartCommand,
  backupCommand,
  snapshotCommand,
  restoreCommand,
  switchoverCommand,
  failoverCommand,
];
for (const command of COMMANDS) program.addCommand(command());
for (const command of program.commands.flatMap((each) => [each, ...each.commands])) {
  command.copyInheritedSettings(program);
}

// As in `kubectl fdb status --watch | head`.
process.stdout.on('error', () => process.exit());
await program.parseAsync().catch((error) => {
  program.error(error instanceof ManifestError ? error.message : `error: ${messageOf(error)}`);
});
