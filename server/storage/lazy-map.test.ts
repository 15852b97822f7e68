import { expect, test } from '@jest/globals';
import { Dice } from '../simulation/world/dice.js';
import { LazyMap } from './lazy-map.js';

test('gives the same ranges as a sorted list, while it grows, churns and empties', () => {
  const dice = new Dice(1);
  const anyKey = () => String(dice.int(0, 9999));
  const map = new LazyMap();
  const model = new Map();
  for (const addShare of [0.95, 0.5, 0.02, 0.9, 0]) {
    for (let step = 0; step < 6000; step++) {
      const key = anyKey();
      expect(map.get(key) === model.get(key)).toBe(true);
      if (dice.chance(addShare)) {
        if (!model.has(key)) map.add(model.set(key, { key, run: undefined }).get(key));
      } else if (model.size > 0) {
        const item = model.get(key) ?? model.values().next().value;
        map.delete(item);
        model.delete(item.key);
      }
      if (!dice.chance(0.003)) continue;
      const [begin, end] = [dice.one(['', anyKey()]), anyKey()].sort();
      const expected = [...model.keys()].filter((each) => each >= begin && each < end).sort();
      const keys = (reverse) => [...map.within({ begin, end }, reverse)].map((item) => item.key);
      expect([keys(false), keys(true)]).toEqual([expected, expected.toReversed()]);
    }
  }
  expect([...map.within({ begin: '', end: '\xff' }, false)]).toEqual([]);
});
