import { mkdir, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Level } from 'level';
import { scratchPath } from './files.js';
import { codeOf, onDisk } from './system-error.js';

/** A database that is collected gives up its lock. */
const held: Level[] = [];

/**
 * Locks a file, creating it if needed, until this process ends. False if another process holds it.
 * The lock is the kernel's, so it outlives no kill and holds across containers. As POSIX has it, this process loses
 * the lock if it ever closes a descriptor of the file.
 */
export function lockFile(path: string): Promise<boolean> {
  // Either place for the scratch folder may be full or read-only.
  const inTemporaryFolder = scratchPath(join(tmpdir(), 'fdb-lock'));
  return onDisk('lock', path, () => lockVia(inTemporaryFolder, path).catch(() => lockVia(scratchPath(path), path)));
}

/** Node.js has no call for it, but LevelDB locks its file LOCK, and follows a link. */
async function lockVia(scratch: string, path: string): Promise<boolean> {
  await mkdir(scratch, { mode: 0o700 });
  try {
    await symlink(resolve(path), join(scratch, 'LOCK'));
    const level = new Level(scratch);
    await level.open();
    held.push(level);
    return true;
  } catch (error) {
    const cause = (error as Error).cause ?? error;
    if (codeOf(cause) === 'LEVEL_LOCKED') return false;
    throw cause;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
