/** fdbrestore's command lines and replies. Apple's status has no JSON, so its text is read. */
import { LEAST_VERSION_KEY } from '../../server/protocol/system-keys.js';
import { leastVersionValue } from '../../server/protocol/versions.js';
import type { KeyRange } from '../api/key-ranges.js';
import { keyToken, rangeFlags } from './keys.js';
import { refusedWith, type Tool } from './tools.js';

const ASK_SECONDS = 15;
/** It lists the backup's files first. */
const START_SECONDS = 600;
const CHANGE_SECONDS = 60;

export interface LiveRestore {
  readonly state: string;
  readonly blocks: string;
  readonly bytes: number;
  readonly version: number;
  readonly error?: { readonly message: string; readonly secondsAgo: number };
}

export const hasEnded = ({ state }: LiveRestore): boolean => state === 'completed' || state === 'aborted';

export interface RestoreRequest {
  readonly tag: string;
  readonly url: string;
  readonly ranges: readonly KeyRange[];
  /** With neither, the latest. Only an engine with `timesInBackup` takes a time. */
  readonly version?: number;
  readonly time?: number;
}

const fdbrestore = (tool: Tool, seconds: number, ...words: string[]) =>
  tool({ words: ['fdbrestore', ...words], clusterFlag: '--dest-cluster-file', seconds });

const ENTRY =
  /^Tag: \S+ +UID: \S+ +State: (\w+) +Blocks: (\d+\/\d+) .*?BytesWritten: (\d+) .*?LastError: (.*?)\s+URL: .* Version: (-?\d+)\s*$/s;

/** Undefined only if the database has no restore on the tag: a reply that cannot be read is an error. */
export async function readRestore(tool: Tool, tag: string): Promise<LiveRestore | undefined> {
  // With -t, a tag that was never used is an error like any other.
  const output = await fdbrestore(tool, ASK_SECONDS, 'status');
  const entry = output.split(/^(?=Tag: )/m).find((each) => each.startsWith(`Tag: ${tag} `));
  if (entry === undefined) return undefined;
  const [, state, blocks = '', bytes, lastError = '', version] = ENTRY.exec(entry) ?? [];
  if (!state) throw new Error(`fdbrestore status has an unexpected form: ${entry.slice(0, 300)}`);
  const [, quoted = lastError, age = 0] = /^'(.*)' (-?\d+)s ago\.$/s.exec(lastError) ?? [];
  const message = (/^'(.*)' on '[^']*'$/s.exec(quoted)?.[1] ?? quoted).slice(0, 600);
  const error = lastError === 'None' ? undefined : { message, secondsAgo: Number(age) };
  return { state, blocks, bytes: Number(bytes), version: Number(version), error };
}

export async function startRestore(tool: Tool, { tag, url, ranges, version, time }: RestoreRequest): Promise<void> {
  const flags = [
    ...(version === undefined ? [] : ['-v', String(version)]),
    ...(time === undefined ? [] : ['--timestamp', new Date(time).toISOString()]),
    ...rangeFlags(ranges),
  ];
  await fdbrestore(tool, START_SECONDS, 'start', '-t', tag, '-r', url, ...flags);
}

export async function abortRestore(tool: Tool, tag: string): Promise<void> {
  await fdbrestore(tool, CHANGE_SECONDS, 'abort', '-t', tag);
}

/**
 * Makes the database's versions, and so its versionstamps, greater than `version`. False if the recovery that this
 * takes has swallowed the reply. Apple's `advanceversion` would wait for as long as the database is locked.
 */
export async function advancePast(tool: Tool, version: number): Promise<boolean> {
  const fdbcli = (commands: string) =>
    tool({
      words: ['fdbcli', '--exec', `option on LOCK_AWARE; ${commands}`],
      clusterFlag: '-C',
      seconds: CHANGE_SECONDS,
    });
  const said = await fdbcli('getversion');
  const current = /^\d+$/m.exec(said)?.[0];
  if (!current) throw new Error(`getversion has an unexpected form: ${said.slice(0, 300)}`);
  if (Number(current) > version) return true;
  const set = `set ${keyToken(LEAST_VERSION_KEY)} ${keyToken(leastVersionValue(version + 1))}`;
  try {
    await fdbcli(`option on ACCESS_SYSTEM_KEYS; writemode on; ${set}`);
    return true;
  } catch (error) {
    if (refusedWith(error, /\(1021\)/)) return false;
    throw error;
  }
}
