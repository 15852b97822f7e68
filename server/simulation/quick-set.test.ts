import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from '@jest/globals';
import { runSeeds } from './host/pool.js';
import { jobIn, ROOT } from './testing/planted-bugs.js';

const FIRST_SEEDS = [1, 2, 3, 4, 5, 6];

async function outcomesOf(seeds) {
  const outcomes = [];
  await runSeeds(jobIn(ROOT), seeds, 1, (outcome) => outcomes.push(outcome) > 0);
  return outcomes;
}

test('the first seeds pass', async () => {
  const outcomes = await outcomesOf(FIRST_SEEDS);
  expect(outcomes.map(({ seed, failure }) => ({ seed, failure }))).toEqual(FIRST_SEEDS.map((seed) => ({ seed })));
}, 600_000);

test('a seed repeats exactly: alone or after another, quiet or verbose', async () => {
  const program = join(ROOT, 'dist/bin/fdbserver.js');
  const { stdout } = await promisify(execFile)(process.execPath, [program, '-r', 'simulation', '-s', '3', '--verbose']);
  const [other, same] = await outcomesOf([2, 3]);
  expect(stdout).toMatch(/^ +\d+\.\d{4} db\d+:4500 +info +WorkerStarted /m);
  expect(stdout.trimEnd().split('\n').at(-1)).toBe(`Digest: ${same.digest}`);
  expect(other.digest).not.toBe(same.digest);
}, 600_000);
