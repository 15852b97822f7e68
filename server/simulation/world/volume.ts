import type { DiskSpace } from '../../runtime/runtime.js';
import type { Dice } from './dice.js';
import { StoredMap } from './store.js';

/** A file's contents, of which the first `synced` bytes are on the platter and the rest in the kernel's cache. */
export class StoredFile {
  size = 0;
  synced = 0;
  private buffer = Buffer.alloc(0);

  /** Shares the file's memory. */
  get data(): Buffer {
    return this.buffer.subarray(0, this.size);
  }

  /** A durable one. */
  copy(): StoredFile {
    const copy = new StoredFile();
    copy.append(this.data);
    copy.synced = copy.size;
    return copy;
  }

  append(data: Buffer): void {
    const start = this.size;
    this.resize(start + data.length);
    this.buffer.set(data, start);
  }

  /** Grows with zeros. */
  resize(size: number): void {
    if (size > this.buffer.length) this.buffer = Buffer.concat([this.data], Math.max(size, 2 * this.buffer.length));
    if (size < this.size) this.buffer.fill(0, size, this.size);
    this.size = size;
  }

  /** The unsynced bytes may be there or not, and with holes or noise in them, since sectors are written in any order. */
  losePower(dice: Dice): void {
    if (this.size === this.synced) return;
    this.resize(dice.one([this.synced, this.size, dice.int(this.synced, this.size)]));
    if (dice.chance(0.4)) {
      const start = dice.int(this.synced, this.size);
      this.buffer.fill(dice.chance(0.5) ? 0 : dice.int(1, 255), start, dice.int(start, this.size));
    }
    this.synced = this.size;
  }

  rot(dice: Dice): void {
    if (this.synced > 0) this.buffer[dice.int(0, this.synced - 1)]! ^= 1 << dice.int(0, 7);
  }
}

/** A machine's disk, which outlives its processes. A folder exists as soon as it is named. */
export class Volume {
  readonly entries = new Map<string, StoredFile | StoredMap>();
  totalBytes = 2 ** 32;
  /** What others have put on the disk. */
  foreignBytes = 0;
  /** The usual time of a sync. Other calls take a fraction of it. */
  latency = 2;
  /** The chance that a write or a sync fails. */
  errorRate = 0;
  private readonly rotten = new Set<StoredFile | StoredMap>();

  constructor(private readonly dice: Dice) {}

  get space(): DiskSpace {
    let used = this.foreignBytes;
    for (const entry of this.entries.values()) used += entry.size;
    return { freeBytes: Math.max(0, this.totalBytes - used), totalBytes: this.totalBytes };
  }

  /** Whether a file or store that `rot` has touched is still there. */
  get hasRot(): boolean {
    return [...this.entries.values()].some((entry) => this.rotten.has(entry));
  }

  rot(path: string): void {
    const entry = this.entries.get(path)!;
    entry.rot(this.dice);
    this.rotten.add(entry);
  }

  /** Makes a durable file. */
  write(path: string, data: Buffer): StoredFile {
    const file = new StoredFile();
    file.append(data);
    file.synced = file.size;
    this.entries.set(path, file);
    return file;
  }

  /** The paths of the files and stores in a folder, at any depth. */
  pathsUnder(folder: string): string[] {
    return [...this.entries.keys()].filter((path) => path.startsWith(`${folder}/`));
  }

  erase(path: string): void {
    for (const each of [path, ...this.pathsUnder(path)]) this.entries.delete(each);
  }

  losePower(): void {
    for (const entry of this.entries.values()) if (!(entry instanceof StoredMap)) entry.losePower(this.dice);
  }
}
