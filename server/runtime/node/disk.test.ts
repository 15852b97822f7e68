import { chmodSync, lstatSync, mkdirSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { DiskFault } from '../faults.js';
import { SPARE_BYTE } from '../runtime.js';
import { nodeDisk as disk } from './disk.js';
import { removeScratch, scratchPath } from './files.js';
import { useScratchFolders } from './testing/scratch.js';

const scratch = useScratchFolders();

test('an appended file is cut to the length given, and grows from there', async () => {
  const path = `${scratch()}/log`;
  for (const [length, text] of [
    [0, 'abcdef'],
    [4, 'XY'],
  ] as const) {
    const file = await disk.openForAppend(path, length);
    await file.append(Buffer.from(text));
    await file.sync();
    await file.close();
  }
  expect(String(await disk.read(path))).toBe('abcdXY');
});

test('small appends go into spare room, so that the file seldom grows, and closing gives the room back', async () => {
  const path = `${scratch()}/log`;
  const file = await disk.openForAppend(path, 0);
  await file.append(Buffer.from('ab'));
  const { size } = statSync(path);
  await file.append(Buffer.from('cd'));
  expect(String(await disk.read(path)).slice(0, 4)).toBe('abcd');
  expect(new Set((await disk.read(path)).subarray(4))).toEqual(new Set([SPARE_BYTE]));
  expect(statSync(path).size).toBe(size);
  await file.append(Buffer.alloc(size, 'x'));
  await file.append(Buffer.from('e'));
  await file.close();
  expect(String(await disk.read(path))).toBe(`abcd${'x'.repeat(size)}e`);
});

test('replacing keeps a link and the mode, and leaves nothing else behind', async () => {
  const folder = scratch();
  await disk.replace(`${folder}/real`, Buffer.from('old'));
  chmodSync(`${folder}/real`, 0o660);
  symlinkSync('real', `${folder}/link`);
  await disk.replace(`${folder}/link`, Buffer.from('new'));
  expect(String(await disk.read(`${folder}/real`))).toBe('new');
  expect(statSync(`${folder}/real`).mode & 0o777).toBe(0o660);
  expect(lstatSync(`${folder}/link`).isSymbolicLink()).toBe(true);
  expect(readdirSync(folder)).toEqual(['link', 'real']);
});

test('files and stores are removed, and may be missing', async () => {
  const folder = scratch();
  writeFileSync(`${folder}/file`, '');
  await (await disk.openStore(`${folder}/store`)).close();
  expect(await disk.list(folder)).toEqual(['file', 'store']);
  for (const name of ['file', 'store', 'nothing']) await disk.remove(`${folder}/${name}`);
  expect(readdirSync(folder)).toEqual([]);
  expect(await disk.read(`${folder}/file`)).toBeUndefined();
});

test('what a crash left half done is never listed, and can be swept', async () => {
  const folder = scratch();
  mkdirSync(`${scratchPath(`${folder}/storage-1`)}/inner`, { recursive: true });
  writeFileSync(`${folder}/.mine`, '');
  expect(await disk.list(folder)).toEqual(['.mine']);
  await removeScratch(folder);
  expect(readdirSync(folder)).toEqual(['.mine']);
});

test('a failure is a fault that names the path and the cause', async () => {
  const folder = scratch();
  await expect(disk.read(folder)).rejects.toThrow(DiskFault);
  await expect(disk.replace(`${folder}/no/file`, Buffer.from(''))).rejects.toThrow(
    `Cannot write ${folder}/no/file: no such file or directory`,
  );
  const { freeBytes, totalBytes } = await disk.space(folder);
  expect(freeBytes).toBeGreaterThan(0);
  expect(totalBytes).toBeGreaterThanOrEqual(freeBytes);
});
