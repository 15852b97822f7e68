import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { BUSY_BYTES, PATIENCE, Reclaimer } from './reclaimer.js';

/** Has the ranges `a` and `b` to give back. Each period and each compaction lasts until the test ends it. */
function start() {
  const begun = [];
  const ends = {};
  const until = (name) => new Promise((resolve) => (ends[name] = resolve));
  const reclaimer = new Reclaimer(
    ({ begin }) => (begun.push(begin), until('compaction')),
    () => until('period'),
  );
  for (const begin of 'ab') reclaimer.add({ begin, end: `${begin}~` });
  const end = (name) => (ends[name](), turn());
  const period = (bytes) => reclaimer.admit(bytes).then(() => end('period'));
  return { reclaimer, begun, end, period };
}

test('ranges wait for a lull in the writes, and are then compacted one after the other', async () => {
  const { begun, end, period } = start();
  await period(BUSY_BYTES);
  expect(begun).toEqual([]);
  await period(BUSY_BYTES - 1);
  expect(begun).toEqual(['a']);
  await end('compaction');
  expect(begun).toEqual(['a', 'b']);
});

test('without a lull, overdue ranges are compacted one in each period', async () => {
  const { begun, end, period } = start();
  for (let i = 1; i < PATIENCE; i++) await period(BUSY_BYTES);
  expect(begun).toEqual([]);
  await period(BUSY_BYTES);
  await end('compaction');
  expect(begun).toEqual(['a']);
  await period(BUSY_BYTES);
  expect(begun).toEqual(['a', 'b']);
});

test('writes go on during a compaction until they are heavy, and then wait for it and put off the next', async () => {
  const { reclaimer, begun, end, period } = start();
  await period(0);
  await reclaimer.admit(BUSY_BYTES - 1);
  await reclaimer.admit(1);
  const held = reclaimer.admit(1).then(() => 'admitted');
  expect(await Promise.race([held, turn('waiting')])).toBe('waiting');
  await end('compaction');
  expect(await held).toBe('admitted');
  expect(begun).toEqual(['a']);
});
