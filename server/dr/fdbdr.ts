#!/usr/bin/env node
import { Program } from '../backup/host/program.js';
import { addDrCommands } from './host/commands.js';

const program = new Program('fdbdr', 'Steers disaster recovery, which dr_agent carries out.', 'Backup error');
addDrCommands(program);
await program.run();
