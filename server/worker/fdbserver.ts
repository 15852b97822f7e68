#!/usr/bin/env node
import { COMPATIBLE_VERSION, PACKAGE_VERSION, PROTOCOL_NAME } from '../protocol/release.js';
import { Fault } from '../runtime/faults.js';
import { parseCommandLine } from './host/command-line.js';
import { helpText, UsageError } from './host/flags.js';

const version = process.env.FDB_REPORTED_VERSION || COMPATIBLE_VERSION;

async function main(): Promise<number> {
  const command = parseCommandLine(process.argv.slice(2));
  switch (command.kind) {
    case 'help':
      console.log(helpText());
      return 0;
    case 'version':
      console.log(`FoundationDB ${version.split('.', 2).join('.')} (v${version})`);
      console.log(`source version fdb-operator-${PACKAGE_VERSION}\nprotocol ${PROTOCOL_NAME}`);
      return 0;
    case 'simulation': {
      const { runSimulationCommand } = await import('../simulation/host/command.js');
      return runSimulationCommand({
        seed: command.seed ?? Math.floor(Math.random() * 2 ** 31),
        verbose: command.verbose,
      });
    }
    case 'serve': {
      // There is nothing to save: a server may stop at any moment. But a container's first process needs a handler.
      for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(0));
      // A database does not stop because nobody reads its output any more.
      for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
      const { serve } = await import('./host/serve.js');
      return serve(command, version);
    }
  }
}

try {
  process.exitCode = await main();
} catch (error) {
  if (!(error instanceof Fault)) throw error;
  console.error(`ERROR: ${error.message}${error instanceof UsageError ? ' (see fdbserver --help)' : ''}`);
  process.exit(1);
}
