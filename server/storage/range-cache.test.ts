import { expect, test } from '@jest/globals';
import { simulate } from '../simulation/testing/simulate.js';
import { Dice } from '../simulation/world/dice.js';
import { RangeCache } from './range-cache.js';

async function open(world, capacity) {
  const store = await world.addMachine().start().disk.openStore('/data/store');
  const counts = { reads: 0 };
  const counted = Object.create(store, {
    readRange: { value: (range, limits) => (counts.reads++, store.readRange(range, limits)) },
    commit: { value: (batch) => store.commit(batch) },
  });
  return { store, counts, cache: new RangeCache(counted, () => capacity) };
}

const keyOf = (n) => String(n).padStart(3, '0');

test.each([5000, 1e6])('with room for %i bytes it answers as the store does, whatever reads overlap commits', (room) =>
  simulate(async (_, world) => {
    const { store, cache, counts } = await open(world, room);
    const dice = new Dice(room);
    const anyKey = () => keyOf(dice.int(0, 600));
    const anyRange = (longest) => {
      const first = dice.int(0, 600);
      return { begin: keyOf(first), end: keyOf(first + dice.int(1, longest)) };
    };
    const anyRead = () =>
      [
        anyRange(dice.one([5, 300])),
        { rows: dice.one([1, 7, 1000]), bytes: dice.one([50, 1e6]), reverse: dice.chance(0.5) },
      ] as const;
    for (let round = 0; round < 150; round++) {
      const keys = new Set(Array.from({ length: dice.one([1, 5, 200]) }, anyKey));
      const writes = [...keys].map((key) => [key, dice.chance(0.2) ? undefined : 'v'.repeat(round % 9)] as const);
      await Promise.all([
        cache.readRange(...anyRead()),
        cache.commit({ clears: dice.chance(0.2) ? [anyRange(30)] : [], writes }),
        cache.readRange(...anyRead()),
      ]);
      for (let i = 0; i < 10; i++) {
        const read = anyRead();
        expect(JSON.stringify(await cache.readRange(...read))).toBe(JSON.stringify(await store.readRange(...read)));
      }
    }
    expect(counts.reads).toBeLessThan(150 * 12);
  }),
);

test('a range stays through writes to it, until newer ones need its room', () =>
  simulate(async (_, world) => {
    const { cache, counts } = await open(world, 4000);
    const read = (n) => cache.readRange({ begin: keyOf(n), end: keyOf(n + 1) }, { rows: 9, bytes: 99, reverse: false });
    await read(0);
    await cache.commit({ clears: [], writes: [[keyOf(0), 'new']] });
    expect([(await read(0)).rows, counts.reads]).toEqual([[[keyOf(0), 'new']], 1]);
    for (let n = 1; n <= 20; n++) await read(n);
    await read(0);
    expect(counts.reads).toBe(22);
  }));
