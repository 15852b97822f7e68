// Loads blocks of rows and clears ranges, in waves, so that shards split, move and merge and queues fill.
import type { Bytes } from '../../runtime/bytes.js';
import { expectEqual } from '../checks/expect.js';
import type { WorkloadSetup } from '../stage.js';
import { act, numbered, transact } from './support.js';

const PREFIX = 'bulk/';
const BLOCK_ROWS = 15;

export const bulk: WorkloadSetup = async (stage) => {
  const { dice } = stage;
  const slots = BLOCK_ROWS * dice.int(3, 15);
  const width = dice.int(100, 600);
  const model = new Array<Bytes | undefined>(slots).fill(undefined);
  const keyOf = (slot: number) => numbered(PREFIX, slot);
  let loads = 0;

  const load = async (first: number) => {
    const label = `load ${loads++} `;
    for (let slot = first; slot < first + BLOCK_ROWS; slot++) model[slot] = `${label}${slot}`.padEnd(width, '-');
    await transact(stage, (txn) => {
      for (let slot = first; slot < first + BLOCK_ROWS; slot++) txn.set(keyOf(slot), model[slot]!);
    });
  };

  const clear = async (first: number, end: number) => {
    model.fill(undefined, first, end);
    await transact(stage, (txn) => txn.clearRange({ begin: keyOf(first), end: keyOf(end) }));
  };

  const verify = async (first: number, end: number) => {
    const rows = await transact(stage, (txn) => txn.getAll({ begin: keyOf(first), end: keyOf(end) }));
    const wanted = model.flatMap((value, slot) => (value && slot >= first && slot < end ? [[keyOf(slot), value]] : []));
    expectEqual(rows, wanted, 'the bulk data');
  };

  for (let first = 0; first < slots; first += BLOCK_ROWS) await load(first);
  const step = () => {
    const first = dice.int(0, slots - BLOCK_ROWS);
    const luck = dice.float();
    if (luck < 0.6) return load(first);
    if (luck < 0.85) return verify(first, dice.int(first, slots));
    return luck < 0.97 ? clear(first, dice.int(first, slots)) : clear(0, slots);
  };
  return { run: () => act(stage, 1, step), check: () => verify(0, slots) };
};
