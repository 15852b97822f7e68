import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from '@jest/globals';

/** Call at the top of a test file. Gives a function that makes empty folders, which go when the file's tests end. */
export function useScratchFolders() {
  const folders = [];
  afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 5 })));
  return (): string => {
    folders.push(realpathSync(mkdtempSync(join(tmpdir(), 'fdb-test-'))));
    return folders.at(-1);
  };
}

/** A negative offset counts from the end. */
export function flipByte(path: string, offset: number) {
  const data = readFileSync(path);
  data[offset < 0 ? data.length + offset : Math.floor(offset)] ^= 0x10;
  writeFileSync(path, data);
}
