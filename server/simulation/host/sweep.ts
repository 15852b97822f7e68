// `npm run simulate`
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { Command, InvalidArgumentError } from 'commander';
import { runSeeds } from './pool.js';
import { findRarePaths } from './rare-paths.js';

const PROGRESS_INTERVAL = 100;
const FAILURE_LINES = 4;

const atLeast = (least: number) => (text: string) => {
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw new InvalidArgumentError(`It must be a whole number of at least ${least}.`);
};

const { from, count, jobs, bail } = new Command('npm run simulate --')
  .description('Runs the simulator on a range of seeds, and reports the failures and the rare paths never reached.')
  .option('--from <seed>', 'the first seed', atLeast(0), 1)
  .option('--count <seeds>', 'how many seeds', atLeast(1), 1000)
  .option('--jobs <processes>', 'how many at a time', atLeast(1), availableParallelism())
  .option('--bail', 'stop at the first failure')
  .parse()
  .opts<{ from: number; count: number; jobs: number; bail?: boolean }>();

function* seeds() {
  for (let i = 0; i < count; i++) yield from + i;
}

const unreached = new Set(findRarePaths(fileURLToPath(new URL('../..', import.meta.url))));
const rarePaths = unreached.size;
const failed: number[] = [];
const cpuTimes: number[] = [];
let done = 0;
let virtualHours = 0;

await runSeeds(new URL('job.js', import.meta.url), seeds(), jobs, (outcome) => {
  const { seed, failure, cpuSeconds, virtualSeconds = 0, covered = [] } = outcome;
  for (const path of covered) unreached.delete(path);
  if (cpuSeconds !== undefined) cpuTimes.push(cpuSeconds);
  virtualHours += virtualSeconds / 3600;
  if (failure) {
    failed.push(seed);
    console.log(`Seed ${seed} FAILED: ${failure.split('\n', FAILURE_LINES).join('\n')}`);
  }
  if (++done % PROGRESS_INTERVAL === 0 && done < count)
    console.log(`${done} of ${count} seeds, ${failed.length} failed`);
  return !(failure && bail);
});

cpuTimes.sort((a, b) => a - b);
const cpuAt = (share: number) => `${cpuTimes[Math.floor(share * (cpuTimes.length - 1))]?.toFixed(2) ?? '?'} s`;
console.log(`Rare paths reached: ${rarePaths - unreached.size} of ${rarePaths}`);
for (const path of unreached) console.log(`  never reached: ${path}`);
console.log(`CPU for a seed: median ${cpuAt(0.5)}, 95th percentile ${cpuAt(0.95)}, most ${cpuAt(1)}`);
console.log(`${done - failed.length} of ${done} seeds passed, in ${virtualHours.toFixed(1)} virtual hours`);
if (failed.length > 0) {
  console.log(`Failed: ${failed.sort((a, b) => a - b).join(' ')}`);
  console.log(`To see one: node dist/bin/fdbserver.js -r simulation -s ${failed[0]} --verbose`);
  process.exitCode = 1;
}
