import { expect, test } from '@jest/globals';
import { chooseCoordinators } from './coordinators.js';
import { addressOf, inHalls, picture, probed } from './testing/pictures.js';

function choose(present, change) {
  const { database, workers } = picture({ mode: 'double', processes: 5, storage: [], logs: [], ...change });
  return chooseCoordinators(database.settings, workers, present);
}

// prettier-ignore
test.each([
  ['keeps a sound set', [3, 4, 5], { classes: { 1: 'coordinator' } }, [3, 4, 5]],
  ['keeps a larger sound set', [1, 2, 3, 4, 5], {}, [1, 2, 3, 4, 5]],
  ['grows to suit the mode', [4], {}, [1, 2, 4]],
  ['makes an even set odd', [2, 3, 4, 5], {}, [2, 3, 4]],
  ['replaces one that is down', [3, 4, 5], { down: [5] }, [1, 3, 4]],
  ['replaces one that is excluded', [3, 4, 5], { settings: { excluded: [addressOf(3)] } }, [1, 4, 5]],
  ['replaces one that shares a zone', [3, 4, 5], { localities: { 5: { zoneid: 'z4' } } }, [1, 3, 4]],
  ['prefers the coordinator class, and avoids stateless', [1], { classes: { 2: 'stateless', 5: 'coordinator' } }, [1, 3, 5]],
  ['takes what improvement it can get', [1], { mode: 'triple', processes: 4 }, [1, 2, 3]],
  ['refuses when it can get none', [1], { processes: 2 }, undefined],
  ['does not shrink a set for want of zones', [1, 2, 3], { processes: 3, down: [3] }, undefined],
  ['spreads over the halls', [1], { mode: 'three_data_hall', processes: 11, localities: inHalls('aaaaabbbccc') }, [1, 2, 3, 6, 7, 8, 9, 10, 11]],
])('coordinators auto %s', (_what, present, change, expected) => {
  expect(choose(probed(present, change.down), change)?.sort()).toEqual(expected?.map(addressOf).sort());
});

test('coordinators auto keeps the DNS names of those that stay', () => {
  const present = [{ ...probed([4])[0], address: 'four.example:4500' }];
  expect(choose(present, {})).toEqual(['four.example:4500', addressOf(1), addressOf(2)]);
});
