import { expect, test } from '@jest/globals';
import { simulate } from '../simulation/testing/simulate.js';
import { Damaged, UnknownFormat } from './faults.js';
import { Journal } from './journal.js';
import { SPARE_BYTE } from './runtime.js';

const name = { folder: '/data', prefix: 'test', format: 1 };
const file = (number) => `/data/test-000000000${number}.journal`;

async function reopen(machine, as = name) {
  const blocks = [];
  const journal = await Journal.open(machine.start().disk, as, (each) => blocks.push(...each.blocks.map(String)));
  return { journal, blocks };
}

/** Three files, of two blocks each. */
async function filled(world) {
  const machine = world.addMachine();
  const { journal } = await reopen(machine);
  for (const letter of 'abc') {
    await journal.startFile(Buffer.from('header'));
    for (const digit of '12') await journal.append(Buffer.from(letter + digit));
  }
  await journal.close();
  return machine;
}

test('a flipped bit is damage anywhere but in the last block, which looks like a torn write', () =>
  simulate(async (_, world) => {
    const machine = await filled(world);
    const lastBlockBytes = 14;
    for (const number of [1, 2, 3]) {
      const { data } = machine.volume.entries.get(file(number));
      for (let i = 0; i < data.length; i++) {
        data[i] ^= 4;
        if (number === 3 && i >= data.length - lastBlockBytes) {
          const { journal, blocks } = await reopen(machine);
          expect([journal.tornTail, blocks]).toEqual([true, ['a1', 'a2', 'b1', 'b2', 'c1']]);
        } else {
          await expect(reopen(machine)).rejects.toThrow(Damaged);
        }
        data[i] ^= 4;
      }
    }
    expect((await reopen(machine)).journal.tornTail).toBe(false);
  }));

test('a missing file, or one cut at a block boundary, is damage', () =>
  simulate(async (_, world) => {
    const cut = await filled(world);
    const stored = cut.volume.entries.get(file(2));
    stored.resize(stored.size - 14);
    await expect(reopen(cut)).rejects.toThrow(`The end of ${file(2)} is missing`);

    const gap = await filled(world);
    gap.volume.erase(file(2));
    await expect(reopen(gap)).rejects.toThrow(Damaged);
  }));

test('writing goes on after a torn tail, and the torn bytes never come back', () =>
  simulate(async (_, world) => {
    const machine = await filled(world);
    machine.volume.entries.get(file(3)).append(Buffer.from('half a block'));
    const { journal } = await reopen(machine);
    expect(journal.needsFile(Infinity)).toBe(true);
    await journal.startFile(Buffer.alloc(0));
    await journal.append(Buffer.from('d1'));
    expect((await reopen(machine)).blocks).toEqual(['a1', 'a2', 'b1', 'b2', 'c1', 'c2', 'd1']);
  }));

test('spare room after the last block is no torn write, but zeros are', () =>
  simulate(async (_, world) => {
    const machine = await filled(world);
    const stored = machine.volume.entries.get(file(3));
    stored.append(Buffer.alloc(100, SPARE_BYTE));
    const { journal, blocks } = await reopen(machine);
    expect([journal.tornTail, blocks.at(-1)]).toEqual([false, 'c2']);
    stored.data.fill(0, stored.size - 114, stored.size - 100);
    expect((await reopen(machine)).journal.tornTail).toBe(true);
  }));

test('a torn block that holds a copy of the file is not taken for damage', () =>
  simulate(async (_, world) => {
    const machine = world.addMachine();
    const { journal } = await reopen(machine);
    await journal.startFile(Buffer.alloc(0));
    await journal.append(Buffer.from('a1'));
    const stored = machine.volume.entries.get(file(1));
    await journal.append(Buffer.concat([stored.data, Buffer.from('end')]));
    stored.resize(stored.size - 1);
    expect((await reopen(machine)).blocks).toEqual(['a1']);
  }));

test('a file of another format is refused as such', () =>
  simulate(async (_, world) => {
    await expect(reopen(await filled(world), { ...name, format: 2 })).rejects.toThrow(UnknownFormat);
  }));
