import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { BEYOND_ALL_KEYS, RangeMap } from './range-map.js';

const KEYS = ['', '\0', 'a', 'a\0', 'b', 'c', '\xff', '\xff\xff'];
const range = fc.record({ begin: fc.constantFrom(...KEYS), end: fc.constantFrom(...KEYS, BEYOND_ALL_KEYS) });

test('agrees with a value kept for each key, and merging leaves no equal neighbours', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(range, fc.nat(2))), (writes) => {
      const map = new RangeMap(0);
      const model = new Map(KEYS.map((key) => [key, 0]));
      for (const [{ begin, end }, value] of writes) {
        map.set({ begin, end }, value);
        map.merge({ begin, end });
        for (const key of KEYS) if (key >= begin && key < end) model.set(key, value);
      }
      expect(new Map(KEYS.map((key) => [key, map.get(key)]))).toEqual(model);
      const starts = KEYS.filter((key, i) => i === 0 || model.get(key) !== model.get(KEYS[i - 1]));
      expect(map.pieces().map(({ begin }) => begin)).toEqual(starts);
      for (const piece of map.pieces()) expect([map.at(piece.begin), map.before(piece.end)]).toEqual([piece, piece]);
    }),
    { seed: 1 },
  );
});
