// The `memory` engine: a sorted map, made durable by a journal of its commits.
// To keep the journal short, commits now and then carry a copy of the map along, a slice at a time. Once a whole copy
// has gone by, the files from before it began are dropped.
import { array, bytes, decode, encode, keyRange, row, struct, uint } from '../protocol/rpc/codec.js';
import { type Bytes, keyAfter, type KeyRange, type Row } from '../runtime/bytes.js';
import { Damaged } from '../runtime/faults.js';
import { Journal } from '../runtime/journal.js';
import { BEYOND_ALL_KEYS, sortedMap } from '../runtime/range-map.js';
import type { Change, RangeLimits, RangeResult, Runtime, Store, StoreBatch } from '../runtime/runtime.js';
import { Serial } from '../runtime/serial.js';
import { Page } from './range-read.js';

const FORMAT = 1;
/** Roughly what a row takes in memory besides its key and value. */
const ROW_OVERHEAD = 72;
/** How many bytes of the copy go along with each byte committed. */
const COPY_PACE = 2;

/** A file's header is the number of the first file that replay needs. */
const block = struct({ clears: array(keyRange), removals: array(bytes), rows: array(row) });

export class MemoryStore implements Store {
  private readonly map = sortedMap<Bytes>();
  private rowBytes = 0;
  private journal!: Journal;
  private firstNeeded = 1;
  private copy: { firstFile: number; next: Bytes } | undefined;
  private readonly calls = new Serial();

  private constructor(
    private readonly runtime: Runtime,
    private readonly fileBytes: number,
  ) {}

  static async open(runtime: Runtime, folder: string, prefix: string, fileBytes: number): Promise<MemoryStore> {
    const store = new MemoryStore(runtime, fileBytes);
    store.journal = await Journal.open(runtime.disk, { folder, prefix, format: FORMAT }, ({ header, blocks }) => {
      store.firstNeeded = decode(uint, header);
      for (const payload of blocks) {
        const { clears, removals, rows } = decode(block, payload);
        store.apply(clears, [...removals.map((key) => [key, undefined] as const), ...rows]);
      }
    });
    if ((store.journal.firstNumber ?? 1) > store.firstNeeded) {
      throw new Damaged(`File ${store.firstNeeded} of ${folder}/${prefix} is missing`);
    }
    return store;
  }

  get memoryBytes(): number {
    return this.rowBytes + this.map.size * ROW_OVERHEAD;
  }

  get(key: Bytes): Bytes | undefined {
    return this.map.get(key);
  }

  readRange(range: KeyRange, limits: RangeLimits): Promise<RangeResult> {
    return Promise.resolve(this.page(range, limits));
  }

  commit({ clears, writes }: StoreBatch): Promise<void> {
    return this.calls.run(async () => {
      this.apply(clears, writes);
      const removals: Bytes[] = [];
      const rows: Row[] = [];
      let size = this.fileBytes / 100;
      for (const [key, value] of writes) {
        if (value === undefined) removals.push(key);
        else rows.push([key, value]);
        size += key.length + (value?.length ?? 0);
      }
      if (!this.copy && this.journal.bytes > 2 * this.rowBytes + this.fileBytes) {
        this.copy = { firstFile: await this.startFile(), next: '' };
      } else if (this.journal.needsFile(this.fileBytes)) {
        await this.startFile();
      }
      const { copy } = this;
      const limits = { rows: Infinity, bytes: size * COPY_PACE, reverse: false };
      const slice = copy && this.page({ begin: copy.next, end: BEYOND_ALL_KEYS }, limits);
      await this.journal.append(encode(block, { clears, removals, rows: rows.concat(slice?.rows ?? []) }));
      if (copy && slice?.more) copy.next = keyAfter(slice.rows.at(-1)![0]);
      else if (copy) await this.dropBefore(copy.firstFile);
    });
  }

  writeImage(folder: string): Promise<void> {
    return this.calls.run(() => this.journal.writeImage(folder));
  }

  diskBytes(): Promise<number> {
    return Promise.resolve(this.journal.bytes);
  }

  close(): Promise<void> {
    return this.calls.run(() => this.journal.close());
  }

  private startFile(): Promise<number> {
    return this.journal.startFile(encode(uint, this.firstNeeded));
  }

  private async dropBefore(firstFile: number): Promise<void> {
    this.runtime.reached('memory store compacted');
    this.copy = undefined;
    this.firstNeeded = firstFile;
    await this.startFile();
    while (this.journal.firstNumber! < firstFile) await this.journal.dropFirst();
  }

  private page({ begin, end }: KeyRange, limits: RangeLimits): RangeResult {
    const page = new Page(limits);
    for (const row of limits.reverse ? this.map.entriesReversed(end, undefined, true) : this.map.entries(begin)) {
      if (row[0] < begin || row[0] >= end) break;
      if (page.full) return { rows: page.rows, more: true };
      page.add(row);
    }
    return { rows: page.rows, more: false };
  }

  private apply(clears: readonly KeyRange[], writes: readonly Change[]): void {
    for (const { begin, end } of clears) {
      this.map.editRange(begin, end, false, (key, value) => {
        this.rowBytes -= key.length + value.length;
        return { delete: true };
      });
    }
    for (const [key, value] of writes) {
      const before = this.map.get(key);
      if (before !== undefined) this.rowBytes -= key.length + before.length;
      if (value === undefined) {
        this.map.delete(key);
      } else {
        this.map.set(key, value);
        this.rowBytes += key.length + value.length;
      }
    }
  }
}
