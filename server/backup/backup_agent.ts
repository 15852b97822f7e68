#!/usr/bin/env node
import { runAgent } from './agent.js';
import { CLUSTER_FILE_FLAG, print, Program } from './host/program.js';

const program = new Program('backup_agent', "Carries out a database's backups and restores.", 'Backup error');
program.define<{ clusterFile?: string }>(
  program.root.option(...CLUSTER_FILE_FLAG),
  async (session, { clusterFile }) => {
    // All its state is in the database, so it can go at any moment.
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => process.exit(0));
    const { scope, cluster, openStore } = await session.connect(clusterFile);
    print('Connected to the database, and waiting for tasks.');
    await runAgent(scope, cluster, openStore);
  },
);
await program.run();
