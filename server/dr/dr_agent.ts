#!/usr/bin/env node
import { print, Program } from '../backup/host/program.js';
import { runDrAgent } from './agent.js';
import { DESTINATION_FLAG, type PairFlags, SOURCE_FLAG } from './host/flags.js';

const program = new Program('dr_agent', 'Copies one database into another, as fdbdr has asked.', 'Backup error');
program.define<PairFlags>(
  program.root.requiredOption(...SOURCE_FLAG).requiredOption(...DESTINATION_FLAG),
  async (session, flags) => {
    // All its state is in the databases, so it can go at any moment.
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => process.exit(0));
    const source = await session.open(flags.source);
    const destination = await session.connect(flags.destination);
    print('Connected to the destination, and waiting for tasks.');
    await runDrAgent(session.scope, source.cluster, destination.cluster);
  },
);
await program.run();
