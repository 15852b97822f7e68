/** fdbcli's command lines and replies. It finds the cluster file through the container's FDB_CLUSTER_FILE. */
import type { ExecResult } from '../kube/exec.js';
import type { Run } from '../kube/pods.js';
import { parseStatus, type DatabaseStatus } from './status.js';

export const ROLES = ['logs', 'commit_proxies', 'grv_proxies', 'resolvers'] as const;

export type Configuration = Readonly<
  { redundancy_mode: string; storage_engine: string } & Record<(typeof ROLES)[number], number>
>;

/** Time for the exec call and the program's start, on top of fdbcli's own limit. */
const START_SECONDS = 5;

function fdbcli(run: Run, words: readonly string[], seconds: number): Promise<ExecResult> {
  // A word of this shape needs no quoting and cannot start a second command.
  const unsafe = words.find((word) => !/^[\w.:=[\]-]+$/.test(word));
  if (unsafe !== undefined) throw new Error(`${JSON.stringify(unsafe)} is not one word of an fdbcli command`);
  return run(['fdbcli', '--timeout', String(seconds), '--exec', words.join(' ')], (seconds + START_SECONDS) * 1000);
}

function failure(what: string, { exitCode, stdout, stderr }: ExecResult): Error {
  const said = (stderr.trim() || stdout.trim()).split('\n')[0]!.slice(0, 200);
  return new Error(`${what} failed: ${said || `fdbcli exited with ${exitCode}`}`);
}

export async function readStatus(run: Run): Promise<DatabaseStatus> {
  const result = await fdbcli(run, ['status', 'json'], 5);
  if (!/^\{/m.test(result.stdout)) throw failure('status json', result);
  return parseStatus(result.stdout);
}

/** Judged by what fdbcli prints, since its exit code can be 0 after an error. */
export async function configureNew(run: Run, configuration: Configuration): Promise<'created' | 'exists'> {
  const counts = ROLES.map((role) => `${role}=${configuration[role]}`);
  const words = ['configure', 'new', configuration.redundancy_mode, configuration.storage_engine, ...counts];
  const result = await fdbcli(run, words, 20);
  if (/^Database created/m.test(result.stdout)) return 'created';
  if (/^ERROR: Database already exists/m.test(`${result.stderr}\n${result.stdout}`)) return 'exists';
  throw failure('configure new', result);
}

/** `status json` reports `ssd` and `memory` under their versioned names. */
export function sameStorageEngine(a: string, b: string): boolean {
  const bare = (name: string) => name.replace(/^(ssd|memory)-2$/, '$1');
  return bare(a) === bare(b);
}
