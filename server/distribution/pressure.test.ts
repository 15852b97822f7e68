import { expect, test } from '@jest/globals';
import { DEFAULT_KNOBS } from '../protocol/knobs.js';
import { computeLimits } from './pressure.js';

const { targetStorageQueueBytes: QUEUE, targetStorageLagVersions: LAG } = DEFAULT_KNOBS;
const ROOMY = { freeBytes: 1e10, totalBytes: 1e11 };
const FULL = { freeBytes: 99e6, totalBytes: 1e11 };

function limits(servers, spareZones = 0, log = {}) {
  const storage = servers.map((each, id) => ({
    id,
    zone: `z${id}`,
    queueBytes: 0,
    lagVersions: 0,
    space: ROOMY,
    ...each,
  }));
  const logs = [{ id: 9, unsyncedBytes: 0, space: ROOMY, ...log }];
  return computeLimits({ storage, logs, spareZones, startedPerSecond: 1000 }, DEFAULT_KNOBS);
}

test('the rate may grow below the target, holds at it, and stops well above it; batch work gives way first', () => {
  const rates = (kind) =>
    [0.3, 0.6, 0.8, 1, 1.5].map((share) => limits([{ queueBytes: share * QUEUE }])[kind].transactionsPerSecond);
  expect(rates('limit').map((rate) => rate && Math.round(rate))).toEqual([undefined, undefined, 1500, 1000, 0]);
  expect(rates('batchLimit').map((rate) => rate && Math.round(rate))).toEqual([undefined, 1000, 167, 0, 0]);
});

test('a zone that the mode can spare may fall behind, but a second may not', () => {
  const behind = { lagVersions: 2 * LAG };
  expect(limits([behind, { ...behind, zone: 'z0' }, {}], 1).limit).toEqual({ reason: 'workload' });
  expect(limits([behind, behind, {}], 1).limit).toMatchObject({
    transactionsPerSecond: 0,
    reason: 'storage_server_readable_behind',
  });
});

test('one full disk stops everything', () => {
  expect(limits([{}, { space: FULL }], 1).limit).toEqual({
    transactionsPerSecond: 0,
    reason: 'storage_server_min_free_space',
    serverId: 1,
  });
  expect(limits([{}], 0, { space: FULL }).limit).toEqual({
    transactionsPerSecond: 0,
    reason: 'log_server_min_free_space',
    serverId: 9,
  });
});
