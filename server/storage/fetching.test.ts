import { expect, test } from '@jest/globals';
import { DEFAULT_KNOBS } from '../protocol/knobs.js';
import { MutationType } from '../protocol/mutation.js';
import { simulate } from '../simulation/testing/simulate.js';
import { ByteSample } from './byte-sample.js';
import { fetchAssignedRanges } from './fetching.js';
import { MemoryStore } from './memory-store.js';
import { Replica } from './replica.js';

const BLOCKS = 5;

/** Assigns one range for each letter. Returns the letter of each block that was served, once all are in. */
const blocksServed = (answering: string, silent = '') =>
  simulate(async (scope, world) => {
    const store = await MemoryStore.open(world.addMachine().start(), '/data', 'storage', 10_000);
    const replica = new Replica(store, await ByteSample.load(store, 1), 0);
    const served = [];
    async function readRange(attempt, _version, { begin: [letter] }) {
      await attempt.sleep(silent.includes(letter) ? 1e9 : 10);
      const count = served.filter((each) => each === letter).length + 1;
      served.push(letter);
      return { rows: [[letter + count, 'value']], more: count < BLOCKS };
    }
    const fetching = scope.child();
    fetchAssignedRanges(fetching, DEFAULT_KNOBS, { readRange }, replica);
    for (const key of silent + answering) replica.apply({ type: MutationType.AssignRange, key, value: `${key}~` }, 1);
    replica.version.set(1);
    await scope.sleep(60_000);
    fetching.close();
    for (const letter of answering) expect(replica.get(letter + BLOCKS, 2)).toBe('value');
    return served;
  });

test('a server copies two ranges at a time, each from end to end', async () => {
  const served = await blocksServed('abcdef');
  const underWay = (at) => [...'abcdef'].filter((each) => served.indexOf(each) <= at && served.lastIndexOf(each) >= at);
  expect(Math.max(...served.map((_, at) => underWay(at).length))).toBe(2);
});

test('ranges whose owners are silent do not keep the others waiting', async () => {
  expect(await blocksServed('ab', 'xyz')).toHaveLength(2 * BLOCKS);
});
