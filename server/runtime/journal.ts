// An append-only run of checksummed blocks, in files numbered without gaps.
//
// Invariants:
// - A block is synced before the next is written, so only the very last block can be torn by a crash.
//   A bad block with a good one anywhere after it is damage.
// - A file is never written again once a later one exists, or after a restart.
//
// Block: payload length, a check of the length and the block's place, CRC-32 of the payload (u32 each, little-endian),
// payload. A file's first payload: format version (u32), valid length of the file before (u48), the owner's header.
// Spare bytes may follow the last block.
import { crc32 } from 'node:zlib';
import { Damaged, DiskFault } from './faults.js';
import { type AppendFile, type Disk, SPARE_BYTE } from './runtime.js';
import { checkFormat } from './sealed-file.js';

const FRAME_BYTES = 12;
const PREAMBLE_BYTES = 10;

export interface JournalName {
  readonly folder: string;
  /** Files are `<prefix>-<number>.journal`. */
  readonly prefix: string;
  readonly format: number;
}

export interface JournalFile {
  readonly number: number;
  readonly header: Buffer;
  readonly blocks: readonly Buffer[];
}

export class Journal {
  /** The last file ended in something other than a whole block: a torn write, or damage that looks the same. */
  tornTail = false;
  /** The valid length of each file, oldest first. */
  private readonly lengths = new Map<number, number>();
  private last = 0;
  private writing: AppendFile | undefined;

  private constructor(
    private readonly disk: Disk,
    private readonly name: JournalName,
  ) {}

  /** Shows `visit` every file in order. Writes nothing, so it works on a full disk. */
  static async open(disk: Disk, name: JournalName, visit: (file: JournalFile) => void): Promise<Journal> {
    const journal = new Journal(disk, name);
    const pattern = new RegExp(`^${name.prefix}-(\\d+)\\.journal$`);
    const numbers = (await disk.list(name.folder)).flatMap((file) => pattern.exec(file)?.[1] ?? []).map(Number);
    for (const number of numbers) await journal.recover(number, number === numbers.at(-1), visit);
    return journal;
  }

  get bytes(): number {
    return [...this.lengths.values()].reduce((sum, length) => sum + length, 0);
  }

  get firstNumber(): number | undefined {
    return this.lengths.keys().next().value;
  }

  /** Whether `startFile` must come before the next `append`. */
  needsFile(fileBytes: number): boolean {
    return !this.writing || this.lengths.get(this.last)! >= fileBytes;
  }

  /** Returns the new file's number. */
  async startFile(header: Buffer): Promise<number> {
    await this.close();
    const preamble = Buffer.alloc(PREAMBLE_BYTES);
    preamble.writeUInt32LE(this.name.format);
    preamble.writeUIntLE(this.lengths.get(this.last) ?? 0, 4, 6);
    this.writing = await this.disk.openForAppend(this.path(this.last + 1), 0);
    this.lengths.set(++this.last, 0);
    await this.append(Buffer.concat([preamble, header]));
    return this.last;
  }

  /** Durable on return. One call at a time, and none after a failure. */
  async append(payload: Buffer): Promise<void> {
    const file = this.writing!;
    const offset = this.lengths.get(this.last)!;
    const block = Buffer.allocUnsafe(FRAME_BYTES + payload.length);
    block.writeUInt32LE(payload.length);
    block.writeUInt32LE(placeCheck(this.salt(this.last), offset, payload.length), 4);
    block.writeUInt32LE(crc32(payload), 8);
    block.set(payload, FRAME_BYTES);
    await file.append(block);
    await file.sync();
    this.lengths.set(this.last, offset + block.length);
  }

  /** Reads back a file other than the last. Undefined if it has been dropped meanwhile. */
  async read(number: number): Promise<readonly Buffer[] | undefined> {
    const data = await this.disk.read(this.path(number));
    if (!this.lengths.has(number)) return undefined;
    const { blocks, length } = this.parse(number, data ?? Buffer.alloc(0));
    if (length !== this.lengths.get(number))
      throw new Damaged(`${this.path(number)} fails its checksum at byte ${length}`);
    return blocks.slice(1);
  }

  /** Puts the blocks that are durable now into another folder. No file may be dropped meanwhile. */
  async writeImage(folder: string): Promise<void> {
    const { disk, last } = this;
    for (const [number, length] of [...this.lengths]) {
      const [path, copy] = [this.path(number), this.path(number, folder)];
      if (number < last) {
        await disk.link(path, copy);
        continue;
      }
      const data = await disk.read(path);
      if (!data) throw new DiskFault(`${path} is missing`);
      await disk.replace(copy, data.subarray(0, length));
    }
  }

  async dropFirst(): Promise<void> {
    const number = this.firstNumber!;
    this.lengths.delete(number);
    await this.disk.remove(this.path(number));
  }

  async close(): Promise<void> {
    const file = this.writing;
    this.writing = undefined;
    await file?.close();
  }

  private async recover(number: number, isLast: boolean, visit: (file: JournalFile) => void): Promise<void> {
    const path = this.path(number);
    const data = (await this.disk.read(path)) ?? Buffer.alloc(0);
    const { blocks, length } = this.parse(number, data);
    const [first, ...rest] = blocks;
    this.tornTail = data.subarray(length).some((byte) => byte !== SPARE_BYTE);
    if (!first) {
      if (isLast) return;
      throw new Damaged(`${path} fails its checksum at byte 0`);
    }
    if (first.length < PREAMBLE_BYTES) throw new Damaged(`${path} does not begin with its format version`);
    checkFormat(path, first.readUInt32LE(), this.name.format);
    if (this.last > 0 && (number !== this.last + 1 || first.readUIntLE(4, 6) !== this.lengths.get(this.last))) {
      throw new Damaged(`The end of ${this.path(this.last)} is missing or fails its checksum`);
    }
    // What outlived a killed process may not be on the disk yet, and we are about to vouch for it.
    if (isLast) await (await this.disk.openForAppend(path, data.length)).close();
    this.lengths.set((this.last = number), length);
    visit({ number, header: first.subarray(PREAMBLE_BYTES), blocks: rest });
  }

  private parse(number: number, data: Buffer): { blocks: Buffer[]; length: number } {
    const salt = this.salt(number);
    const blocks: Buffer[] = [];
    let length = 0;
    for (let block; (block = blockAt(data, length, salt)); length += FRAME_BYTES + block.length) blocks.push(block);
    for (let offset = length + 1; offset < data.length; offset++) {
      if (blockAt(data, offset, salt)) throw new Damaged(`${this.path(number)} fails its checksum at byte ${length}`);
    }
    return { blocks, length };
  }

  private path(number: number, folder = this.name.folder): string {
    return `${folder}/${this.name.prefix}-${number.toString().padStart(10, '0')}.journal`;
  }

  private salt(number: number): number {
    return crc32(`${this.name.prefix}-${number}`);
  }
}

/** Ties a block to its file and offset, so that a value which holds a copy of a block is never taken for one. */
function placeCheck(salt: number, offset: number, length: number): number {
  return (Math.imul(salt ^ offset, 0x9e3779b1) ^ length) >>> 0;
}

function blockAt(data: Buffer, offset: number, salt: number): Buffer | undefined {
  const start = offset + FRAME_BYTES;
  if (start > data.length) return undefined;
  const length = data.readUInt32LE(offset);
  if (length === 0 || start + length > data.length) return undefined;
  if (data.readUInt32LE(offset + 4) !== placeCheck(salt, offset, length)) return undefined;
  const payload = data.subarray(start, start + length);
  return data.readUInt32LE(offset + 8) === crc32(payload) ? payload : undefined;
}
