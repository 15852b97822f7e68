// The commands of fdbdr.
import { NotRunning } from '../../backup/capture/control.js';
import { keyRanges, tagName, wholeNumber } from '../../backup/host/arguments.js';
import { print, type Program, type Session, warn } from '../../backup/host/program.js';
import { command, setPaused } from '../../backup/jobs.js';
import { isComplete } from '../../protocol/dr-records.js';
import type { KeyRange } from '../../runtime/bytes.js';
import { Fault, TimedOut } from '../../runtime/faults.js';
import { abortDestination, abortSource, drStatus, type DrStatus, hasAgent, leaveSource, startDr } from '../control.js';
import { readFeed } from '../feed.js';
import { type Pair, queue } from '../state.js';
import { switchDr } from '../switch.js';
import { DESTINATION_FLAG, type PairFlags, SOURCE_FLAG } from './flags.js';
import { type SourceView, statusText } from './status-text.js';

/** How long each command waits for what may be missing. */
const LIMITS = { agentAtStart: 2000, sourceAtStatus: 3000, sourceAtAbort: 10_000 };

interface Flags extends PairFlags {
  readonly tagname: string;
  readonly keys?: readonly KeyRange[];
  readonly errorlimit: number;
  readonly force?: boolean;
  readonly dstonly?: boolean;
}

const connect = async (session: Session, flags: PairFlags): Promise<Pair> => ({
  source: await session.connect(flags.source),
  destination: await session.connect(flags.destination),
});

async function start(session: Session, flags: Flags): Promise<void> {
  const pair = await connect(session, flags);
  await startDr(pair, flags.tagname, flags.keys ?? []);
  const but = (await hasAgent(pair, LIMITS.agentAtStart)) ? '' : ' but no DR agents are responding';
  print(`The DR on tag \`${flags.tagname}' was successfully submitted${but}.`);
}

async function status(session: Session, flags: Flags): Promise<void> {
  const { cluster } = await session.open(flags.source);
  const found = await drStatus(await session.connect(flags.destination), flags.tagname);
  const look = (scope: Session['scope']) =>
    command({ scope, cluster }, async (txn): Promise<SourceView> => {
      const feed = await readFeed(txn, found.dr!.uid);
      return { version: await txn.getReadVersion(), knowsDr: !!feed, lockedBySwitch: !!feed?.successor };
    });
  const source = found.dr?.state === 'running' ? await session.scope.attempt(look, LIMITS.sourceAtStatus) : undefined;
  print(statusText(found, source, flags.errorlimit));
}

async function switchOver(session: Session, flags: Flags): Promise<void> {
  const waiting = ({ errors, paused }: DrStatus, locked: boolean) => {
    let note = errors.length > 0 ? ` Last error: ${errors.at(-1)!.message}` : '';
    if (paused) note = ' The agents are paused.';
    session.progress(
      `Waiting for the destination to catch up. The source is ${locked ? '' : 'not yet '}locked.${note}`,
    );
  };
  await switchDr(await connect(session, flags), flags.tagname, { force: flags.force, waiting });
  print(`The DR on tag \`${flags.tagname}' was successfully switched.`);
}

async function abort(session: Session, flags: Flags): Promise<void> {
  const { tagname: tag, dstonly } = flags;
  if (!dstonly && !flags.source) throw new Fault('Give the source with -s, or --dstonly to leave it alone');
  const source = dstonly ? undefined : await session.open(flags.source);
  const destination = await session.connect(flags.destination);
  const dr = await abortDestination(destination, tag);
  if (dr.feedLeft && !source) throw new NotRunning(tag, 'DR');
  if (dr.state === 'running' && !isComplete((await drStatus(destination, tag)).progress)) {
    warn('WARNING: The first copy was not complete. The destination holds only a part of the keys.');
  }
  if (!source) await leaveSource(destination, dr);
  else {
    try {
      const known = await session.scope.within(LIMITS.sourceAtAbort, (scope) =>
        abortSource({ source: { ...source, scope }, destination: { ...destination, scope } }, dr),
      );
      if (!known && dr.state === 'running') {
        warn('WARNING: The source does not know this DR. If it is the wrong database, abort again with the right one.');
      }
    } catch (error) {
      if (!(error instanceof TimedOut)) throw error;
      warn(
        'WARNING: The source does not answer. If it comes back, abort again, or it will go on collecting mutations.',
      );
    }
  }
  print(`The DR on tag \`${tag}' was successfully aborted.`);
}

export function addDrCommands(program: Program): void {
  const onDestination = (name: string, summary: string) =>
    program.root
      .command(name)
      .description(summary)
      .requiredOption(...DESTINATION_FLAG);
  const tagFlag = ['-t, --tagname <TAG>', 'names the DR', tagName, 'default'] as const;
  const onPair = (name: string, summary: string) =>
    onDestination(name, summary)
      .requiredOption(...SOURCE_FLAG)
      .option(...tagFlag);

  program.define<Flags>(
    onPair('start', 'Lock an empty destination, and start to copy the source into it').option(
      '-k, --keys <RANGE>',
      "'BEGIN END'; repeatable (default: all keys)",
      keyRanges,
    ),
    start,
  );
  program.define<Flags>(
    onPair('status', "Show a DR's state, lag and errors").option(
      '-e, --errorlimit <COUNT>',
      'errors to show',
      wholeNumber,
      10,
    ),
    status,
  );
  program.define<Flags>(
    onPair('switch', 'Make the destination the source, and the source its copy').option(
      '-f, --force',
      'even without agents in both directions',
    ),
    switchOver,
  );
  program.define<Flags>(
    onDestination('abort', 'End a DR and unlock its destination')
      .option(...SOURCE_FLAG)
      .option(...tagFlag)
      .option('--dstonly', 'leave the source alone; it goes on collecting mutations')
      .option('--cleanup', 'give up on a source that does not answer (always so here)'),
    abort,
  );
  for (const [name, summary] of [
    ['pause', "Pause the destination's agents; mutations pile up in the source meanwhile"],
    ['resume', "Resume the destination's agents"],
  ] as const) {
    program.define<Flags>(onDestination(name, summary).option(...SOURCE_FLAG), async (session, { destination }) => {
      await setPaused(await session.connect(destination), name === 'pause', queue);
      print(`All DR agents have been ${name}d.`);
    });
  }
}
