import { execFile } from 'node:child_process';
import { programPath, repositoryRoot } from './tools.js';

export const fdbcliProgram = programPath('fdbcli');

const PATIENCE = 100_000;

export interface Reply {
  stdout: string;
  stderr: string;
  /** The exit code, or the signal that ended it. */
  exit: number | string | null;
}

/** Runs the built fdbcli to its end. */
export function runFdbcli(args: string[], { input = '', env = {}, cwd = repositoryRoot } = {}): Promise<Reply> {
  return new Promise((resolve) => {
    const options = { env: { ...process.env, ...env }, cwd, timeout: PATIENCE, maxBuffer: 2 ** 28 };
    const child = execFile(process.execPath, [fdbcliProgram, ...args], options, (_error, stdout, stderr) =>
      resolve({ stdout, stderr, exit: child.exitCode ?? child.signalCode }),
    );
    child.stdin!.on('error', () => {}).end(input);
  });
}

export const tryCommands = ({ clusterFile }: { clusterFile: string }, commands: string): Promise<Reply> =>
  runFdbcli(['-C', clusterFile, '--exec', commands]);

/** What the commands print. They must succeed. */
export async function fdbcli(target: { clusterFile: string }, commands: string): Promise<string> {
  const { stdout, stderr, exit } = await tryCommands(target, commands);
  if (exit !== 0) throw new Error(`fdbcli --exec '${commands}' ended with ${exit}:\n${stdout}${stderr}`);
  return stdout;
}

export const statusJson = async (target: { clusterFile: string }) => JSON.parse(await fdbcli(target, 'status json'));
