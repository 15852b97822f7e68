import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  cpSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { eventually } from '../../../../e2e/support/eventually.js';
import { Damaged, DiskFault, UnknownFormat } from '../../faults.js';
import { BEYOND_ALL_KEYS } from '../../range-map.js';
import { flipByte, useScratchFolders } from '../testing/scratch.js';
import { crc32c } from './crc32c.js';
import { OWN_KEYS } from './layout.js';
import { Rows } from './rows.js';
import { openStore } from './store.js';

const scratch = useScratchFolders();
const ALL = { begin: '', end: BEYOND_ALL_KEYS };
const NO_LIMITS = { rows: Infinity, bytes: Infinity, reverse: false };

const rowsOf = async (store) => (await store.readRange(ALL, NO_LIMITS)).rows;
const put = (store, rows, clears = []) => store.commit({ clears, writes: [...new Map(rows)] });
const numbered = (prefix, count, value) =>
  Array.from({ length: count }, (_, i) => [prefix + String(i).padStart(6, '0'), value]);
const fileLike = (path, pattern) => `${path}/${readdirSync(path).find((name) => pattern.test(name))}`;

async function contents(path) {
  const store = await openStore(path);
  return rowsOf(store).finally(() => store.close());
}

test('CRC-32C has its standard check value', () => {
  expect(crc32c(Buffer.from('123456789'))).toBe(0xe3069283);
});

test('reads agree with a model, for keys of any bytes, also after reopening', async () => {
  const key = fc.string({ unit: fc.constantFrom('\0', 'a', '\x7f', '\x80', '\xff'), maxLength: 3 });
  const range = fc.record({ begin: key, end: fc.oneof(key, fc.constant(BEYOND_ALL_KEYS)) });
  const step = fc.record({
    clears: fc.array(
      fc.oneof(
        range,
        key.map((begin) => ({ begin, end: `${begin}\0` })),
      ),
      { maxLength: 1 },
    ),
    writes: fc.array(fc.tuple(key, fc.option(key, { nil: undefined })), { maxLength: 30, size: 'max' }),
    range,
    limits: fc.record({ rows: fc.integer({ min: 1, max: 20 }), bytes: fc.nat(60), reverse: fc.boolean() }),
  });
  const path = `${scratch()}/store`;
  const store = await openStore(path);
  const model = new Map();
  const within = ({ begin, end }) =>
    [...model].filter(([k]) => k >= begin && k < end).sort(([a], [b]) => (a < b ? -1 : 1));
  for (const { clears, writes, range, limits } of fc.sample(step, { numRuns: 150, seed: 1 })) {
    await put(store, writes, clears);
    for (const [k] of clears.flatMap(within)) model.delete(k);
    for (const [k, v] of writes) {
      if (v === undefined) model.delete(k);
      else model.set(k, v);
    }
    const all = limits.reverse ? within(range).reverse() : within(range);
    const expected = all.filter(
      (_, i) => i === 0 || (i < limits.rows && all.slice(0, i).flat().join('').length < limits.bytes),
    );
    const { rows, more } = await store.readRange(range, limits);
    expect(rows).toEqual(expected);
    if (rows.length === 0 || rows.length < all.length) expect(more).toBe(rows.length > 0);
    expect(store.get(range.begin)).toBe(model.get(range.begin));
  }
  await store.close();
  expect(model.size).toBeGreaterThan(5);
  expect(await contents(path)).toEqual(within(ALL));
});

test('keys that differ only in a last high byte stay apart, at every length', async () => {
  const store = await openStore(`${scratch()}/store`);
  const rows = Array.from({ length: 200 }, (_, length) => [`${'k'.repeat(length)}\xfe`, `${length}`]);
  await put(store, rows);
  expect(rows.map(([key]) => [key, store.get(key)])).toEqual(rows);
  await store.close();
});

test('a clear too large for one write keeps what its commit wrote, and gives the disk back', async () => {
  const store = await openStore(`${scratch()}/store`);
  await put(store, [['a', 'stays'], ...numbered('b'.repeat(2000), 5000, 'v'.repeat(1000))]);
  const written = [`${'b'.repeat(2000)}000007`, 'new'];
  await put(store, [written], [{ begin: 'b', end: BEYOND_ALL_KEYS }]);
  expect(await rowsOf(store)).toEqual([['a', 'stays'], written]);
  await eventually('the space is free', async () => (await store.diskBytes()) < 1_000_000, 60_000);
  await store.close();
});

test('a store that is open, closed or from a later release is refused', async () => {
  const path = `${scratch()}/store`;
  const store = await openStore(path);
  await expect(openStore(path)).rejects.toThrow(DiskFault);
  await store.close();
  expect(() => store.get('a')).toThrow(DiskFault);
  const rows = await Rows.open(path, false);
  await rows.write([[OWN_KEYS.format, '2']]);
  await rows.close();
  await expect(openStore(path)).rejects.toThrow(UnknownFormat);
});

describe('damage', () => {
  const inTable = numbered('table', 300, 'v'.repeat(100));
  const inLog = numbered('log', 5, 'w'.repeat(20_000));
  const original = `${scratch()}/store`;

  beforeAll(async () => {
    let store = await openStore(original);
    await put(store, inTable);
    await store.close();
    // Opening turns the write-ahead log into a table.
    store = await openStore(original);
    for (const row of inLog) await put(store, [row]);
    await store.close();
  });

  function copy() {
    const path = `${scratch()}/store`;
    cpSync(original, path, { recursive: true });
    return path;
  }

  const largest = (path, pattern) =>
    readdirSync(path)
      .filter((name) => pattern.test(name))
      .map((name) => `${path}/${name}`)
      .sort((a, b) => statSync(b).size - statSync(a).size)[0];

  test.each([/\.ldb$/, /\.log$/, /^MANIFEST/, /^CURRENT$/])(
    'a flipped byte anywhere in %s is found',
    async (pattern) => {
      const { size } = statSync(largest(original, pattern));
      const spread = Array.from({ length: 12 }, (_, i) => (size * i) / 12);
      for (const offset of [...spread, -1, ...(size > 400 ? [-48, -60, -400] : [])]) {
        const path = copy();
        flipByte(largest(path, pattern), offset);
        await expect(contents(path)).rejects.toThrow(Damaged);
        await expect(contents(path)).rejects.toThrow(Damaged);
      }
    },
  );

  test.each([/\.ldb$/, /\.log$/, /^MANIFEST/, /^CURRENT$/])('a missing or cut %s is found', async (pattern) => {
    for (const harm of [rmSync, (file) => truncateSync(file, statSync(file).size - 3)]) {
      const path = copy();
      harm(largest(path, pattern));
      await expect(contents(path)).rejects.toThrow(Damaged);
    }
  });

  test('what a crash leaves is no damage: torn ends, an unfinished table, a lagging record of the last write', async () => {
    const path = copy();
    for (const pattern of [/\.log$/, /^MANIFEST/])
      appendFileSync(fileLike(path, pattern), '\x01\x02\x03\x04\x50\0\x01torn');
    writeFileSync(`${path}/000099.ldb`, 'half a table');
    truncateSync(`${path}/LAST-WRITE`, 5);
    expect(await contents(path)).toEqual([...inLog, ...inTable]);
  });

  function flipText(path, text) {
    const table = largest(path, /\.ldb$/);
    const data = readFileSync(table);
    data[data.indexOf(text)] ^= 1;
    // In place, since LevelDB may have the file mapped.
    writeFileSync(table, data, { flag: 'r+' });
  }

  test('a row that is damaged while the store is open is never served, and ends the store for good', async () => {
    const path = copy();
    await contents(path);
    const store = await openStore(path);
    flipText(path, 'wwww');
    expect(() => store.get(inLog[0][0])).toThrow(Damaged);
    await expect(put(store, [['a', 'b']])).rejects.toThrow(Damaged);
    await store.close();
    expect(readFileSync(`${path}/DAMAGED`, 'utf8')).toContain('fails its checksum');
  });

  test('the scrub finds damage that nobody reads', async () => {
    const path = copy();
    const store = await openStore(path, { pauseBetweenRounds: 1, bytesPerMillisecond: 1e6 });
    flipText(path, 'leveldb.BuiltinBloomFilter');
    const failure = await eventually('the scrub finds it', () =>
      store.diskBytes().then(
        () => false,
        (error) => error,
      ),
    );
    expect(failure).toBeInstanceOf(Damaged);
    await store.close();
  });
});

test('after SIGKILL at any moment, each commit is whole or absent, and none that returned is lost', async () => {
  // Round n clears all rows and writes its own, by turns few and too many for one write to remove.
  const program = `
    const { openStore } = await import('./dist/server/runtime/node/store/store.js');
    console.log('opening');
    const store = await openStore(process.argv[1]);
    for (let round = Number(store.get('round') ?? 0) + 1; ; round++) {
      const writes = new Map([['round', String(round)]]);
      for (let i = 0; i < (round % 2 ? 1200 : 10); i++) writes.set('row' + 'x'.repeat(5000) + (round + i), String(round));
      await store.commit({ clears: [{ begin: 'row', end: 'rox' }], writes: [...writes] });
      console.log(round);
    }`;
  let path;
  for (const [run, delay] of [0, 3, 8, 0, 30, 60, 100, 150].entries()) {
    // The first runs are killed while they create a store, the others once they have committed to it.
    if (run <= 3) path = `${scratch()}/store`;
    const child = spawn(process.execPath, ['--input-type=module', '-e', program, path], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const lines = createInterface(child.stdout);
    let acknowledged = 0;
    lines.on('line', async (line) => {
      acknowledged = Number(line) || 0;
      if (run < 3 || acknowledged % 2 === 1) await sleep(delay).then(() => child.kill('SIGKILL'));
    });
    expect((await once(child, 'close'))[1]).toBe('SIGKILL');
    const rows = await contents(path);
    const round = Number(rows[0]?.[1] ?? 0);
    expect(round).toBeGreaterThanOrEqual(acknowledged);
    expect(rows.length).toBe(round === 0 ? 0 : round % 2 ? 1201 : 11);
    expect(rows.filter(([, value]) => value !== String(round)).length).toBe(0);
  }
});
