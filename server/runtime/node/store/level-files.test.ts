import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { damage, seeded } from '../../../protocol/testing/properties.js';
import { Damaged } from '../../faults.js';
import { useScratchFolders } from '../testing/scratch.js';
import { crc32c } from './crc32c.js';
import { readManifest, verifyTable } from './level-files.js';
import { openStore } from './store.js';

const folder = `${useScratchFolders()()}/store`;
const store = await openStore(folder);
await store.commit({ clears: [], writes: Array.from({ length: 50 }, (_, i) => [`key${i}`, 'value']) });
await store.close();
// Opening moves the write-ahead log into a table.
await (await openStore(folder)).close();
const manifest = await readManifest(folder);

const damaged = (error) => expect(error).toBeInstanceOf(Damaged);

test('the table that LevelDB wrote is sound, and with any damage before its footer is not', async () => {
  const [{ path }] = manifest.tables;
  const original = readFileSync(path);
  await verifyTable(manifest.tables[0]);
  const property = fc.asyncProperty(damage, fc.option(fc.nat(60)), async (spoil, length) => {
    const data = spoil(original).subarray(length === null ? 0 : -length);
    writeFileSync(path, data);
    const rows = (table) => table.subarray(0, original.length - 48);
    await verifyTable({ path, size: data.length }).then(() => expect(rows(data)).toEqual(rows(original)), damaged);
  });
  await fc.assert(property, { ...seeded(), examples: [[(data) => data, 3]] });
});

function recordOf(edit) {
  const record = Buffer.concat([Buffer.alloc(6), Buffer.of(1), edit]);
  const crc = crc32c(record.subarray(6));
  record.writeUInt32LE((((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0);
  record.writeUInt16LE(edit.length, 4);
  return record;
}

test('any manifest is called damaged, or names tables in its own folder', async () => {
  const edit = fc
    .array(fc.oneof(fc.nat(9), fc.nat(255)), { maxLength: 30 })
    .map((bytes) => recordOf(Buffer.from(bytes)));
  const endless = recordOf(Buffer.concat([Buffer.of(1), Buffer.alloc(200, 0x80), Buffer.of(0)]));
  const property = fc.asyncProperty(
    fc.oneof(
      edit,
      damage.map((spoil) => spoil(manifest.data)),
    ),
    async (data) => {
      writeFileSync(`${folder}/${manifest.name}`, data);
      await readManifest(folder).then(({ tables }) => {
        for (const { path } of tables) expect(path.slice(folder.length)).toMatch(/^\/[^/]+\.ldb$/);
      }, damaged);
    },
  );
  await fc.assert(property, { ...seeded(), examples: [[endless]] });
});
