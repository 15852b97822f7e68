import { DiskFault, invariant } from '../../runtime/faults.js';
import type { AppendFile, Disk, DiskSpace, Store } from '../../runtime/runtime.js';
import { Drive, Pace } from './drive.js';
import type { SimProcess } from './process.js';
import { SimStore, StoredMap } from './store.js';
import { StoredFile, type Volume } from './volume.js';

/** A process's way to its machine's volume. */
export class SimDisk implements Disk {
  private readonly drive: Drive;
  private readonly volume: Volume;

  constructor(process: SimProcess) {
    this.drive = new Drive(process);
    this.volume = process.machine.volume;
  }

  list(folder: string): Promise<string[]> {
    return this.drive.read(() => {
      const names = this.volume.pathsUnder(folder).map((path) => path.slice(folder.length + 1).split('/')[0]!);
      return [...new Set(names)].sort();
    });
  }

  read(path: string): Promise<Buffer | undefined> {
    return this.drive.read(() => {
      const file = this.find(path, StoredFile);
      return file && Buffer.from(file.data);
    });
  }

  replace(path: string, data: Buffer): Promise<void> {
    return this.drive.write(Pace.Sync, data.length, () => void this.volume.write(path, data));
  }

  makeFolder(): Promise<void> {
    return this.drive.write(Pace.Sync, 0, () => {});
  }

  async link(path: string, newPath: string): Promise<void> {
    const file = await this.drive.read(() => this.find(path, StoredFile));
    if (!file) throw new DiskFault(`${path} does not exist`);
    await this.drive.write(Pace.Sync, 0, () => void this.volume.entries.set(newPath, file));
  }

  remove(path: string): Promise<void> {
    return this.drive.write(Pace.Sync, 0, () => this.volume.erase(path));
  }

  async openForAppend(path: string, length: number): Promise<AppendFile> {
    const file = await this.drive.write(Pace.Sync, 0, () => {
      const found = this.find(path, StoredFile) ?? this.volume.write(path, Buffer.alloc(0));
      found.resize(length);
      found.synced = length;
      return found;
    });
    return new SimAppendFile(this.drive, file);
  }

  openStore(path: string): Promise<Store> {
    return this.drive
      .write(Pace.Sync, 0, () => {
        const stored = this.find(path, StoredMap) ?? new StoredMap();
        this.volume.entries.set(path, stored);
        return stored;
      })
      .then((stored) => new SimStore(this.drive, stored, path));
  }

  space(): Promise<DiskSpace> {
    return this.drive.read(() => this.volume.space);
  }

  private find<T>(path: string, kind: new () => T): T | undefined {
    const entry = this.volume.entries.get(path);
    if (entry === undefined || entry instanceof kind) return entry as T | undefined;
    throw new DiskFault(`${path} is another kind of file`);
  }
}

class SimAppendFile implements AppendFile {
  private busy = false;
  private closed = false;

  constructor(
    private readonly drive: Drive,
    private readonly file: StoredFile,
  ) {}

  append(data: Buffer): Promise<void> {
    const { drive, file } = this;
    const part = () => file.append(data.subarray(0, drive.dice.int(0, data.length)));
    return this.alone(() => drive.write(Pace.Cached, data.length, () => file.append(data), part));
  }

  sync(): Promise<void> {
    return this.alone(() => this.drive.write(Pace.Sync, 0, () => void (this.file.synced = this.file.size)));
  }

  close(): Promise<void> {
    this.closed = true;
    return this.drive.read(() => {});
  }

  private async alone(call: () => Promise<void>): Promise<void> {
    invariant(!this.busy, 'a file takes one call at a time');
    if (this.closed) throw new DiskFault('The file is closed');
    this.busy = true;
    try {
      await call();
    } finally {
      this.busy = false;
    }
  }
}
