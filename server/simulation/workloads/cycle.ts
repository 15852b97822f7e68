// Each key names the next, and together they form one ring. A transaction swaps two neighbours, which takes three
// reads and three writes: lose one of those, or isolate them badly, and the ring breaks.
import { expectEqual } from '../checks/expect.js';
import type { WorkloadSetup } from '../stage.js';
import { act, numbered, readPrefix, transact } from './support.js';

const PREFIX = 'cycle/';

export const cycle: WorkloadSetup = async (stage) => {
  const { dice } = stage;
  const size = Math.round(dice.spread(5, 100));
  const width = dice.int(20, 200);
  const keys = Array.from({ length: size }, (_, i) => numbered(PREFIX, i));
  const pointerTo = (key: string) => key.padEnd(width);
  await transact(stage, (txn) => keys.forEach((key, i) => txn.set(key, pointerTo(keys[(i + 1) % size]!))));

  const swap = () =>
    transact(stage, async (txn) => {
      const path = [dice.one(keys)];
      while (path.length < 4) path.push((await txn.get(path.at(-1)!))?.trim() ?? '');
      const [a = '', b = '', c = '', d = ''] = path;
      expectEqual(new Set(path.filter(Boolean)).size, 4, `the number of keys on the ring's path ${path.join(' ')}`);
      txn.set(a, pointerTo(c));
      txn.set(c, pointerTo(b));
      txn.set(b, pointerTo(d));
    });

  const check = async () => {
    const next = new Map(await readPrefix(stage, PREFIX));
    let key = keys[0];
    const visited = keys.map(() => (key = next.get(key!)?.trim()));
    expectEqual(visited.sort(), keys, 'the list of keys on the ring');
  };
  return { run: () => act(stage, 3, () => (dice.chance(0.1) ? check() : swap())), check };
};
