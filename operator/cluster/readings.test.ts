import { afterEach, beforeEach, expect, jest, test } from '@jest/globals';
import { Readings } from './readings.js';
import { World } from './testing/world.js';

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

const answer = (available) => ({ client: { database_status: { available, healthy: available } } });

/** Plays the controller, which asks for a refresh on each reading and whenever one falls due. */
function poll(read, awaiting) {
  const world = World.settled();
  const asked = [];
  const refresh = () => {
    const dueIn = readings.refresh(subject, awaiting);
    if (dueIn !== undefined) setTimeout(refresh, Math.ceil(dueIn));
  };
  const subject = world.picture();
  const readings = new Readings(async ({ metadata }) => read(asked[asked.push(metadata.name) - 1]), refresh);
  refresh();
  return { asked, subject, latest: () => readings.latest(subject) };
}

test.each([
  ['settled', true],
  ['broken for a long time', false],
])('a cluster that is %s is asked every 8 s', async (_what, available) => {
  const { asked } = poll(() => answer(available), !available);
  await jest.advanceTimersByTimeAsync(600_000);
  asked.length = 0;
  await jest.advanceTimersByTimeAsync(80_000);
  expect(asked).toHaveLength(10);
});

test.each([
  ['cannot be reached', () => Promise.reject(new Error('no route'))],
  ['is cut off from the others', () => answer(false)],
])('one pod that %s is no outage', async (_what, trouble) => {
  const troubled = new Set();
  const { asked, latest } = poll((pod) => (troubled.has(pod) ? trouble() : answer(true)), false);
  await jest.advanceTimersByTimeAsync(1);
  troubled.add(asked[0]);
  await jest.advanceTimersByTimeAsync(8000);
  expect(asked).toHaveLength(3);
  expect(latest()).toMatchObject({ status: answer(true), current: true });
});

test('a reading stops being evidence when a container restarts', async () => {
  const { subject, latest } = poll(() => answer(true), false);
  await jest.advanceTimersByTimeAsync(1);
  subject.pods[0].status.containerStatuses[0].restartCount = 1;
  expect(latest().current).toBe(false);
});
