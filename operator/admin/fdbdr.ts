/** fdbdr's command lines and replies. Its status has no JSON, so its text is read. */
import type { KeyRange } from '../api/key-ranges.js';
import { LIST_CLAIMS, REMOVE_CLAIMS } from './dr-side.js';
import { rangeFlags } from './keys.js';
import { refusedWith, type Tool } from './tools.js';

const ASK_SECONDS = 15;
export const CHANGE_SECONDS = 60;

/** One direction. `from` and `to` are cluster files. */
export interface Route {
  readonly from: string;
  readonly to: string;
  readonly tag: string;
  readonly ranges: readonly KeyRange[];
}

const STATES = {
  none: /^No previous backups found/m,
  submitted: /^The DR .* is NOT a complete copy .*\(just started\)/m,
  copying: /^The DR .* is NOT a complete copy/m,
  complete: /^The DR .* is a complete copy/m,
  /** Ended by a switch, with nothing left to copy. */
  switched: /^The previous DR .* completed at version/m,
  aborting: /^The previous DR .* has been partially aborted/m,
  aborted: /^The previous DR .* (has been aborted|has errored)/m,
};

/** The last DR into a database. Pausing holds for all tags. */
export interface Feed {
  readonly state: keyof typeof STATES;
  readonly paused: boolean;
  readonly lagSeconds?: number;
  readonly error?: string;
}

export const isLive = ({ state }: Feed): boolean => ['submitted', 'copying', 'complete', 'aborting'].includes(state);

const fdbdr = (tool: Tool, seconds: number, verb: string, { from, to }: Route, ...flags: string[]) =>
  tool({ words: ['fdbdr', verb, '-s', from, '-d', to, ...flags], seconds });

/** The state is kept in `to`, and `from` gives only the lag. So with `to` on both ends, no source is needed. */
export async function readFeed(tool: Tool, route: Route): Promise<Feed> {
  const output = await fdbdr(tool, ASK_SECONDS, 'status', route, '-t', route.tag);
  const state = (Object.keys(STATES) as Feed['state'][]).find((each) => STATES[each].test(output));
  if (!state || /^WARNING: Could not fetch/m.test(output)) {
    throw new Error(`fdbdr status has an unexpected form: ${output.trim().slice(0, 300)}`);
  }
  const lag = route.from === route.to ? undefined : /^The DR is (-?[\d.]+) seconds behind/m.exec(output)?.[1];
  return {
    state,
    paused: /^All DR agents have been paused/m.test(output),
    lagSeconds: lag === undefined ? undefined : Math.max(Number(lag), 0),
    error: /^WARNING: Some DR agents have reported issues.*\n +(.*)/m.exec(output)?.[1]?.slice(0, 600),
  };
}

export async function start(tool: Tool, route: Route): Promise<void> {
  try {
    await fdbdr(tool, CHANGE_SECONDS, 'start', route, '-t', route.tag, ...rangeFlags(route.ranges));
  } catch (error) {
    // It also fails when it has started one, and no agent has answered yet.
    if (!isLive(await readFeed(tool, route))) throw error;
  }
}

/**
 * Gives false if it has done nothing, as it does until agents of both directions have reported.
 * `resume` is for one that was cut short, which leaves both sides locked.
 */
export async function switchOver(tool: Tool, route: Route, { resume = false } = {}): Promise<boolean> {
  const flags = ['-t', route.tag, ...rangeFlags(route.ranges), ...(resume ? ['-f'] : [])];
  try {
    await fdbdr(tool, CHANGE_SECONDS, 'switch', route, ...flags);
    return true;
  } catch (error) {
    if (!resume && refusedWith(error, /An error was encountered during submission/)) return false;
    throw error;
  }
}

/** Unlocks `to`. With `to` on both ends it leaves the source alone, which then goes on collecting its mutations. */
export async function abort(tool: Tool, route: Route): Promise<void> {
  await fdbdr(
    tool,
    CHANGE_SECONDS,
    'abort',
    route,
    '-t',
    route.tag,
    route.from === route.to ? '--dstonly' : '--cleanup',
  );
}

export async function setPaused(tool: Tool, route: Route, paused: boolean): Promise<void> {
  await fdbdr(tool, ASK_SECONDS, paused ? 'pause' : 'resume', route);
}

/** One that is less far behind may have agents at work. */
const IDLE_SECONDS = 10;

/**
 * Makes a source stop collecting for a DR whose destination has gone its own way. Says why, if it cannot yet.
 * The only tool for it picks by age, so it is used only once no backup or other DR could be picked.
 */
export async function stopCollecting(tool: Tool, clusterFile: string): Promise<string | undefined> {
  const cleanup = (...flags: string[]) =>
    tool({ words: ['fdbbackup', 'cleanup', '-C', clusterFile, ...flags], seconds: ASK_SECONDS });
  const readers = [...(await cleanup()).matchAll(/Found (an? .*?) is (-?[\d.]+) hours behind/g)].map(
    ([, what, hours]) => ({
      isDR: what === 'a DR that',
      seconds: Number(hours) * 3600,
    }),
  );
  const [ours, another] = readers.filter(({ isDR }) => isDR);
  if (!ours) return undefined;
  if (another) return 'it has several DRs; end the right one with `fdbbackup cleanup`';
  const limit = Math.floor(ours.seconds) - 1;
  if (limit < IDLE_SECONDS) return 'waiting until its DR has been idle for a while';
  if (readers.some((each) => each !== ours && each.seconds + 2 * ASK_SECONDS > limit)) {
    return 'waiting until its backups are well ahead of its DR; resume any that is paused';
  }
  const output = await cleanup('--delete-data', '--min-cleanup-seconds', String(limit));
  return /^Successfully removed/m.test(output) ? undefined : 'its DR is still being read';
}

/** For a database that is a copy of another, and has no backup running: nobody will ever take what it collects. */
export async function forgetReplications(tool: Tool): Promise<void> {
  const run = (...words: string[]) => tool({ words, clusterFlag: '-C', seconds: CHANGE_SECONDS });
  if (!/^`/m.test(await run('fdbcli', '--exec', LIST_CLAIMS))) return;
  const cleanup = () => run('fdbbackup', 'cleanup', '--delete-data', '--min-cleanup-seconds', '0');
  while (/^Successfully removed/m.test(await cleanup()));
  await run('fdbcli', '--exec', REMOVE_CLAIMS);
}
