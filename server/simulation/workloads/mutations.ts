// Writes of every kind, for the workloads that copy them elsewhere.
import { type Mutation, MutationType } from '../../protocol/mutation.js';
import { type Bytes, keyAfter } from '../../runtime/bytes.js';
import { randomText } from '../../runtime/random.js';
import type { Dice } from '../world/dice.js';
import { numbered } from './support.js';

export const KEYS = 120;

/** Neither of these gives the same value when done twice, or out of order. */
const TELLING = [MutationType.Add, MutationType.AppendIfFits, MutationType.Xor];
const OTHERS = [
  MutationType.Max,
  MutationType.Min,
  MutationType.And,
  MutationType.ByteMin,
  MutationType.CompareAndClear,
];

function effectOn(dice: Dice, prefix: Bytes, number: number): [MutationType, Bytes] {
  if (dice.chance(0.04)) return [MutationType.ClearRange, numbered(prefix, number + dice.int(1, 30))];
  if (dice.chance(0.06)) return [MutationType.ClearRange, keyAfter(numbered(prefix, number))];
  if (dice.chance(0.05)) return [MutationType.SetVersionstampedValue, '\0'.repeat(14)];
  // Now and then more than fits in one row of the log.
  if (dice.chance(0.4))
    return [MutationType.Set, randomText(dice, 8).repeat(dice.chance(0.02) ? 1400 : dice.int(0, 20))];
  return [dice.one(dice.chance(0.7) ? TELLING : OTHERS), randomText(dice, dice.int(1, 4))];
}

export function randomMutations(dice: Dice, prefix: Bytes): Mutation[] {
  return Array.from({ length: dice.int(1, 6) }, () => {
    const number = dice.int(0, KEYS);
    const [type, value] = effectOn(dice, prefix, number);
    return { type, key: numbered(prefix, number), value };
  });
}
