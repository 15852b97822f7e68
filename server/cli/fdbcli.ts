#!/usr/bin/env node
import { findClusterFile } from '../client/find-cluster-file.js';
import { getStatus } from '../client/management/status.js';
import { describeCode, FdbError, isError } from '../protocol/errors.js';
import { DEFAULT_KNOBS } from '../protocol/knobs.js';
import { Locator, readClusterFile } from '../protocol/locator.js';
import { Transport } from '../protocol/rpc/transport.js';
import { Fault, TlsFault } from '../runtime/faults.js';
import { createNodeRuntime, noticesTo } from '../runtime/node/index.js';
import { checkTls } from '../runtime/node/tls/credentials.js';
import { Scope } from '../runtime/scope.js';
import { type CommandLine, parseCommandLine } from './command-line.js';
import { runLine } from './interpreter.js';
import { type Output, Session } from './session.js';
import { statusInBrief } from './status-text.js';

const output: Output = {
  out: (text) => void process.stdout.write(text),
  err: (text) => void process.stderr.write(text),
};

async function openClusterFile(scope: Scope, given: string | undefined) {
  let path = '';
  try {
    path = findClusterFile(given);
    return { path, connection: await readClusterFile(scope.runtime.disk, path) };
  } catch (error) {
    if (!(error instanceof FdbError)) throw error;
    let lead = 'Unexpected error loading';
    if (isError(error, 'no_cluster_file_found')) lead = 'Unable to read';
    if (isError(error, 'connection_string_invalid')) lead = 'Invalid';
    // Scripts match on the first line. The cause follows it, where that line does not give it.
    const standard = describeCode(error.code);
    const cause = path && isError(error, 'no_cluster_file_found') ? '' : error.message.slice(standard.length + 2);
    throw new Fault(`${lead} cluster file${path && ` \`${path}'`}: ${error.code} ${standard}\n${cause}`.trim());
  }
}

async function run(scope: Scope, { clusterFile, exec, initialStatus, tls }: CommandLine): Promise<boolean> {
  const { path, connection } = await openClusterFile(scope, clusterFile);
  checkTls(tls, connection.coordinators);
  const transport = new Transport(scope, DEFAULT_KNOBS.failureTimeoutMs);
  const host = { runtime: scope.runtime, transport, knobs: DEFAULT_KNOBS };
  const access = { host, locator: new Locator(scope, host, connection, path) };
  const session = new Session(scope, access, output, exec === undefined);
  let succeeded = true;
  if (exec === undefined) {
    session.print(`Using cluster file \`${path}'.`, '');
    if (initialStatus) session.print(statusInBrief(await getStatus(scope, access)), '');
    session.print("Welcome to the fdbcli. For help, type `help'.");
    const { runShell } = await import('./shell.js');
    await runShell(scope, session);
  } else {
    succeeded = await runLine(scope, session, exec);
  }
  await access.locator.saveFile();
  return succeeded;
}

/** Pipes take their text in the background, so it must have left before the process ends. */
async function exit(code: number): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) await new Promise((resolve) => stream.write('', resolve));
  process.exit(code);
}

// The reader has gone, as after `| head`.
process.stdout.on('error', () => process.exit(1));

try {
  const commandLine = parseCommandLine(process.argv.slice(2), process.env);
  const trace = noticesTo((line) => output.err(`WARNING: ${line}\n`));
  const scope = new Scope(createNodeRuntime({ trace, tls: commandLine.tls }));
  if (commandLine.timeout) {
    scope.runtime.clock.setTimer(commandLine.timeout, () => {
      output.err('Specified timeout reached -- exiting...\n');
      process.exit(1);
    });
  }
  if (commandLine.reply) output.out(`${commandLine.reply}\n`);
  await exit(commandLine.reply || (await scope.run((running) => run(running, commandLine))) ? 0 : 1);
} catch (error) {
  if (!(error instanceof Fault)) throw error;
  output.err(`${error instanceof TlsFault ? 'ERROR: ' : ''}${error.message}\n`);
  await exit(1);
}
