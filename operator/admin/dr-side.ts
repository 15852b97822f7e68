/** What a replication asks of one of its two databases through fdbcli. All of it works on one that is locked. */
import * as z from 'zod';
import { bytesOf, type KeyRange } from '../api/key-ranges.js';
import type { ExecResult } from '../kube/exec.js';
import type { Run } from '../kube/pods.js';
import { failure, START_SECONDS } from './fdbcli.js';
import { keyToken } from './keys.js';
import { parseReply } from './reply.js';

const ASK_SECONDS = 8;
const CHANGE_SECONDS = 20;

/** A replication marks each of its databases with a key here, which neither DR nor a backup copies. */
const CLAIMS = String.raw`\xff\x02/fdb-operator/replication/`;
const OPTIONS = 'option on ACCESS_SYSTEM_KEYS; option on LOCK_AWARE';

/** Prints `KEY' is `SIDE/HOLDER' for each claim. */
export const LIST_CLAIMS = `${OPTIONS}; getrange ${CLAIMS}`;
export const REMOVE_CLAIMS = `${OPTIONS}; writemode on; clearrange ${CLAIMS} ${CLAIMS}\\xff`;
export const removalOf = (id: string): string => `${OPTIONS}; writemode on; clear ${CLAIMS}${keyToken(id)}`;

export interface Claim {
  readonly id: string;
  readonly side: string;
  /** The resource, as namespace/name. */
  readonly holder: string;
}

export interface SideState {
  /** The UID, if it is locked. */
  readonly lock?: string;
  readonly claims: readonly Claim[];
  /** Whether the replicated ranges are. */
  readonly empty: boolean;
}

/** A database, as one pod reaches it. */
export interface Reach {
  readonly run: Run;
  readonly clusterFile: string;
}

const attempt = ({ run, clusterFile }: Reach, commands: string, seconds: number) =>
  run(
    ['fdbcli', '-C', clusterFile, '--timeout', String(seconds), '--exec', commands],
    (seconds + START_SECONDS) * 1000,
  );

async function fdbcli(reach: Reach, what: string, commands: string): Promise<string> {
  const result = await attempt(reach, commands, CHANGE_SECONDS);
  if (result.exitCode !== 0 || /^ERROR/m.test(`${result.stdout}\n${result.stderr}`)) throw failure(what, result);
  return result.stdout;
}

const lockStatus = z.object({
  client: z.object({ messages: z.array(z.object({ description: z.string().optional() })).optional() }),
  cluster: z
    .object({
      database_lock_state: z.object({ locked: z.boolean().optional(), lock_uid: z.string().optional() }).optional(),
    })
    .optional(),
});

const ALL_KEYS = { start: '', end: '\xff' };

/** The UID, if the database is locked. Throws unless it is available. */
function lockIn(result: ExecResult): string | undefined {
  if (!/^\{/m.test(result.stdout)) throw failure('status json', result);
  // A user's key may hold anything but a line break.
  const document = result.stdout.replace(/^(`|>>> ).*$/gm, '');
  const { client, cluster } = parseReply('status json', document, lockStatus);
  const { locked, lock_uid = 'unknown' } = cluster?.database_lock_state ?? {};
  if (locked !== undefined) return locked ? lock_uid : undefined;
  throw new Error(client.messages?.[0]?.description?.replace(/\.$/, '') ?? 'it does not say whether it is locked');
}

/** Reading keys from a database that is down takes the whole time limit, so one that is `doubtful` is tried first. */
export async function readSide(reach: Reach, ranges: readonly KeyRange[], doubtful = false): Promise<SideState> {
  if (doubtful) lockIn(await attempt(reach, 'status json', ASK_SECONDS));
  const probes = (ranges.length > 0 ? ranges : [ALL_KEYS]).map(
    ({ start, end }) => `getrangekeys ${keyToken(start)} ${keyToken(end)} 1`,
  );
  const result = await attempt(reach, ['status json', LIST_CLAIMS, ...probes].join('; '), ASK_SECONDS);
  const lock = lockIn(result);
  const rows = result.stdout.split('\n').filter((line) => line.startsWith('`'));
  if (result.exitCode !== 0 || /^ERROR/m.test(result.stderr)) throw failure('getrange', result);
  const claims = rows.flatMap((row) => {
    if (!row.startsWith(`\`${CLAIMS}`)) return [];
    const [, id = '', side = '', holder = ''] =
      /^(\w*)' is `(\w*)\/([\w./-]*)'$/.exec(row.slice(CLAIMS.length + 1)) ?? [];
    return { id, side, holder };
  });
  return { lock, claims, empty: rows.length === claims.length };
}

export async function claim(reach: Reach, { id, side, holder }: Claim): Promise<void> {
  await fdbcli(reach, 'set', `${OPTIONS}; writemode on; set ${CLAIMS}${keyToken(id)} ${keyToken(`${side}/${holder}`)}`);
}

export async function unclaim(reach: Reach, id: string): Promise<void> {
  await fdbcli(reach, 'clear', removalOf(id));
}

export async function lock(reach: Reach): Promise<void> {
  await fdbcli(reach, 'lock', 'lock');
}

/**
 * Does what is left of a switch or an abort that was cut short. Apple's `unlock` wants a person to repeat a passphrase,
 * and its `advanceversion` fails under a lock, so their keys are written.
 */
export async function unlock(reach: Reach): Promise<void> {
  const output = await fdbcli(
    reach,
    'getrange',
    String.raw`${OPTIONS}; getversion; getrange \xff/applyMutationsBegin/`,
  );
  const current = BigInt(/^\d+$/m.exec(output)?.[0] ?? 0);
  // Only Apple's engine has such rows. They hold the source's version that has been applied, which stamps must exceed.
  for (const [, printed = ''] of output.matchAll(/^`.*' is `(.*)'$/gm)) {
    const version = Buffer.from(bytesOf(printed), 'latin1');
    if (version.readBigInt64LE() < current) continue;
    version.writeBigInt64LE(version.readBigInt64LE() + 1n);
    const value = keyToken(version.toString('latin1'));
    await fdbcli(reach, 'set', String.raw`${OPTIONS}; writemode on; set \xff/minRequiredCommitVersion ${value}`);
  }
  await fdbcli(reach, 'unlock', String.raw`${OPTIONS}; writemode on; clear \xff/dbLocked`);
}
