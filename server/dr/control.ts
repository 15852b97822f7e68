// What `fdbdr` does to the two databases, but for the switch. Each step is safe to repeat, so a command may die anywhere.
import { NotRunning } from '../backup/capture/control.js';
import { command, type Database, normalRanges } from '../backup/jobs.js';
import type { JobError } from '../backup/tasks/queue.js';
import { randomUid } from '../backup/tasks/runner.js';
import { takeLock } from '../client/management/lock.js';
import type { Txn } from '../client/txn.js';
import { liveAgents } from '../protocol/backup-records.js';
import { DR_AGENT_PREFIXES, type DrProgress, type DrRecord } from '../protocol/dr-records.js';
import { MutationType, VERSIONSTAMP_BYTES, VERSIONSTAMP_OFFSET_BYTES } from '../protocol/mutation.js';
import { DATABASE_LOCK_KEY, METADATA_VERSION_KEY } from '../protocol/system-keys.js';
import { type KeyRange, prefixRange } from '../runtime/bytes.js';
import { Fault } from '../runtime/faults.js';
import { abandonFeed, endFeed, newFeed, readFeed, saveFeed } from './feed.js';
import { dropLock, isUnderWay, type Pair, queue, readDr, readProgress, reversed, saveDr, submit } from './state.js';
import { advanceVersion } from './versions.js';

const POLL_INTERVAL = 100;

export class AlreadyRunning extends Fault {
  constructor(tag: string) {
    super(`A DR is already running on tag \`${tag}'`);
  }
}

/** The source only gets a record here. It starts to collect when an agent finds the DR in both databases. */
export async function startDr({ source, destination }: Pair, tag: string, ranges: readonly KeyRange[]): Promise<void> {
  const dr: DrRecord = { tag, uid: randomUid(source.scope.runtime), ranges: normalRanges(ranges), state: 'running' };
  const previous = await command(destination, (txn) => readDr(txn, tag));
  const opposite = await command(source, (txn) => (saveFeed(txn, newFeed(dr)), readDr(txn, tag)));
  try {
    await command(destination, async (txn) => {
      if ((await readDr(txn, tag))?.uid === dr.uid) return;
      // After a failover the old source still collects for the database that is now the source.
      if (opposite && !isUnderWay(opposite)) await abandonFeed(txn, opposite.uid);
      await checkDestination(txn, dr);
      takeLock(txn, dr.uid);
      await submit(txn, dr);
    });
  } catch (error) {
    if (!source.scope.closed) await command(source, (txn) => endFeed(txn, dr.uid));
    throw error;
  }
  if (previous) await command(source, (txn) => abandonFeed(txn, previous.uid));
}

async function checkDestination(txn: Txn, { tag, uid, ranges }: DrRecord): Promise<void> {
  if (await readFeed(txn, uid)) throw new Fault('The source and the destination are the same database');
  const previous = await readDr(txn, tag);
  if (previous && isUnderWay(previous)) throw new AlreadyRunning(tag);
  if ((await txn.get(DATABASE_LOCK_KEY)) !== undefined) {
    throw new Fault('The destination database is locked, by another DR, a restore or the lock command');
  }
  const firstRows = await Promise.all(ranges.map(({ begin, end }) => txn.getRange(begin, end, { rows: 1 })));
  if (firstRows.some(({ rows }) => rows.length > 0)) {
    throw new Fault('Attempted to restore into a non-empty destination database');
  }
}

/** Changes the DR unless another has taken its tag. */
export function changeDr<T>(
  destination: Database,
  { tag, uid }: DrRecord,
  body: (txn: Txn, now: DrRecord) => Promise<T> | T,
): Promise<T> {
  return command(destination, async (txn) => {
    const now = await readDr(txn, tag);
    if (now?.uid !== uid) throw new Fault(`Another DR has been started on tag \`${tag}'`);
    return body(txn, now);
  });
}

/** Call once the version has been advanced. What clients have cached of the database is out of date. */
export async function openForWrites(txn: Txn, { uid }: DrRecord): Promise<void> {
  await dropLock(txn, uid);
  const bareStamp = '\0'.repeat(VERSIONSTAMP_BYTES + VERSIONSTAMP_OFFSET_BYTES);
  txn.atomic(MutationType.SetVersionstampedValue, METADATA_VERSION_KEY, bareStamp);
}

/** Stops the copying and unlocks the destination, with no need of the source. Gives the DR as it was before. */
export async function abortDestination(destination: Database, tag: string): Promise<DrRecord> {
  const dr = await command(destination, (txn) => readDr(txn, tag));
  if (dr?.feedLeft) return dr;
  if (!dr || dr.state === 'completed' || dr.state === 'aborted') throw new NotRunning(tag, 'DR');
  await changeDr(destination, dr, (txn, now) => {
    if (now.state === 'completed') throw new NotRunning(tag, 'DR');
    queue.removeAll(txn, now);
    if (now.successor) endFeed(txn, now.successor);
    saveDr(txn, { ...now, state: 'partiallyAborted' });
  });
  await advanceVersion(destination);
  await changeDr(destination, dr, openForWrites);
  return dr;
}

/** Completes an abort without the source. A later one with the source may still do its part. */
export const leaveSource = (destination: Database, dr: DrRecord): Promise<void> =>
  changeDr(destination, dr, (txn, now) => saveDr(txn, { ...now, state: 'aborted', feedLeft: true }));

/**
 * Completes an abort: the source stops collecting, and what a switch has done to it is undone. Gives whether it knew
 * the DR. If not, it may be the wrong database, so the abort can be repeated with another.
 */
export async function abortSource(pair: Pair, dr: DrRecord): Promise<boolean> {
  const known = (await command(pair.source, (txn) => readFeed(txn, dr.uid))) !== undefined;
  const { successor } = await changeDr(pair.destination, dr, (_, now) => now);
  const opposite = await command(pair.source, async (txn) => (await abandonFeed(txn, dr.uid), readDr(txn, dr.tag)));
  if (opposite && opposite.uid === successor && opposite.state !== 'aborted') {
    await abortSource(reversed(pair), await abortDestination(pair.source, dr.tag));
  }
  await changeDr(pair.destination, dr, (txn, now) => saveDr(txn, { ...now, state: 'aborted', feedLeft: !known }));
  return known;
}

export interface DrStatus {
  readonly dr: DrRecord | undefined;
  readonly progress: DrProgress | undefined;
  readonly errors: readonly JobError[];
  readonly paused: boolean;
  /** The destination's version. */
  readonly now: number;
}

export function drStatus(destination: Database, tag: string): Promise<DrStatus> {
  return command(destination, async (txn) => {
    const [dr, paused, now] = await Promise.all([readDr(txn, tag), txn.get(queue.pausedKey), txn.getReadVersion()]);
    const [progress, errors] = dr ? await Promise.all([readProgress(txn, dr), queue.errors(txn, dr)]) : [undefined, []];
    return { dr, progress, errors, paused: paused !== undefined, now };
  });
}

/** Whether some agent has lately shown itself to both databases, or does so within `limit`. */
export async function hasAgent(pair: Pair, limit: number): Promise<boolean> {
  const idsAt = (side: keyof Pair) =>
    command(pair[side], async (txn) => {
      const rows = await txn.getAll(prefixRange(DR_AGENT_PREFIXES[side]));
      return liveAgents(rows, await txn.getReadVersion()).map(({ id }) => id);
    });
  const { scope } = pair.source;
  for (const end = scope.runtime.clock.now() + limit; ; await scope.sleep(POLL_INTERVAL)) {
    const [here, there] = await Promise.all([idsAt('source'), idsAt('destination')]);
    const found = here.some((id) => there.includes(id));
    if (found || scope.runtime.clock.now() >= end) return found;
  }
}
