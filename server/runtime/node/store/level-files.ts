// Checks LevelDB's files against the checksums in them, which `level` writes but never verifies.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Damaged } from '../../faults.js';
import { ifMissing } from '../system-error.js';
import { crc32c } from './crc32c.js';

export interface Table {
  readonly path: string;
  readonly size: number;
}

const RECORD_BLOCK_BYTES = 32768;
const RECORD_HEADER_BYTES = 7;
const FOOTER_BYTES = 48;
const TABLE_MAGIC = 0xdb4775248b80fb57n;

enum Fragment {
  Padding,
  Whole,
  First,
  Middle,
  Last,
}

enum EditField {
  Comparator = 1,
  CompactionPointer = 5,
  RemovedTable,
  AddedTable,
}

/** The tables that the manifest names. Others in the folder are unfinished or obsolete, and LevelDB removes them. */
export async function liveTables(folder: string): Promise<Table[]> {
  return (await readManifest(folder)).tables;
}

export async function readManifest(folder: string): Promise<{ name: string; data: Buffer; tables: Table[] }> {
  const current = await readNeeded(join(folder, 'CURRENT'));
  const name = /^(MANIFEST-\d+)\n$/.exec(current.toString())?.[1];
  if (!name) throw new Damaged(`${join(folder, 'CURRENT')} names no manifest`);
  const path = join(folder, name);
  const sizes = new Map<number, number>();
  const data = await readNeeded(path);
  for (const edit of records(path, data)) applyEdit(new Cursor(path, edit), sizes);
  const tables = [...sizes].map(([number, size]) => ({
    path: join(folder, `${String(number).padStart(6, '0')}.ldb`),
    size,
  }));
  return { name, data, tables };
}

export async function verifyTable({ path, size }: Table): Promise<void> {
  const data = await readNeeded(path);
  if (data.length !== size) throw new Damaged(`${path} has ${data.length} bytes instead of ${size}`);
  if (size < FOOTER_BYTES || data.readBigUInt64LE(size - 8) !== TABLE_MAGIC)
    throw new Damaged(`${path} does not end as a table does`);
  const block = (handle: Cursor) => {
    const begin = handle.number();
    const end = begin + handle.number();
    // After each block come its type, which the checksum covers, and the checksum.
    if (end + 5 > size || checksum(data.subarray(begin, end + 1)) !== data.readUInt32LE(end + 1)) {
      throw new Damaged(`${path} fails its checksum in the block at byte ${begin}`);
    }
    return data.subarray(begin, end);
  };
  // The footer points to two blocks, whose values point to the filter and to the rows.
  const footer = new Cursor(path, data.subarray(size - FOOTER_BYTES));
  for (const index of [block(footer), block(footer)]) {
    const restartBytes = index.length < 4 ? Infinity : 4 * (index.readUInt32LE(index.length - 4) + 1);
    if (restartBytes > index.length) throw new Damaged(`${path} has an index that ends too soon`);
    for (const entries = new Cursor(path, index.subarray(0, index.length - restartBytes)); !entries.done;) {
      const [, keyBytes, valueBytes] = [entries.number(), entries.number(), entries.number()];
      entries.take(keyBytes);
      block(new Cursor(path, entries.take(valueBytes)));
    }
  }
}

async function readNeeded(path: string): Promise<Buffer> {
  const data = await readFile(path).catch(ifMissing);
  if (!data) throw new Damaged(`${path} is missing`);
  return data;
}

/** LevelDB stores a CRC rotated and offset. */
function checksum(data: Buffer): number {
  const crc = crc32c(data);
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
}

/** Stops, as LevelDB does, at a record that a crash cut short. */
function* records(path: string, data: Buffer): Generator<Buffer> {
  let fragments: Buffer[] = [];
  for (let at = 0; ;) {
    const leftInBlock = RECORD_BLOCK_BYTES - (at % RECORD_BLOCK_BYTES);
    if (leftInBlock < RECORD_HEADER_BYTES) at += leftInBlock;
    const begin = at + RECORD_HEADER_BYTES;
    if (begin > data.length) return;
    const end = begin + data.readUInt16LE(at + 4);
    const kind: Fragment = data[begin - 1]!;
    if (end > data.length || (kind === Fragment.Padding && end === begin)) return;
    if (checksum(data.subarray(begin - 1, end)) !== data.readUInt32LE(at)) {
      throw new Damaged(`${path} fails its checksum in the record at byte ${at}`);
    }
    fragments.push(data.subarray(begin, end));
    if (kind === Fragment.Whole || kind === Fragment.Last) {
      yield Buffer.concat(fragments);
      fragments = [];
    }
    at = end;
  }
}

/** An edit lists removals first, so a table that only changes its level stays. */
function applyEdit(edit: Cursor, sizes: Map<number, number>): void {
  const skipText = () => edit.take(edit.number());
  while (!edit.done) {
    const field: EditField = edit.number();
    if (field === EditField.Comparator) skipText();
    // A level, or the whole value of a field that holds a counter.
    else edit.number();
    if (field === EditField.CompactionPointer) skipText();
    if (field === EditField.RemovedTable) sizes.delete(edit.number());
    if (field === EditField.AddedTable) {
      sizes.set(edit.number(), edit.number());
      skipText();
      skipText();
    }
  }
}

class Cursor {
  private at = 0;

  constructor(
    private readonly path: string,
    private readonly data: Buffer,
  ) {}

  get done(): boolean {
    return this.at === this.data.length;
  }

  number(): number {
    let value = 0;
    for (let scale = 1, byte = 128; byte >= 128; scale *= 128) {
      if (scale > 2 ** 63) throw new Damaged(`${this.path} holds a number that is too long`);
      byte = this.data[this.advance(1)]!;
      value += (byte & 127) * scale;
    }
    return value;
  }

  take(length: number): Buffer {
    return this.data.subarray(this.advance(length), this.at);
  }

  private advance(length: number): number {
    if (this.at + length > this.data.length) throw new Damaged(`${this.path} holds a record that ends too soon`);
    this.at += length;
    return this.at - length;
  }
}
