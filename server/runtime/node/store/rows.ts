// LevelDB as a map of checksummed rows. A key is stored as UTF-8, which keeps the order of `Bytes`.
import { Level } from 'level';
import type { Bytes, KeyRange, Row } from '../../bytes.js';
import { Damaged, describeError, type Fault } from '../../faults.js';
import type { Change, RangeLimits, RangeResult } from '../../runtime.js';
import { diskFault } from '../system-error.js';
import { packRow, unpackRow } from './row-format.js';

/** What `Level` is under Node.js. Its types leave out what browsers lack. */
type NativeLevel = Level<string, Buffer> & {
  approximateSize(begin: string, end: string): Promise<number>;
  compactRange(begin: string, end: string): Promise<void>;
};

const PAGE_ROWS = 1000;
const PAGE_BYTES = 1 << 20;
/** With a key as a string, `getSync` cuts short one that ends in a two-byte character at the edge of its buffer. */
const KEY_AS_BUFFER = { keyEncoding: 'buffer' };

export class Rows {
  private constructor(
    private readonly path: string,
    private readonly level: NativeLevel,
  ) {}

  static async open(path: string, createIfMissing: boolean): Promise<Rows> {
    // Without compression, the checksums in a table can be verified with no decoder.
    const options = { createIfMissing, compression: false, keyEncoding: 'utf8', valueEncoding: 'buffer' };
    const level = new Level<string, Buffer>(path, options) as NativeLevel;
    await level.open();
    return new Rows(path, level);
  }

  get(key: Bytes): Bytes | undefined {
    const stored = this.level.getSync<Buffer, Buffer>(Buffer.from(key), KEY_AS_BUFFER);
    return stored && this.decode(key, stored);
  }

  async read(range: KeyRange, limits: RangeLimits): Promise<RangeResult> {
    const rows: Row[] = [];
    const highWaterMarkBytes = Math.min(limits.bytes, PAGE_BYTES);
    const options = { gte: range.begin, lt: range.end, reverse: limits.reverse, highWaterMarkBytes };
    const iterator = this.level.iterator(options);
    try {
      for (let bytes = 0; ;) {
        const page = await iterator.nextv(Math.min(limits.rows - rows.length, PAGE_ROWS));
        if (page.length === 0) return { rows, more: false };
        for (const [key, stored] of page) {
          const value = this.decode(key, stored);
          rows.push([key, value]);
          bytes += key.length + value.length;
          if (rows.length >= limits.rows || bytes >= limits.bytes) return { rows, more: true };
        }
      }
    } finally {
      await iterator.close();
    }
  }

  /** The keys that the range holds now, a page at a time. */
  async *keys(range: KeyRange): AsyncGenerator<Bytes[]> {
    const options = { gte: range.begin, lt: range.end, highWaterMarkBytes: PAGE_BYTES, fillCache: false };
    const iterator = this.level.keys(options);
    try {
      for (let page; (page = await iterator.nextv(PAGE_ROWS)).length > 0;) yield page;
    } finally {
      await iterator.close();
    }
  }

  /** Makes the changes in order, all or none, and syncs them. */
  async write(...groups: Iterable<Change>[]): Promise<void> {
    // Five times as fast as a batch given as an array.
    const batch = this.level.batch();
    for (const changes of groups) {
      for (const [key, value] of changes) {
        if (value === undefined) batch.del(key);
        else batch.put(key, packRow(key, value));
      }
    }
    await batch.write({ sync: true });
  }

  /** Roughly, and with the rows that are removed but not yet compacted away. */
  diskBytesOf({ begin, end }: KeyRange): Promise<number> {
    return this.level.approximateSize(begin, end);
  }

  compact({ begin, end }: KeyRange): Promise<void> {
    return this.level.compactRange(begin, end);
  }

  close(): Promise<void> {
    return this.level.close();
  }

  private decode(key: Bytes, stored: Buffer): Bytes {
    const value = unpackRow(key, stored);
    if (value === undefined) throw new Damaged(`A row in ${this.path} fails its checksum`);
    return value;
  }
}

/** Tells damage from a disk that fails. */
export function storeFault(path: string, error: unknown): Fault {
  const cause = (error as Error).cause ?? error;
  const message = describeError(cause);
  return message.includes('Corruption: ') ? new Damaged(`${path}: ${message}`) : diskFault('use', path, cause);
}
