import { expect, test } from '@jest/globals';
import { runSeeds } from '../../server/simulation/host/pool.js';
import { FAILED_SEEDS } from '../../server/simulation/testing/failed-seeds.js';
import { jobIn, ROOT } from '../../server/simulation/testing/planted-bugs.js';

test('every seed that ever failed passes', async () => {
  const outcomes = [];
  await runSeeds(jobIn(ROOT), FAILED_SEEDS, 1, ({ seed, failure }) => outcomes.push({ seed, failure }) > 0);
  expect(outcomes).toEqual(FAILED_SEEDS.map((seed) => ({ seed })));
}, 600_000);
