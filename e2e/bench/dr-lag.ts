// How long after its acknowledgement a commit can be read in a DR's destination, at a steady rate of commits.
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../support/eventually.js';
import type { Contender } from './contenders.js';
import { Deployment } from './deployment.js';
import { type Pace, percentile } from './measure.js';
import type { Figure } from './report.js';
import { load, workloads } from './workloads.js';

const COMMITS_PER_SECOND = 1000;
const POLL_INTERVAL = 10;
const WARM_UP_SECONDS = 2;
const LATEST = 'latest';

const { serial } = workloads();

/** A versionstamp in hex, and when it was seen. */
interface Sighting {
  stamp: string;
  time: number;
}

/** Starts commits on time, however long earlier ones take. Each reads a row, writes one, and stamps `LATEST`. */
async function commitSteadily(db, seconds: number): Promise<Sighting[]> {
  const commit = async () => {
    const stamp = await db.doTn(async (tn) => {
      await serial.transaction(tn);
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
async function timeDr(source: Deployment, destination: Deployment, { runs, seconds }: Pace): Promise<Figure[]> {
  const pair = ['-s', source.clusterFile, '-d', destination.clusterFile];
  const fdbdr = (command: string) => source.run('fdbdr', command, ...pair);
  source.addAgent('dr_agent', ...pair);
  await load(source.db);
  await fdbdr('start');
  await eventually('the first copy is complete', async () => (await fdbdr('status')).includes('is a complete copy'));
  await measureLag(source.db, destination.db, WARM_UP_SECONDS);
  const results = [];
  for (let i = 0; i < runs; i++) results.push(await measureLag(source.db, destination.db, seconds));
  const latencies = results.flatMap(({ lags }) => lags);
  return [
    { name: `commits a second, of ${COMMITS_PER_SECOND}`, values: results.map(({ rate }) => rate) },
    { name: 'longest lag, ms', values: results.map(({ lags }) => percentile(lags, 1)), latencies },
  ];
}

export const drLag = (contender: Contender, pace: Pace) =>
  Deployment.use(contender, 'single', (source) =>
    Deployment.use(contender, 'single', (destination) => timeDr(source, destination, pace)),
  );
