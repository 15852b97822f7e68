#!/usr/bin/env node
import { addCleanupCommand } from '../dr/host/cleanup.js';
import { addBackupCommands } from './host/backup-commands.js';
import { addContainerCommands } from './host/container-commands.js';
import { Program } from './host/program.js';

const program = new Program('fdbbackup', 'Steers backups, which backup_agent carries out.', 'Backup error');
addBackupCommands(program);
addContainerCommands(program);
addCleanupCommand(program);
await program.run();
