import { cpSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { Damaged } from '../../faults.js';
import { useScratchFolders } from '../testing/scratch.js';
import { openStore } from './store.js';

const scratch = useScratchFolders();
const KEYS = Array.from({ length: 20 }, (_, i) => `key${i}`);

const writeRound = (store, round, bytes = 10) =>
  store.commit({ clears: [], writes: KEYS.map((key) => [key, String(round).padEnd(bytes)]) });

/** The rounds that the keys of the store in this folder come from. */
async function roundsIn(folder) {
  const store = await openStore(`${folder}/store`);
  const rounds = [...new Set(KEYS.map((key) => Number(store.get(key))))];
  await store.close();
  return rounds;
}

async function smallImage() {
  const image = scratch();
  const store = await openStore(`${scratch()}/store`);
  await writeRound(store, 7);
  await store.writeImage(image);
  await store.close();
  return image;
}

test('an image taken during writes and compactions is flat, and opens at one commit from its time', async () => {
  const store = await openStore(`${scratch()}/store`);
  let done = 0;
  await writeRound(store, done);
  const writing = (async () => {
    for (; done < 40; done++) await writeRound(store, done + 1, 50_000);
  })();
  const images = [];
  while (done < 40) {
    const image = { folder: scratch(), earliest: done };
    await store.writeImage(image.folder);
    images.push(image);
    if (images.length > 8) rmSync(images.splice(1 + (done % 7), 1)[0].folder, { recursive: true });
  }
  await writing;
  await store.close();

  expect(readdirSync(images.at(-1).folder).some((name) => name.endsWith('.ldb'))).toBe(true);
  for (const { folder, earliest } of images) {
    expect(readdirSync(folder).filter((name) => !statSync(`${folder}/${name}`).isFile())).toEqual([]);
    const rounds = await roundsIn(folder);
    expect(rounds).toHaveLength(1);
    expect(rounds[0]).toBeGreaterThanOrEqual(earliest);
    expect(readdirSync(folder)).toEqual(['store']);
  }
});

test('an adoption that a crash cut short is finished, but an image never replaces a store', async () => {
  const [image, folder] = [await smallImage(), scratch()];
  cpSync(image, folder, { recursive: true });
  expect(await roundsIn(folder)).toEqual([7]);

  cpSync(`${image}/store.CURRENT`, `${folder}/store.CURRENT`);
  await expect(roundsIn(folder)).rejects.toThrow('restore a snapshot into an empty folder');
  writeFileSync(`${folder}/store/ADOPTING`, '');
  expect(await roundsIn(folder)).toEqual([7]);
  expect(readdirSync(folder)).toEqual(['store']);
});

test.each([
  ['CURRENT', rmSync],
  ['LAST-WRITE', rmSync],
  ['.log', rmSync],
  ['.log', (path) => truncateSync(path, statSync(path).size - 1)],
])('an image that has lost %s, or its end, is damaged', async (ending, harm) => {
  const image = await smallImage();
  harm(`${image}/${readdirSync(image).find((name) => name.endsWith(ending))}`);
  await expect(roundsIn(image)).rejects.toThrow(Damaged);
});
