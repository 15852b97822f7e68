#!/usr/bin/env node
import { ftruncateSync, openSync, readFileSync, writeSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { describeError, Fault } from '../runtime/faults.js';
import { lockFile } from '../runtime/node/lock.js';
import { createLog } from './log.js';
import { Monitor } from './monitor.js';

const OPTIONS = {
  conffile: {
    type: 'string',
    default: `${process.platform === 'darwin' ? '/usr/local' : ''}/etc/foundationdb/foundationdb.conf`,
  },
  lockfile: { type: 'string', default: '/var/run/fdbmonitor.pid' },
  loggroup: { type: 'string', default: 'default' },
  daemonize: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

const HELP = `Usage: fdbmonitor [FLAGS]

Runs the programs of a foundationdb.conf, restarts them when they end, and follows edits of the file.

  --conffile FILE   default ${OPTIONS.conffile.default}
  --lockfile FILE   keeps a second monitor out, and holds the process id (default ${OPTIONS.lockfile.default})
  --loggroup NAME   the LogGroup of every line printed
  -h, --help        print this text`;

function readOptions() {
  try {
    return parseArgs({ options: OPTIONS }).values;
  } catch (error) {
    throw new Fault(`${describeError(error).split('\n')[0]} (see fdbmonitor --help)`);
  }
}

async function claim(path: string): Promise<void> {
  if (!(await lockFile(path))) {
    const holder = /^\d+/.exec(readFileSync(path, 'utf8'))?.[0] ?? 'unknown';
    throw new Fault(`Another fdbmonitor (process ${holder}) holds the lock file ${path}`);
  }
  // Never closed, which would release the lock.
  const descriptor = openSync(path, 'r+');
  ftruncateSync(descriptor);
  writeSync(descriptor, `${process.pid}\n`);
}

async function main(): Promise<void> {
  const options = readOptions();
  if (options.help) return console.log(HELP);
  if (options.daemonize) throw new Fault('--daemonize is not supported: run fdbmonitor under a service manager');
  // The programs must not stop because nobody reads this output any more.
  process.stdout.on('error', () => {});
  await claim(resolve(options.lockfile));
  // No handler can run before the monitor exists, and no signal finds programs running without a handler.
  process.on('SIGHUP', () => monitor.reload());
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => monitor.stop());
  const monitor = new Monitor(resolve(options.conffile), createLog(options.loggroup));
}

try {
  await main();
} catch (error) {
  if (!(error instanceof Fault)) throw error;
  console.error(`ERROR: ${error.message}`);
  process.exit(1);
}
