import { afterEach, beforeEach, expect, jest, test } from '@jest/globals';
import { WorkQueue } from './work-queue.js';

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

function queueOf(work) {
  const runs = [];
  const errors = [];
  const queue = new WorkQueue(
    async (key) => work(key, runs.push(key)),
    (_key, error) => errors.push(error),
  );
  return { queue, runs, errors };
}

test('keys that hang soon give up their places, and are not run twice at once', async () => {
  const { queue, runs } = queueOf((key) => (key === 'good' ? undefined : new Promise(() => {})));
  for (let round = 0; round < 3; round++) {
    for (let n = 0; n < 24; n++) queue.add(`stuck-${n}`);
    queue.add('good');
    await jest.advanceTimersByTimeAsync(round === 0 ? 3100 : 100);
  }
  expect(runs.filter((key) => key === 'good')).toHaveLength(3);
  expect(runs).toHaveLength(27);
});

test('a flood of keys runs eight at a time, and an urgent key waits for none of them', async () => {
  const { queue, runs } = queueOf(() => new Promise((resolve) => setTimeout(resolve, 100)));
  for (let n = 0; n < 100; n++) queue.add(`key-${n}`);
  await jest.advanceTimersByTimeAsync(10);
  expect(runs).toHaveLength(8);
  queue.add('key-99', { urgent: true });
  queue.add('key-98');
  await jest.advanceTimersByTimeAsync(10);
  expect(runs.slice(8)).toEqual(['key-99']);
  await jest.advanceTimersByTimeAsync(2000);
  expect(runs).toHaveLength(100);
  expect(new Set(runs).size).toBe(100);
});

test('the more runs hang, the more slowly others join them, but an urgent one starts at once', async () => {
  const { queue, runs } = queueOf(() => new Promise(() => {}));
  for (let n = 0; n < 200; n++) queue.add(`key-${n}`);
  await jest.advanceTimersByTimeAsync(10_000);
  expect(runs).toHaveLength(48);
  queue.add('key-199', { urgent: true });
  await jest.advanceTimersByTimeAsync(10);
  expect(runs.at(-1)).toBe('key-199');
});

test('changes during a run cause one more', async () => {
  const { queue, runs } = queueOf((key, count) => {
    if (count === 1) for (let n = 0; n < 5; n++) queue.add(key);
  });
  queue.add('a');
  await jest.advanceTimersByTimeAsync(10_000);
  expect(runs).toEqual(['a', 'a']);
});

test('a failing key is retried ever more slowly, and no storm of changes speeds it beyond once a second', async () => {
  const { queue, runs, errors } = queueOf(() => Promise.reject(new Error('no')));
  queue.add('a');
  await jest.advanceTimersByTimeAsync(60_000);
  expect(errors.length).toBeGreaterThanOrEqual(12);
  expect(errors.length).toBeLessThanOrEqual(14);
  runs.length = 0;
  setInterval(() => queue.add('a'), 10);
  await jest.advanceTimersByTimeAsync(5000);
  expect([5, 6]).toContain(runs.length);
});

test('a key comes back when it asks to, until the queue stops', async () => {
  const { queue, runs } = queueOf(() => 1000);
  queue.add('a');
  await jest.advanceTimersByTimeAsync(2500);
  await queue.stop();
  queue.add('b');
  await jest.advanceTimersByTimeAsync(5000);
  expect(runs).toEqual(['a', 'a', 'a']);
});
