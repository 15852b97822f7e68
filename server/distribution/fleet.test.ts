import { expect, test } from '@jest/globals';
import { DEFAULT_KNOBS } from '../protocol/knobs.js';
import { assessFleet } from './fleet.js';

const placed = (n) => ({ address: `10.0.0.${n}:4500`, locality: { processid: `p${n}`, zoneid: `z${n}` } });
const worker = (n, processClass = 'storage', storage = [{ id: n, state: 'running' }]) => ({
  ...placed(n),
  processClass,
  storage,
});

/** Servers 1 and 2 are listed. Gives the state of the first, and the addresses that need a server. */
function assess(workers, { stalled = 0, ...settings } = {}) {
  const configuration = { redundancyMode: 'double', storageEngine: 'ssd' };
  const running = (tag) =>
    workers.some(({ storage }) => storage.some(({ id, state }) => id === tag && state === 'running'));
  const seen = {
    settings: { configuration, excluded: [], failed: [], classes: {}, ...settings },
    workers,
    wallTime: 1000,
    report: (tag) => (running(tag) ? { space: { freeBytes: 1e10, totalBytes: 1e10 } } : undefined),
    stalledFor: (tag) => (tag === 1 ? stalled : 0),
  };
  const { servers, vacancies } = assessFleet(
    [1, 2].map((tag) => ({ tag, engine: 'ssd', ...placed(tag) })),
    seen,
    DEFAULT_KNOBS,
  );
  const state = ['up', 'lost', 'leaving'].filter((flag) => servers.get(1)[flag]).join(' ');
  return [state, vacancies.map(({ locality }) => locality.processid).join(' ')];
}

const BOTH = [worker(1), worker(2)];
const SPARE_LOG = worker(3, 'log', []);

test.each([
  ['healthy, with a new process', [...BOTH, worker(3, 'unset', [])], {}, ['up', 'p3']],
  ['away for a while', [worker(2), SPARE_LOG], { stalled: 30_000 }, ['', '']],
  ['away for long, so a log process stands in', [worker(2), SPARE_LOG], { stalled: 61_000 }, ['lost', 'p3']],
  [
    'away for long in maintenance',
    [worker(2)],
    { stalled: 61_000, maintenance: { zone: 'z1', until: 2000 } },
    ['', ''],
  ],
  ['maintenance has run out', [worker(2)], { stalled: 61_000, maintenance: { zone: 'z1', until: 999 } }, ['lost', '']],
  ['answering but stuck', BOTH, { stalled: 61_000 }, ['lost', 'p1']],
  ['damaged', [worker(1, 'storage', [{ id: 1, state: 'damaged' }]), worker(2)], {}, ['lost', 'p1']],
  ['its files are gone', [worker(1, 'storage', []), worker(2)], { stalled: 9000 }, ['lost', 'p1']],
  ['excluded', BOTH, { excluded: ['10.0.0.1'] }, ['up leaving', '']],
  ['excluded while away', [worker(2)], { excluded: ['locality_zoneid:z1'] }, ['leaving', '']],
  ['marked as failed', BOTH, { failed: ['10.0.0.1:4500'] }, ['lost leaving', '']],
  [
    'another engine',
    BOTH,
    { configuration: { redundancyMode: 'double', storageEngine: 'memory' } },
    ['up leaving', 'p1 p2'],
  ],
])('%s', (_, workers, situation, expected) => {
  expect(assess(workers, situation)).toEqual(expected);
});
