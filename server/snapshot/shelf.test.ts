import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { FolderStore } from '../backup/host/folder-store.js';
import { damage, seeded } from '../protocol/testing/properties.js';
import { Damaged } from '../runtime/faults.js';
import { useScratchFolders } from '../runtime/node/testing/scratch.js';
import { seal } from '../runtime/sealed-file.js';
import { Shelf } from './shelf.js';

const UID = 'a'.repeat(32);
const root = useScratchFolders()();
const store = new FolderStore(root);
const shelf = await Shelf.open(undefined, async () => store, `file://${root}`);
mkdirSync(`${root}/${UID}`);

const readBack = (data) => (writeFileSync(`${root}/${UID}/manifest`, data), shelf.findManifest(UID));
const damaged = (error) => expect(error).toBeInstanceOf(Damaged);

const text = fc.string({ unit: 'binary' });
const manifestWith = (name, size = fc.maxSafeNat()) => {
  const files = fc.array(fc.record({ name, size, sha256: text }), { maxLength: 2 });
  const images = fc.array(fc.record({ name, role: text, arguments: text, files }), { maxLength: 2 });
  return fc.record({ uid: fc.constant(UID), version: text, time: text, clusterFile: text, note: text, images });
};
const plain = fc.stringMatching(/^\w[\w.-]{0,8}$/);

test('a manifest round-trips, and after any damage is refused or unchanged', async () => {
  const property = fc.asyncProperty(manifestWith(plain), damage, async (given, spoil) => {
    expect(await readBack(seal(1, given))).toEqual(given);
    await readBack(spoil(seal(1, given))).then((found) => expect(found).toEqual(given), damaged);
  });
  await fc.assert(property, seeded(50));
});

test('a forged manifest cannot name a file outside the folders of its images', async () => {
  const name = fc.oneof(plain, fc.constantFrom('..', '../x', 'a/../../x', '/x', '', 'a\0', 7));
  const forged = fc.oneof(manifestWith(name, fc.oneof(fc.nat(), fc.jsonValue())), fc.jsonValue());
  const property = fc.asyncProperty(forged, (given) =>
    readBack(seal(1, given)).then(({ images }) => {
      for (const image of images) {
        for (const { name, size } of image.files)
          expect(`${image.name}/${name}/${size}`).toMatch(/^\w[^/\0]*\/\w[^/\0]*\/\d+$/);
      }
    }, damaged),
  );
  await fc.assert(property, seeded());
  expect(() => store.read(undefined, `${UID}/../../x`)).toThrow('would lie outside');
});
