// Properties of the files that a server keeps: sealed files, journals, and the logs and stores in journals.
import { crc32 } from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { LogStore } from '../log/log-store.js';
import { DEFAULT_KNOBS } from '../protocol/knobs.js';
import { Malformed } from '../protocol/rpc/wire.js';
import { anyBuffer, anyBytes, damage, parsedOrRefused, seeded } from '../protocol/testing/properties.js';
import { simulate } from '../simulation/testing/simulate.js';
import { MemoryStore } from '../storage/memory-store.js';
import { Damaged, UnknownFormat } from './faults.js';
import { Journal } from './journal.js';
import { seal, unseal } from './sealed-file.js';

describe('a sealed file', () => {
  const value = fc.json().map((text) => JSON.parse(text));
  const open = (data) => parsedOrRefused(() => unseal('file', 1, data), Damaged, UnknownFormat);

  test('round-trips, and after any damage is refused or unchanged', () => {
    const property = fc.property(value, damage, (given, spoil) => {
      expect(open(seal(1, given))).toEqual(given);
      expect([undefined, given]).toContainEqual(open(spoil(seal(1, given))));
    });
    fc.assert(property, seeded());
  });

  test('of another kind is refused, even with the right checksum', () => {
    const property = fc.property(fc.oneof(fc.json(), fc.string()), (line) => {
      expect(open(Buffer.from(`${line}\n${crc32(line).toString(16).padStart(8, '0')}\n`))).toBeUndefined();
    });
    fc.assert(property, { ...seeded(), examples: [[''], ['null']] });
  });
});

const NAME = { folder: '/data', prefix: 'test', format: 1 };
const payload = anyBuffer().filter(({ length }) => length > 0);

/** Checks a property on a new machine for each input. */
const onMachines = (inputs, check) =>
  simulate((_, world) =>
    fc.assert(
      fc.asyncProperty(inputs, (input) => {
        const machine = world.addMachine();
        return check(input, machine.start(), machine.volume);
      }),
      seeded(100),
    ),
  );

async function writeJournal(disk, files) {
  const journal = await Journal.open(disk, NAME, () => {});
  for (const { header, blocks } of files) {
    await journal.startFile(header);
    for (const block of blocks) await journal.append(block);
  }
  await journal.close();
}

async function readJournal(disk) {
  const files = [];
  await Journal.open(disk, NAME, ({ header, blocks }) => files.push({ header, blocks }));
  return files;
}

const refusal = (error) => expect([Damaged, UnknownFormat, Malformed]).toContain(error.constructor);

describe('a journal', () => {
  const files = fc.array(fc.record({ header: anyBuffer(), blocks: fc.array(payload, { maxLength: 3 }) }), {
    minLength: 1,
    maxLength: 3,
  });

  test('round-trips, and after any damage is refused or has lost only the end of its last file', () =>
    onMachines(fc.tuple(files, fc.nat(), damage), async ([given, which, spoil], { disk }) => {
      await writeJournal(disk, given);
      expect(await readJournal(disk)).toEqual(given);
      const path = `/data/${(await disk.list('/data'))[which % given.length]}`;
      await disk.replace(path, spoil(await disk.read(path)));
      const found = await readJournal(disk).catch(refusal);
      if (!found) return;
      const last = given.length - 1;
      expect(found.slice(0, last)).toEqual(given.slice(0, last));
      if (found[last]) expect(found[last].blocks).toEqual(given[last].blocks.slice(0, found[last].blocks.length));
    }));

  test('whose first block is whole but too short is refused', () =>
    simulate(async (_, world) => {
      const { disk } = world.addMachine().start();
      await writeJournal(disk, [{ header: Buffer.alloc(0), blocks: [] }]);
      const path = `/data/${(await disk.list('/data'))[0]}`;
      const block = (await disk.read(path)).subarray(0, 13);
      block.writeUInt32LE((block.readUInt32LE(4) ^ block.readUInt32LE(0) ^ 1) >>> 0, 4);
      block.writeUInt32LE(1);
      block.writeUInt32LE(crc32(block.subarray(12)), 8);
      await disk.replace(path, block);
      await expect(readJournal(disk)).rejects.toThrow('does not begin with its format version');
    }));
});

const STORES = {
  'a log': {
    values: fc.array(anyBuffer(), { minLength: 1, maxLength: 4 }),
    open: (runtime) => LogStore.open(runtime, DEFAULT_KNOBS, '/data', 'test'),
    write: (log, values) =>
      log.append(values.map((data, i) => ({ version: i + 1, knownCommitted: i, messages: [{ tags: [5], data }] }))),
    read: async (log) => (await log.read(5, 0, Infinity)).entries.map(({ data }) => data),
  },
  'a memory store': {
    values: fc.array(anyBytes(), { minLength: 1, maxLength: 4 }),
    open: (runtime) => MemoryStore.open(runtime, '/data', 'test', 1e6),
    write: (store, values) => store.commit({ clears: [], writes: values.map((value, i) => [`${i}`, value]) }),
    read: async (store) =>
      (await store.readRange({ begin: '', end: '\xff' }, { rows: 99, bytes: 1e6 })).rows.map(([, value]) => value),
  },
};

test.each(Object.entries(STORES))(
  '%s round-trips, and garbage under a right checksum gives a fault at worst',
  (_, kind) =>
    onMachines(fc.tuple(kind.values, damage), async ([values, spoil], runtime, volume) => {
      const store = await kind.open(runtime);
      await kind.write(store, values);
      await store.close();
      expect(await kind.read(await kind.open(runtime))).toEqual(values);

      const [{ header, blocks }] = await readJournal(runtime.disk);
      volume.erase('/data');
      await writeJournal(runtime.disk, [{ header, blocks: blocks.map(spoil).filter(({ length }) => length > 0) }]);
      await kind.open(runtime).then(kind.read).catch(refusal);
    }),
);
