import { describe, expect, test } from '@jest/globals';
import { leavesEnoughSpace, survivesLossOf } from './exclusion-safety.js';
import { exclusionProgress, parseExclusion } from './exclusion.js';
import { addressOf, picture, probed } from './testing/pictures.js';

const DOUBLE = { mode: 'double', processes: 6, storage: [1, 2, 3], logs: [[[4, 5]]] };

test.each([
  ['10.0.0.1', '10.0.0.1'],
  ['10.0.0.01:4500:tls', '10.0.0.1:4500'],
  ['[0:0::1]:4500', '[::1]:4500'],
  ['[::1]', '::1'],
  ['locality_zoneid:a:b', 'locality_zoneid:a:b'],
  ['locality_zoneid:', undefined],
  ['locality_zoneid', undefined],
  ['nope', undefined],
  ['db.example:4500', undefined],
  ['10.0.0.256', undefined],
  ['10.0.0.1:0', undefined],
])('the exclusion %s is spelled %s', (text, spelling) => expect(parseExclusion(text)).toBe(spelling));

describe('an excluded process', () => {
  const progressOf = (target, change = {}) =>
    exclusionProgress(picture({ ...DOUBLE, settings: { excluded: [target] }, ...change }), [target]);

  test.each([
    ['holds nothing', 6, {}, true, true],
    ['has a storage server', 3, {}, true, false],
    ['has a current log', 5, {}, true, false],
    ['has an old log', 6, { logs: [[[4, 6]], [[4, 5]]] }, true, false],
    ['is down with a storage server', 3, { down: [3] }, false, false],
    ['is down with an old log', 6, { logs: [[[4, 6]], [[4, 5]]], down: [6] }, false, false],
    ['is down with nothing', 6, { down: [6] }, false, true],
    ['is not yet shown as excluded', 6, { settings: {} }, true, false],
  ])('that %s', (_what, n, change, up, safe) => {
    expect(progressOf(addressOf(n), change)).toEqual([{ name: addressOf(n), up, safe }]);
  });

  test('is found by its locality while it is down', () => {
    expect(progressOf('locality_zoneid:z3', { down: [3] })).toEqual([{ name: addressOf(3), up: false, safe: false }]);
  });

  test('is not safe during a recovery', () => {
    const view = picture({ ...DOUBLE, settings: { excluded: [addressOf(6)] } });
    expect(exclusionProgress({ ...view, roles: undefined }, [addressOf(6)])[0].safe).toBe(false);
  });

  test('is judged at the address that it has now', () => {
    const view = picture({ ...DOUBLE, settings: { excluded: [addressOf(9)] } });
    view.workers[2].address = addressOf(9);
    expect(exclusionProgress(view, [addressOf(9)])).toEqual([{ name: addressOf(9), up: true, safe: false }]);
  });
});

test.each([
  ['one storage server', [1], [], true],
  ['two that share no shard', [1, 3], [], true],
  ['a whole storage team', [1, 2], [], false],
  ['the last working copy', [1], [2], false],
  ['a process that is down already', [2], [2], true],
  ['the last working log of a team', [4], [5], false],
  ['a majority of the coordinators', [6, 7], [], false],
  ['a coordinator while another is down', [6], [7], false],
])('marking as failed %s', (_what, failed, down, safe) => {
  const view = picture({ ...DOUBLE, processes: 8, down, settings: { failed: failed.map(addressOf) } });
  const shards = [{ owners: [1, 2] }, { owners: [2, 3], target: [1, 3] }];
  expect(survivesLossOf(view.database.settings, view, shards, probed([6, 7, 8], down))).toBe(safe);
});

test.each([
  ['the others have room', [1], 60, true],
  ['the others would be over nine tenths full', [1], 50, false],
  ['no other process could store data', [1, 2, 3], 1000, false],
])('free space, when %s', (_when, excluded, free, enough) => {
  const sketch = { ...DOUBLE, processes: 4, classes: { 4: 'stateless' }, logs: [] };
  const { database, workers } = picture({ ...sketch, settings: { excluded: excluded.map(addressOf) } });
  const storing = { roles: [{ role: 'storage', kvstore_used_bytes: 80, kvstore_available_bytes: free }] };
  const processes = { p1: storing, p2: storing, p3: storing, p4: { roles: [], disk: { free_bytes: 1e9 } } };
  expect(leavesEnoughSpace(database.settings, workers, { processes })).toBe(enough);
});
