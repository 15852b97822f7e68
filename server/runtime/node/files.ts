// Steps that leave a file or folder whole or absent, whenever the process or the machine stops.
import { randomBytes } from 'node:crypto';
import {
  copyFile,
  type FileHandle,
  link,
  lstat,
  mkdir,
  open,
  readdir,
  realpath,
  rename,
  rm,
  stat,
  unlink,
  writeFile,
} from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf, ifMissing } from './system-error.js';

/** A name beside `path`, for something that is being made or removed. */
export function scratchPath(path: string): string {
  return join(dirname(path), `.${basename(path)}.${randomBytes(6).toString('hex')}.scratch`);
}

export const isScratch = (name: string): boolean => /^\..+\.[0-9a-f]{12}\.scratch$/.test(name);

/** Removes what a crash left half made or half removed. No other process may be using the folder. */
export async function removeScratch(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    if (isScratch(name)) await rm(join(folder, name), { recursive: true, force: true });
  }
}

export async function withFile<T>(path: string, flags: string, work: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags);
  try {
    return await work(file);
  } finally {
    await file.close();
  }
}

export function syncFolder(folder: string): Promise<void> {
  return withFile(folder, 'r', (handle) => handle.sync());
}

/** Makes a folder and its missing parents, durably. */
export async function makeFolder(path: string): Promise<void> {
  const outermost = await mkdir(resolve(path), { recursive: true });
  if (outermost === undefined) return;
  for (let made = resolve(path); made.length >= outermost.length; made = dirname(made)) await syncFolder(dirname(made));
}

/** Keeps a symbolic link, the mode and, if allowed, the owner, since several users may share a cluster file. */
export async function replaceFile(
  path: string,
  data: Buffer | AsyncIterable<Buffer> | Iterable<Buffer>,
): Promise<void> {
  const target = (await realpath(path).catch(ifMissing)) ?? path;
  const old = await stat(target).catch(ifMissing);
  const scratch = scratchPath(target);
  try {
    await withFile(scratch, 'wx', async (file) => {
      if (old) {
        await file.chown(old.uid, old.gid).catch(() => {});
        await file.chmod(old.mode).catch(() => {});
      }
      await writeFile(file, data);
      await file.sync();
    });
    await rename(scratch, target);
  } catch (error) {
    await unlink(scratch).catch(() => {});
    throw error;
  }
  await syncFolder(dirname(target));
}

/** Copies where the file system has no hard links. The new name is durable once its folder is synced. */
export async function linkFile(path: string, newPath: string): Promise<void> {
  try {
    await link(path, newPath);
  } catch (error) {
    if (!['EPERM', 'ENOTSUP', 'EXDEV'].includes(codeOf(error) ?? '')) throw error;
    await copyFile(path, newPath);
    await withFile(newPath, 'r', (file) => file.sync());
  }
}

export async function removeDurably(path: string): Promise<void> {
  const found = await lstat(path).catch(ifMissing);
  if (!found) return;
  // A folder first loses its name, since one with only some of its files would pass for damaged.
  const scratch = found.isDirectory() ? scratchPath(path) : undefined;
  await (scratch ? rename(path, scratch) : unlink(path)).catch(ifMissing);
  await syncFolder(dirname(path));
  if (scratch) await rm(scratch, { recursive: true, force: true });
}
