// How long after its acknowledgement a commit can be read in a DR's destination, at a steady rate of commits.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { spawnTethered } from '../../server/monitor/tether.js';
import type { Client } from '../support/apple-client.js';
import { eventually } from '../support/eventually.js';
import { repositoryRoot } from '../support/tools.js';
import { load, WORKLOADS } from './workloads.js';

export const COMMITS_PER_SECOND = 1000;
const POLL_INTERVAL = 10;
const WARM_UP_SECONDS = 2;
const LATEST = 'latest';

export interface DrSetup {
  fdb: Client;
  /** Cluster files. Both databases must be empty. */
  source: string;
  destination: string;
  /** A folder with `fdbdr` and `dr_agent`. Without it they are ours, as built. */
  programs?: string;
}

/** A versionstamp in hex, and when it was seen. */
interface Sighting {
  stamp: string;
  time: number;
}

/** Starts commits on time, however long earlier ones take. Each reads a row, writes one, and stamps `LATEST`. */
async function commitSteadily(db, seconds: number): Promise<Sighting[]> {
  const commit = async () => {
    const stamp = await db.doTn(async (tn) => {
      await WORKLOADS.serial.transaction(tn);
      tn.setVersionstampPrefixedValue(LATEST, '');
      return tn.getVersionstamp();
    });
    return { time: performance.now(), stamp: (await stamp.promise).toString('hex') };
  };
  const commits = [];
  for (const start = performance.now(); commits.length < seconds * COMMITS_PER_SECOND; await sleep(1)) {
    const due = Math.min(seconds, (performance.now() - start) / 1000) * COMMITS_PER_SECOND;
    while (commits.length < due) commits.push(commit());
  }
  return Promise.all(commits);
}

/** The rate that was reached, and each commit's lag in milliseconds. It includes the reader's own delay. */
async function measureLag(source, destination, seconds: number) {
  const start = performance.now();
  let commits: Sighting[] | undefined;
  let rate = 0;
  const write = async () => {
    const all = await commitSteadily(source, seconds);
    rate = (all.length * 1000) / (performance.now() - start);
    commits = all.sort((a, b) => (a.stamp < b.stamp ? -1 : 1));
  };
  const seen: Sighting[] = [];
  const read = async () => {
    do {
      await sleep(POLL_INTERVAL);
      const value = await destination.doTn((tn) => tn.get(LATEST), { read_lock_aware: true });
      seen.push({ time: performance.now(), stamp: value?.toString('hex') ?? '' });
    } while (!commits || seen.at(-1).stamp < commits.at(-1).stamp);
  };
  await Promise.all([write(), read()]);
  let next = 0;
  const lags = commits.map(({ stamp, time }) => {
    while (seen[next].stamp < stamp) next++;
    return Math.max(0, seen[next].time - time);
  });
  return { rate, lags };
}

/** Runs one agent, and waits for the first copy before it measures. */
export async function timeDr({ fdb, source, destination, programs }: DrSetup, runs: number, seconds: number) {
  const commandLine = (name: string, ...args: string[]): [string, string[]] => {
    const words = [...args, '-s', source, '-d', destination];
    const built = join(repositoryRoot, 'dist', 'server', 'dr', `${name}.js`);
    return programs ? [join(programs, name), words] : [process.execPath, [built, ...words]];
  };
  const fdbdr = async (command: string) => (await promisify(execFile)(...commandLine('fdbdr', command))).stdout;
  const agent = spawnTethered(...commandLine('dr_agent'), { stdio: 'ignore' });
  const [from, to] = [fdb.open(source), fdb.open(destination)];
  try {
    await load(from);
    await fdbdr('start');
    await eventually('the first copy is complete', async () => (await fdbdr('status')).includes('is a complete copy'));
    await measureLag(from, to, WARM_UP_SECONDS);
    const results = [];
    for (let i = 0; i < runs; i++) results.push(await measureLag(from, to, seconds));
    return { rates: results.map(({ rate }) => rate), lags: results.flatMap(({ lags }) => lags) };
  } finally {
    for (const db of [from, to]) db.close();
    if (agent.kill('SIGKILL')) await once(agent, 'exit');
  }
}
