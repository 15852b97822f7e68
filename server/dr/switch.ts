// Reverses a DR: lock the source, let the destination catch up, stop the copying, advance the destination's version,
// start the reverse DR, unlock the destination.
//
// Invariants:
// - The destination is unlocked last, and only after the source was seen locked as the reverse DR's destination.
// - Each step is recorded in the database that it changes, and checks the one before it. So the same command takes up a
//   switch that died, and two at once do no harm.
import { NotRunning } from '../backup/capture/control.js';
import { command } from '../backup/jobs.js';
import { REPORT_INTERVAL } from '../backup/tasks/presence.js';
import { randomUid } from '../backup/tasks/runner.js';
import { holdsLock, takeLock } from '../client/management/lock.js';
import { type DrRecord, isComplete } from '../protocol/dr-records.js';
import { DATABASE_LOCK_KEY } from '../protocol/system-keys.js';
import { Fault } from '../runtime/faults.js';
import { changeDr, drStatus, type DrStatus, hasAgent, openForWrites } from './control.js';
import { endFeed, existingFeed, newFeed, readFeed, saveFeed, startFeed } from './feed.js';
import { isUnderWay, type Pair, queue, readDr, reversed, saveDr, saveProgress, submit } from './state.js';
import { advanceVersion } from './versions.js';

const POLL_INTERVAL = 20;
/** A leap of the versions hides the agents until their next report. */
const AGENT_LIMIT = 2 * REPORT_INTERVAL;

export interface SwitchOptions {
  /** Go ahead without agents in both directions. */
  readonly force?: boolean;
  /** Called again and again while the destination is behind. */
  readonly waiting?: (status: DrStatus, sourceLocked: boolean) => void;
}

const interrupted = (tag: string) => new Fault(`The DR on tag \`${tag}' was aborted during the switch`);

export async function switchDr(pair: Pair, tag: string, options: SwitchOptions = {}): Promise<void> {
  const { dr, progress } = await drStatus(pair.destination, tag);
  if (dr?.state === 'completed') {
    const opposite = await command(pair.source, (txn) => readDr(txn, tag));
    if (opposite?.state === 'running' && opposite.uid === dr.successor) return;
  }
  if (!dr || !isUnderWay(dr)) throw new NotRunning(tag, 'DR');
  if (!isComplete(progress)) throw new Fault(`The DR on tag \`${tag}' is not yet a complete copy of its source`);
  if (dr.state === 'running') await drain(pair, dr, options);
  const { runtime } = pair.source.scope;
  runtime.reached('switch has stopped the copying');
  await advanceVersion(pair.destination);
  await reverse(pair, dr);
  runtime.reached('switch has started the reverse DR');
  await changeDr(pair.destination, dr, async (txn, now) => {
    if (now.state === 'completed') return;
    if (now.state !== 'switching') throw interrupted(tag);
    saveDr(txn, { ...now, state: 'completed' });
    await openForWrites(txn, now);
  });
}

async function checkAgents(pair: Pair): Promise<void> {
  const directions = { 'from the source to the destination': pair, 'for the reverse direction': reversed(pair) };
  for (const [name, direction] of Object.entries(directions)) {
    if ((await command(direction.destination, (txn) => txn.get(queue.pausedKey))) !== undefined) {
      throw new Fault(`The DR agents ${name} are paused. Resume them, or give --force`);
    }
    if (!(await hasAgent(direction, AGENT_LIMIT))) {
      throw new Fault(`No DR agent is running ${name}. Start one, or give --force`);
    }
  }
}

/** Leaves the source locked, the destination with all of it, and the DR `switching`. */
async function drain(pair: Pair, dr: DrRecord, { force, waiting }: SwitchOptions): Promise<void> {
  const { source, destination } = pair;
  const catchUp = async (sourceLocked: boolean) => {
    const version = await command(source, (txn) => txn.getReadVersion());
    for (; ; await source.scope.sleep(POLL_INTERVAL)) {
      const status = await drStatus(destination, dr.tag);
      if (status.dr?.uid !== dr.uid || status.dr.state !== 'running' || status.progress!.version >= version) return;
      waiting?.(status, sourceLocked);
    }
  };
  if (!(await command(source, (txn) => existingFeed(txn, dr))).successor) {
    if (!force) await checkAgents(pair);
    // The source stays writable until the agents have shown that they work, and have little left to do.
    await catchUp(false);
  }
  const successor = await lockSource(pair, dr);
  source.scope.runtime.reached('switch has locked the source');
  await catchUp(true);
  await changeDr(destination, dr, async (txn, now) => {
    if (now.successor === successor) return;
    if (now.state !== 'running') throw interrupted(dr.tag);
    if (!(await holdsLock(txn, now.uid))) throw new Fault('The destination has been unlocked: abort the DR');
    queue.removeAll(txn, now);
    saveDr(txn, { ...now, state: 'switching', successor });
  });
}

/** Gives the UID of the lock. One that was lifted is never taken again, since writes may have come in between. */
async function lockSource({ source, destination }: Pair, dr: DrRecord): Promise<string> {
  if (!isUnderWay(await changeDr(destination, dr, (_, now) => now))) throw interrupted(dr.tag);
  const successor = randomUid(source.scope.runtime);
  return command(source, async (txn) => {
    const feed = await existingFeed(txn, dr);
    if (feed.successor && (await holdsLock(txn, feed.successor))) return feed.successor;
    if ((await txn.get(DATABASE_LOCK_KEY)) !== undefined) {
      throw new Fault('The source database is locked, by another DR, a restore or the lock command');
    }
    takeLock(txn, successor);
    saveFeed(txn, { ...feed, successor });
    return successor;
  });
}

/** The two databases are equal and locked, so the reverse DR needs no first copy. */
async function reverse({ source, destination }: Pair, dr: DrRecord): Promise<void> {
  const { tag, ranges } = dr;
  const { uid, version } = await changeDr(destination, dr, async (txn, now) => {
    if (now.state !== 'switching' && now.state !== 'completed') throw interrupted(tag);
    const uid = now.successor!;
    const version =
      now.successorVersion ?? (await startFeed(txn, { ...newFeed({ tag, uid }), complete: true }, ranges));
    saveDr(txn, { ...now, successorVersion: version });
    return { uid, version };
  });
  await command(source, async (txn) => {
    const [opposite, feed, locked] = await Promise.all([readDr(txn, tag), readFeed(txn, dr.uid), holdsLock(txn, uid)]);
    if (locked && opposite?.uid === uid && opposite.state === 'running') return;
    if (!locked || !feed) {
      throw new Fault('The source has been unlocked during the switch, or is another database: abort the DR');
    }
    endFeed(txn, dr.uid);
    const successor: DrRecord = { tag, uid, ranges, state: 'running' };
    await submit(txn, successor);
    const seenAt = await txn.getReadVersion();
    saveProgress(txn, successor, { version, taken: version, step: 0, behind: 0, seenAt, logBytes: 0, rangeBytes: 0 });
  });
}
