import { readdir, readFile, rmdir, stat, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Damaged } from '../../runtime/faults.js';
import { makeFolder, replaceFile, withFile } from '../../runtime/node/files.js';
import { codeOf, ifMissing, onDisk } from '../../runtime/node/system-error.js';
import type { Scope } from '../../runtime/scope.js';
import { type BlobStore, type Chunks, inLanes, type Span } from '../container/blob-store.js';
import type { StoredFile } from '../format/paths.js';

const STAT_LANES = 16;

/** A folder, which exists only while it holds files. */
export class FolderStore implements BlobStore {
  constructor(private readonly root: string) {}

  prepare(): Promise<void> {
    return onDisk('create', this.root, () => makeFolder(this.root));
  }

  async list(scope: Scope, folder: string): Promise<StoredFile[]> {
    const place = this.placeOf(folder);
    return onDisk('list', place, async () => {
      const files: StoredFile[] = [];
      // A volume's lost+found is closed to all but root.
      const names = ((await readdir(place).catch(ifMissing)) ?? []).filter((name) => name !== 'lost+found');
      await inLanes(names, STAT_LANES, async (name) => {
        const found = await stat(join(place, name)).catch(ifMissing);
        if (found?.isFile()) files.push({ path: folder + name, size: found.size });
        if (found?.isDirectory()) for (const file of await this.list(scope, `${folder}${name}/`)) files.push(file);
      });
      return files;
    });
  }

  read(_: Scope, path: string, span?: Span): Promise<Buffer | undefined> {
    const place = this.placeOf(path);
    const readSpan = ({ offset, length }: Span) =>
      withFile(place, 'r', async (file) => {
        const buffer = Buffer.allocUnsafe(length);
        let filled = 0;
        for (let got = -1; got !== 0 && filled < length; filled += got) {
          got = (await file.read(buffer, filled, length - filled, offset + filled)).bytesRead;
        }
        return buffer.subarray(0, filled);
      });
    return onDisk('read', place, () => (span ? readSpan(span) : readFile(place)).catch(ifMissing));
  }

  write(_: Scope, path: string, chunks: Chunks): Promise<void> {
    const place = this.placeOf(path);
    return onDisk('write', place, async () => {
      await makeFolder(dirname(place));
      await replaceFile(place, chunks);
    });
  }

  remove(_: Scope, path: string): Promise<void> {
    return onDisk('remove', this.placeOf(path), async () => {
      await unlink(join(this.root, path)).catch(ifMissing);
      for (let folder = path; folder !== '.';) {
        folder = dirname(folder);
        const failure = await rmdir(join(this.root, folder)).catch(codeOf);
        if (failure && failure !== 'ENOENT') return;
      }
    });
  }

  /** Paths come from manifests too, which whoever can write to the store can forge. */
  private placeOf(path: string): string {
    if (path.split('/').includes('..')) throw new Damaged(`${path} would lie outside ${this.root}`);
    return join(this.root, path);
  }
}
