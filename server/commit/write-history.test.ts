import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { WriteHistory } from './write-history.js';

const key = fc.string({ unit: fc.constantFrom('\0', 'a', 'b', 'c'), maxLength: 3 });
const range = fc
  .tuple(key, key)
  .map((ends) => ends.sort())
  .map(([begin, end]) => ({ begin, end: `${end}\0` }));
const conflictSet = fc.record({ keys: fc.array(key, { maxLength: 3 }), ranges: fc.array(range, { maxLength: 1 }) });
const asRanges = ({ keys, ranges }) => [...ranges, ...keys.map((each) => ({ begin: each, end: `${each}\0` }))];
const overlap = (a, b) => asRanges(a).some((x) => asRanges(b).some((y) => x.begin < y.end && y.begin < x.end));

test.each([5, 1000])('with periods of %i writes, finds the conflicts that comparing with every write finds', (size) => {
  const window = 40;
  const step = fc.record({
    leap: fc.integer({ min: 1, max: 4 }),
    writes: conflictSet,
    checks: fc.array(fc.tuple(conflictSet, fc.nat(window)), { maxLength: 30, size: 'max' }),
  });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 50, size: 'max' }), (steps) => {
      const history = new WriteHistory(100, window, size);
      const all = [];
      const wrong = [];
      let version = 100;
      for (const { leap, writes, checks } of steps) {
        const oldest = history.advance((version += leap));
        expect(oldest).toBe(Math.max(100, version - window));
        for (const [reads, age] of checks) {
          const since = Math.max(oldest, version - age);
          const conflicts = all.some((write) => write.version > since && overlap(write.writes, reads));
          if (history.changedSince(reads, since) !== conflicts) wrong.push({ reads, since });
        }
        history.add(writes, version);
        all.push({ version, writes });
      }
      expect(wrong).toEqual([]);
    }),
    { seed: 1, numRuns: 25 },
  );
});
