// Random operations on a few keys, each able to run both on a transaction and on a plain map.
import type { Txn } from '../../client/txn.js';
import { MutationType } from '../../protocol/mutation.js';
import { type Bytes, inRange, type KeyRange, type Row } from '../../runtime/bytes.js';
import type { Dice } from '../world/dice.js';

export type Model = Map<Bytes, Bytes>;

export interface Operation {
  readonly text: string;
  /** Its result holds at the read version, but need not at the commit version. */
  readonly snapshot?: boolean;
  perform(txn: Txn): unknown;
  predict(model: Model): unknown;
}

export const rowsIn = (model: Model, range: KeyRange): Row[] =>
  [...model].filter(([key]) => inRange(key, range)).sort();

/** `keys` are in order. `label` makes the values unlike those of any other operation. */
export function pickOperation(dice: Dice, keys: readonly Bytes[], label: string): Operation {
  const first = dice.int(0, keys.length - 1);
  const key = keys[first]!;
  const range = { begin: key, end: `${keys[Math.min(first + dice.int(0, 8), keys.length - 1)]!}\0` };
  const snapshot = dice.chance(0.15);
  const luck = dice.float();
  if (luck < 0.25) return get(key, snapshot);
  if (luck < 0.45) return getRange(range, dice.one([1, 2, 100]), dice.chance(0.5), snapshot);
  if (luck < 0.75) return set(key, label.padEnd(dice.spread(1, 400)));
  if (luck < 0.85) return append(key, label);
  return luck < 0.93 ? clear(key) : clearRange(range);
}

const get = (key: Bytes, snapshot: boolean): Operation => ({
  text: `get ${key}`,
  snapshot,
  perform: (txn) => txn.get(key, snapshot),
  predict: (model) => model.get(key),
});

const getRange = (range: KeyRange, limit: number, reverse: boolean, snapshot: boolean): Operation => ({
  text: `getRange ${JSON.stringify({ ...range, limit, reverse })}`,
  snapshot,
  async perform(txn) {
    const found: Row[] = [];
    for (let { begin, end } = range; ;) {
      const { rows, more } = await txn.getRange(begin, end, { rows: limit - found.length, reverse }, snapshot);
      found.push(...rows);
      if (!more || found.length >= limit) return found;
      if (reverse) end = found.at(-1)![0];
      else begin = `${found.at(-1)![0]}\0`;
    }
  },
  predict: (model) => (reverse ? rowsIn(model, range).reverse() : rowsIn(model, range)).slice(0, limit),
});

const set = (key: Bytes, value: Bytes): Operation => ({
  text: `set ${key}`,
  perform: (txn) => txn.set(key, value),
  predict: (model) => void model.set(key, value),
});

const append = (key: Bytes, value: Bytes): Operation => ({
  text: `append ${key}`,
  perform: (txn) => txn.atomic(MutationType.AppendIfFits, key, value),
  predict: (model) => void model.set(key, (model.get(key) ?? '') + value),
});

const clear = (key: Bytes): Operation => ({
  text: `clear ${key}`,
  perform: (txn) => txn.clear(key),
  predict: (model) => void model.delete(key),
});

const clearRange = (range: KeyRange): Operation => ({
  text: `clearRange ${JSON.stringify(range)}`,
  perform: (txn) => txn.clearRange(range),
  predict: (model) => rowsIn(model, range).forEach(([key]) => model.delete(key)),
});
