import { expect, test } from '@jest/globals';
import { decideEnding } from './old-generation.js';

const generation = {
  teams: [
    [0, 1],
    [1, 2],
    [2, 0],
  ],
};
const lock = (durable, knownCommitted = 10) => ({ durable, knownCommitted });

test.each([
  ['one log leaves a team unlocked', [lock(30), undefined, undefined], undefined],
  ['two logs: the lower of them', [lock(30), lock(20, 15), undefined], { knownCommitted: 15, recoveryVersion: 20 }],
  [
    'all logs: what each team has somewhere',
    [lock(30), lock(20), lock(40)],
    { knownCommitted: 10, recoveryVersion: 30 },
  ],
  ['a log that has lost commits is not believed', [lock(12), lock(30, 25), undefined], undefined],
  ['its team mates make up for it', [lock(12), lock(30, 25), lock(30)], { knownCommitted: 25, recoveryVersion: 30 }],
])('%s', (_, locks, ending) => {
  expect(decideEnding(generation, locks)).toEqual(ending);
});
