import { expect, test } from '@jest/globals';
import { DEFAULT_KNOBS } from '../protocol/knobs.js';
import { REDUNDANCY_MODES } from '../protocol/replication.js';
import { Placement } from './placement.js';

const DOWN = { up: false, answers: false };
const LOST = { ...DOWN, lost: true };
const LEAVING = { leaving: true };

/** Servers 1 to 4, each in its own zone unless changed. Shards are split at 100 bytes. */
function place(shards, changes = {}, mode = 'double') {
  const healthy = { up: true, answers: true, lost: false, leaving: false, hasRoom: true };
  const servers = new Map(
    [1, 2, 3, 4].map((tag) => [tag, { tag, locality: { zoneid: `z${tag}` }, ...healthy, ...changes[tag] }]),
  );
  const ranged = shards.map((shard, i) => ({ begin: `${i}`, end: `${i + 1}`, bytes: 0, ...shard }));
  const knobs = { ...DEFAULT_KNOBS, minShardBytes: 100, maxShardBytes: 100 };
  return new Placement(ranged, servers, REDUNDANCY_MODES[mode].storage, knobs);
}

test.each([
  ['a healthy team stays', { owners: [1, 2] }, {}, []],
  ['an owner that is merely down is waited for', { owners: [1, 2] }, { 2: DOWN }, []],
  ['a lost owner is replaced', { owners: [1, 2] }, { 2: LOST }, [[1, 3]]],
  ['but not in the zone of the other', { owners: [1, 2] }, { 2: LOST, 3: { locality: { zoneid: 'z1' } } }, [[1, 4]]],
  ['nor by a full server', { owners: [1, 2] }, { 2: LEAVING, 3: { hasRoom: false } }, [[1, 4]]],
  ['a leaving owner stays if nobody can replace it', { owners: [1, 2] }, { 2: LEAVING, 3: LEAVING, 4: DOWN }, []],
  ['a leaving server is better than a lost one', { owners: [1, 2] }, { 2: LOST, 3: LEAVING, 4: LOST }, [[1, 3]]],
  ['nothing moves without a source', { owners: [1, 2] }, { 1: LOST, 2: LOST }, []],
  ['a move under way is left alone', { owners: [1, 2], target: [3, 4] }, {}, []],
  ['a move to a server that has gone is turned', { owners: [1, 2], target: [1, 3] }, { 2: LOST, 3: DOWN }, [[1, 4]]],
  ['or called off', { owners: [1, 2], target: [1, 3] }, { 3: DOWN }, [undefined]],
  ['a team that is too large keeps those that are up', { owners: [1, 2, 3] }, { 1: DOWN }, [[2, 3]]],
  ['a team that is too small grows', { owners: [4] }, {}, [[4, 1]]],
])('%s', (_, shard, changes, targets) => {
  expect(
    place([shard], changes)
      .planMoves()
      .map(({ target }) => target),
  ).toEqual(targets);
});

test('balancing evens the servers out and then stops', () => {
  const shards = Array.from({ length: 8 }, () => ({ owners: [1, 2], bytes: 50 }));
  for (let moves; (moves = place(shards).planMoves()).length > 0;) {
    for (const { begin, target } of moves) shards[begin] = { ...shards[begin], owners: target };
  }
  expect([1, 2, 3, 4].map((tag) => shards.filter(({ owners }) => owners.includes(tag)).length)).toEqual([4, 4, 4, 4]);
});

test('small neighbours merge, the smaller moving to the other if need be, and large shards are split', () => {
  const sizes = [
    [1, 5],
    [1, 5],
    [1, 5],
    [1, 150],
    [1, 10],
    [3, 2],
  ];
  const placement = place(sizes.map(([first, bytes]) => ({ owners: [first, first + 1], bytes })));
  expect(placement.planMerges()).toMatchObject([{ begin: '0', end: '3', bytes: 15 }]);
  expect(placement.oversized()).toMatchObject([{ begin: '3' }]);
  expect(placement.planMoves()).toMatchObject([{ begin: '5', target: [1, 2] }]);
});

test('a move that has copied its shard makes room for the next', () => {
  const plan = (copied) => {
    const moving = Array(DEFAULT_KNOBS.maxConcurrentMoves).fill({ owners: [1, 2], target: [1, 3], copied });
    return place([...moving, { owners: [1, 2] }], { 2: LEAVING }).planMoves();
  };
  expect(plan(false)).toHaveLength(0);
  expect(plan(true)).toHaveLength(1);
});
