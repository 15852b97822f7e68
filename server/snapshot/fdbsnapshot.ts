#!/usr/bin/env node
import { Program } from '../backup/host/program.js';
import { addSnapshotCommands } from './commands.js';

const program = new Program(
  'fdbsnapshot',
  "Copies a snapshot's images to a folder or a blob store, and back.",
  'Snapshot error',
);
addSnapshotCommands(program);
await program.run();
