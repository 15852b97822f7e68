import { afterEach, expect, jest, test } from '@jest/globals';
import { Pacer } from './pacer.js';

afterEach(() => void jest.useRealTimers());

test('tasks that come together start apart, and one that comes alone starts at once', () => {
  jest.useFakeTimers({ now: 0 });
  const pacer = new Pacer(20);
  const starts = [];
  const start = (name) => pacer.start(() => starts.push(`${name} ${Date.now()}`));
  ['a', 'b', 'c'].forEach(start);
  jest.advanceTimersByTime(1000);
  start('d');
  expect(starts).toEqual(['a 0', 'b 20', 'c 40', 'd 1000']);
});
