/** fdbcli's command lines and replies. It finds the cluster file through the container's FDB_CLUSTER_FILE. */
import type { ExecResult } from '../kube/exec.js';
import type { Run } from '../kube/pods.js';
import { GROUP_LOCALITY, parseStatus, type DatabaseStatus } from './status.js';

export const ROLES = ['logs', 'commit_proxies', 'grv_proxies', 'resolvers'] as const;

export type Configuration = Readonly<
  { redundancy_mode: string; storage_engine: string } & Record<(typeof ROLES)[number], number>
>;

/** Time for the exec call and the program's start, on top of fdbcli's own limit. */
export const START_SECONDS = 5;

/** Apple's fdbcli waits 3 s for a database that is down before it asks, and the status has waits of 5 s of its own. */
const STATUS_SECONDS = 15;

/** Constant commands to run before and after one. */
type Frame = readonly [before: string, after: string];

function fdbcli(run: Run, words: readonly string[], seconds: number, frame?: Frame): Promise<ExecResult> {
  // A word of this shape needs no quoting and cannot start a second command.
  const unsafe = words.find((word) => !/^[\w.:=[\]-]+$/.test(word));
  if (unsafe !== undefined) throw new Error(`${JSON.stringify(unsafe)} is not one word of an fdbcli command`);
  const commands = frame ? [frame[0], words.join(' '), frame[1]].join('; ') : words.join(' ');
  return run(['fdbcli', '--timeout', String(seconds), '--exec', commands], (seconds + START_SECONDS) * 1000);
}

export function failure(what: string, { exitCode, stdout, stderr }: ExecResult): Error {
  const error = /^ERROR.*/m.exec(`${stderr}\n${stdout}`)?.[0];
  const said = (error ?? (stderr.trim() || stdout.trim()).split('\n')[0]!).slice(0, 200);
  return new Error(`${what} failed: ${said || `fdbcli exited with ${exitCode}`}`);
}

export async function readStatus(run: Run): Promise<DatabaseStatus> {
  const result = await fdbcli(run, ['status', 'json'], STATUS_SECONDS);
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

/** Runs a command that must end well, print no error, and print `expected` if there is such a line. Gives all its output. */
async function change(run: Run, words: readonly string[], expected = /^/, frame?: Frame): Promise<string> {
  const result = await fdbcli(run, words, 20, frame);
  const output = `${result.stdout}\n${result.stderr}`;
  if (result.exitCode !== 0 || /^ERROR/m.test(output) || !expected.test(output)) throw failure(words[0]!, result);
  return output;
}

export async function configure(run: Run, settings: Partial<Configuration>): Promise<void> {
  const { redundancy_mode, storage_engine } = settings;
  const words = [
    ...(redundancy_mode ? [redundancy_mode] : []),
    // The other type, gradual, moves nothing unless storage servers are rebuilt in turn for ever.
    ...(storage_engine ? [storage_engine, 'storage_migration_type=aggressive'] : []),
    ...ROLES.flatMap((role) => (settings[role] ? [`${role}=${settings[role]}`] : [])),
  ];
  await change(run, ['configure', ...words], /^Configuration changed/m);
}

export async function changeCoordinators(run: Run, addresses: readonly string[]): Promise<void> {
  await change(run, ['coordinators', ...addresses], /^(Coordination state changed|No change)/m);
}

/** Groups are named by locality: an address can pass to another pod at any time. */
const localities = (groups: readonly string[]) => groups.map((id) => GROUP_LOCALITY + id);

/** Postponed if a storage server has started since the last status, and has not reported its free space. */
export async function exclude(run: Run, groups: readonly string[]): Promise<'postponed' | void> {
  try {
    await change(run, ['exclude', 'no_wait', ...localities(groups)]);
  } catch (error) {
    if (!/ERROR: Could not calculate the impact/.test(String(error))) throw error;
    return 'postponed';
  }
}

/**
 * Rejects unless the database itself says that it needs nothing of these groups, whether they are up or down. They are
 * excluded already, so FORCE skips only a second check of the free space, which any new storage server would fail.
 */
export async function proveDrained(run: Run, groups: readonly string[]): Promise<void> {
  const output = await change(run, ['exclude', 'FORCE', ...localities(groups)], /^Waiting for state to be removed/m);
  const doubt = /^.*(not safe|is a coordinator).*$/m.exec(output);
  if (doubt) throw new Error(`exclude said: ${doubt[0].trim()}`);
}

export async function include(run: Run, groups: readonly string[]): Promise<void> {
  await change(run, ['include', ...localities(groups)]);
}

/**
 * One command for all, so that there is one recovery. The bare `kill` looks the processes up. Apple's fdbcli
 * does not wait for its requests to leave, so it is kept for a moment.
 */
export async function kill(run: Run, addresses: readonly string[]): Promise<void> {
  const withoutTls = addresses.map((address) => address.replace(/:tls$/, ''));
  await change(run, ['kill', ...withoutTls], /^Attempted to kill/m, ['kill', 'sleep 1']);
}
