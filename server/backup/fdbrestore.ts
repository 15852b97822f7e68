#!/usr/bin/env node
import { Program } from './host/program.js';
import { addRestoreCommands } from './host/restore-commands.js';

const program = new Program('fdbrestore', 'Steers restores, which backup_agent carries out.', 'Restore error');
addRestoreCommands(program);
await program.run();
