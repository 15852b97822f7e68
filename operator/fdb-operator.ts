#!/usr/bin/env node
import { Command } from 'commander';
import { PACKAGE_VERSION } from '../server/protocol/release.js';
import { messageOf } from './kube/client.js';
import { runCommand } from './run-command.js';
import { sandboxCommand } from './sandbox/command.js';

const program = new Command('fdb-operator')
  .description('A Kubernetes operator for FoundationDB')
  .version(PACKAGE_VERSION)
  .addCommand(runCommand())
  .addCommand(sandboxCommand());

await program.parseAsync().catch((error) => program.error(`error: ${messageOf(error)}`));
