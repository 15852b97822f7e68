import { expect, test } from '@jest/globals';
import { Damaged } from '../runtime/faults.js';
import { simulate } from '../simulation/testing/simulate.js';
import { MemoryStore } from './memory-store.js';

const open = (machine) => MemoryStore.open(machine.start(), '/data', 'storage', 1000);

async function overwritten(machine) {
  const store = await open(machine);
  await store.commit({ clears: [], writes: [['written once', 'kept']] });
  for (let i = 0; i < 1000; i++) await store.commit({ clears: [], writes: [[`key ${i % 20}`, `${i}`.padEnd(100)]] });
  return store;
}

test('its files stay in proportion to the data, not to the writes, and lose no old row', () =>
  simulate(async (_, world) => {
    const machine = world.addMachine();
    expect(await (await overwritten(machine)).diskBytes()).toBeLessThan(20_000);
    const reopened = await open(machine);
    expect([reopened.get('written once'), reopened.get('key 19').trim()]).toEqual(['kept', '999']);
  }));

test('the loss of its oldest file is noticed', () =>
  simulate(async (_, world) => {
    const machine = world.addMachine();
    await overwritten(machine);
    machine.volume.erase(machine.volume.pathsUnder('/data').sort()[0]);
    await expect(open(machine)).rejects.toThrow(Damaged);
  }));
