import { readdir, readFile, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Disk } from '../runtime.js';
import { openForAppend } from './append-file.js';
import { isScratch, linkFile, makeFolder, removeDurably, replaceFile, syncFolder } from './files.js';
import { ifMissing, onDisk } from './system-error.js';

export const nodeDisk: Disk = {
  list: (folder) => onDisk('list', folder, async () => (await readdir(folder)).filter((n) => !isScratch(n)).sort()),
  read: (path) => onDisk('read', path, () => readFile(path).catch(ifMissing)),
  replace: (path, data) => onDisk('write', path, () => replaceFile(path, data)),
  makeFolder: (path) => onDisk('create', path, () => makeFolder(path)),
  link: (path, newPath) => onDisk('link', path, () => linkFile(path, newPath).then(() => syncFolder(dirname(newPath)))),
  remove: (path) => onDisk('remove', path, () => removeDurably(path)),
  openForAppend: (path, length) => onDisk('open', path, () => openForAppend(path, length)),
  openStore: async (path) => (await import('./store/store.js')).openStore(path),
  space: (folder) =>
    onDisk('measure', folder, async () => {
      const { bavail, blocks, bsize } = await statfs(folder);
      return { freeBytes: bavail * bsize, totalBytes: blocks * bsize };
    }),
};
