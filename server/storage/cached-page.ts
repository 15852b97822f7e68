import type { Bytes, KeyRange, Row } from '../runtime/bytes.js';
import type { Change } from '../runtime/runtime.js';
import { firstWhere } from '../runtime/search.js';
import type { Page } from './range-read.js';

/** Roughly what these take in memory besides their keys and values. */
const PAGE_OVERHEAD = 600;
const CHANGE_OVERHEAD = 128;
const MOST_CHANGES = 32;
const LARGEST_PAGE_BYTES = 256_000;

/** The rows of a range, joined into one string so that the garbage collector has nothing to visit. */
export class CachedPage {
  bytes = 0;
  used = false;
  private text = '';
  /** Where each key and each value begins, and then where the last one ends. */
  private offsets!: Uint32Array;
  /** Oldest first. They are worked in by the next read. */
  private changes: Change[] = [];

  constructor(
    readonly range: KeyRange,
    rows: readonly Row[],
  ) {
    this.pack(rows);
  }

  /** Written so much more than it is read, or grown so large, that it is not worth keeping. */
  get outdated(): boolean {
    return this.changes.length > MOST_CHANGES || this.bytes > LARGEST_PAGE_BYTES;
  }

  /** Returns by how much the page grew. */
  change(change: Change): number {
    const growth = change[0].length + (change[1]?.length ?? 0) + CHANGE_OVERHEAD;
    this.changes.push(change);
    this.bytes += growth;
    return growth;
  }

  /** Adds its rows in the range to `found`, until that is full. */
  read({ begin, end }: KeyRange, reverse: boolean, found: Page): void {
    if (this.changes.length > 0) this.workInChanges();
    const first = begin <= this.range.begin ? 0 : this.indexOf(begin);
    const last = (end >= this.range.end ? this.count : this.indexOf(end)) - 1;
    if (reverse) for (let i = last; i >= first && !found.full; i--) found.add(this.row(i));
    else for (let i = first; i <= last && !found.full; i++) found.add(this.row(i));
  }

  private get count(): number {
    return this.offsets.length >> 1;
  }

  private field(index: number): Bytes {
    return this.text.slice(this.offsets[index], this.offsets[index + 1]);
  }

  private row(index: number): Row {
    return [this.field(2 * index), this.field(2 * index + 1)];
  }

  private indexOf(key: Bytes): number {
    return firstWhere(this.count, (i) => this.field(2 * i) >= key);
  }

  private workInChanges(): void {
    const rows = Array.from({ length: this.count }, (_, i) => this.row(i));
    for (const [key, value] of this.changes) {
      const index = firstWhere(rows.length, (i) => rows[i]![0] >= key);
      const replaced = rows[index]?.[0] === key ? 1 : 0;
      if (value === undefined) rows.splice(index, replaced);
      else rows.splice(index, replaced, [key, value]);
    }
    this.changes = [];
    this.pack(rows);
  }

  private pack(rows: readonly Row[]): void {
    const fields: Bytes[] = [];
    for (const [key, value] of rows) fields.push(key, value);
    const offsets = (this.offsets = new Uint32Array(fields.length + 1));
    fields.forEach((field, i) => (offsets[i + 1] = offsets[i]! + field.length));
    this.text = fields.join('');
    const bounds = this.range.begin.length + this.range.end.length;
    this.bytes = this.text.length + offsets.byteLength + bounds + PAGE_OVERHEAD;
  }
}
