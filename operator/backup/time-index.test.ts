import { expect, test } from '@jest/globals';
import { extendIndex, versionAt } from './time-index.js';

const START = Date.parse('2030-01-01T00:00:00.700Z');

/** An outage from 1000 s to 1300 s, and a recovery at 2000 s that skips 100 million versions. */
const trueVersion = (second) => 1e6 * (second - Math.min(Math.max(second - 1000, 0), 300) + (second >= 2000 ? 100 : 0));
const pointAt = (second) => ({
  version: trueVersion(second),
  time: new Date(START + second * 1000).toISOString().replace('.700', ''),
});

let index = [];
for (let second = 10; second <= 3000; second += 10) {
  if (second <= 1000 || second > 1300) index = extendIndex(index, pointAt(0), pointAt(second));
}

test('it keeps only the ends, and the points on each side of an outage or a jump', () => {
  expect(index).toEqual([0, 1000, 1310, 1990, 2000, 3000].map(pointAt));
  expect(extendIndex(index, pointAt(2500), pointAt(3010))).toEqual([2500, 3010].map(pointAt));
});

test('a time never gives a version from after it, and away from a disturbance one at most 4 s older', () => {
  for (let second = 0; second < 2999; second++) {
    const early = trueVersion(second) - versionAt(index, START + second * 1000);
    expect(early).toBeGreaterThanOrEqual(0);
    if (second < 1000 || second > 2000) expect(early).toBeLessThanOrEqual(4e6);
  }
  expect([-5, 3005].map((second) => versionAt(index, START + second * 1000))).toEqual([undefined, undefined]);
});
