import { rmSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { runSeeds } from '../../server/simulation/host/pool.js';
import { jobIn, plant, PLANTED_BUGS, ROOT } from '../../server/simulation/testing/planted-bugs.js';

const SEARCH_LIMIT = 300;

async function firstFailure(root, seeds, complaint = /./) {
  let failed;
  await runSeeds(
    jobIn(root),
    seeds,
    1,
    (outcome) => !(failed = complaint.test(outcome.failure ?? '') ? outcome : undefined),
  );
  return failed;
}

test.each(PLANTED_BUGS)(
  'the simulator catches: $name',
  async (bug) => {
    const copy = plant(bug);
    try {
      const seeds = Array.from({ length: SEARCH_LIMIT }, (_, i) => bug.seed + i * (bug.stride ?? 1));
      const caught = await firstFailure(copy, seeds, bug.complaint);
      // A crash of the patched program would prove nothing, nor would a seed that fails without the bug.
      expect(caught?.failure).toMatch(/^Violation: /);
      expect(await firstFailure(ROOT, [caught.seed])).toBeUndefined();
      if (caught.seed !== bug.seed)
        process.stderr.write(`To save time, remember seed ${caught.seed} for: ${bug.name}\n`);
    } finally {
      rmSync(copy, { recursive: true });
    }
  },
  1_800_000,
);

test('a patch that no longer fits is an error', () => {
  expect(() => plant({ ...PLANTED_BUGS[0], correct: 'no such code' })).toThrow('in 0 places');
});
