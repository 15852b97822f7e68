// Keeps the stretches of a store that range reads have asked for lately, since the store is slow to hand out rows.
//
// Invariants:
// - Pages do not overlap. A page, with its changes, has exactly the rows that the store will have after its last commit.
// - So a read that overlaps a commit is not kept: it may have seen any part of that commit.
import { type Bytes, type KeyRange, type Row } from '../runtime/bytes.js';
import { RangeMap } from '../runtime/range-map.js';
import type { RangeLimits, RangeResult, Store, StoreBatch } from '../runtime/runtime.js';
import { CachedPage } from './cached-page.js';
import { Page, upTo } from './range-read.js';

const PAGE_ROWS = 128;
const PAGE_BYTES = 16_000;
/** A larger reply is part of a scan, such as a backup's, which would push out everything else. */
const LARGEST_KEPT_BYTES = 200_000;

export class RangeCache implements Store {
  private readonly pages = new RangeMap<CachedPage | undefined>(undefined);
  /** Oldest first. */
  private readonly queue = new Set<CachedPage>();
  private bytes = 0;
  /** Odd while a commit is under way. */
  private commitEdges = 0;

  constructor(
    private readonly store: Store,
    private readonly capacity: () => number,
  ) {}

  get(key: Bytes): Bytes | undefined {
    return this.store.get(key);
  }

  async readRange(range: KeyRange, limits: RangeLimits): Promise<RangeResult> {
    const { reverse } = limits;
    const found = new Page(limits);
    const left = this.readCached(range, reverse, found);
    if (found.full || left.begin >= left.end) return { rows: found.rows, more: found.full };

    const edges = this.commitEdges;
    const wanted = { rows: limits.rows - found.rows.length, bytes: limits.bytes - found.bytes, reverse };
    const { rows, more } = await this.store.readRange(left, wanted);
    for (const row of rows) found.add(row);
    if (edges === this.commitEdges && edges % 2 === 0 && found.bytes <= LARGEST_KEPT_BYTES) {
      this.keep(more ? upTo(left, rows.at(-1)![0], reverse) : left, reverse ? rows.toReversed() : rows);
    }
    return { rows: found.rows, more };
  }

  async commit(batch: StoreBatch): Promise<void> {
    this.commitEdges++;
    if (this.queue.size > 0) this.follow(batch);
    await this.store.commit(batch);
    this.commitEdges++;
  }

  writeImage(folder: string): Promise<void> {
    return this.store.writeImage(folder);
  }

  diskBytes(): Promise<number> {
    return this.store.diskBytes();
  }

  close(): Promise<void> {
    for (const page of this.queue) this.drop(page);
    return this.store.close();
  }

  /** Reads up to the first gap between pages. Returns what is left of the range. */
  private readCached(range: KeyRange, reverse: boolean, found: Page): KeyRange {
    let { begin, end } = range;
    while (begin < end && !found.full) {
      const page = reverse ? this.pages.before(end).value : this.pages.get(begin);
      if (!page) break;
      this.bytes -= page.bytes;
      page.read({ begin, end }, reverse, found);
      this.bytes += page.bytes;
      page.used = true;
      if (reverse) end = page.range.begin;
      else begin = page.range.end;
    }
    return { begin, end };
  }

  /** `rows` are all that the range holds, in order. They take the place of the pages that lie wholly inside it. */
  private keep(range: KeyRange, rows: readonly Row[]): void {
    let { begin, end } = range;
    for (const { value: page } of this.pages.pieces(range)) {
      if (!page) continue;
      if (page.range.begin < range.begin) begin = page.range.end;
      if (page.range.end > range.end) end = page.range.begin;
      if (page.range.begin >= range.begin && page.range.end <= range.end) this.drop(page);
    }
    let pageRows: Row[] = [];
    let bytes = 0;
    for (const row of rows) {
      if (row[0] < begin || row[0] >= end) continue;
      if (pageRows.length >= PAGE_ROWS || bytes >= PAGE_BYTES) {
        this.insert(new CachedPage({ begin, end: row[0] }, pageRows));
        [begin, pageRows, bytes] = [row[0], [], 0];
      }
      pageRows.push(row);
      bytes += row[0].length + row[1].length;
    }
    if (begin < end) this.insert(new CachedPage({ begin, end }, pageRows));
    this.evict();
  }

  private follow({ clears, writes }: StoreBatch): void {
    for (const range of clears) for (const { value: page } of this.pages.pieces(range)) if (page) this.drop(page);
    for (const change of writes) {
      const page = this.pages.get(change[0]);
      if (!page) continue;
      this.bytes += page.change(change);
      if (page.outdated) this.drop(page);
    }
    this.evict();
  }

  /** A page that has been read since its last turn gets another. */
  private evict(): void {
    for (const page of this.queue) {
      if (this.bytes <= this.capacity()) return;
      if (page.used) {
        page.used = false;
        this.queue.delete(page);
        this.queue.add(page);
      } else {
        this.drop(page);
      }
    }
  }

  private insert(page: CachedPage): void {
    this.pages.set(page.range, page);
    this.queue.add(page);
    this.bytes += page.bytes;
  }

  private drop(page: CachedPage): void {
    this.pages.set(page.range, undefined);
    this.pages.merge(page.range);
    this.queue.delete(page);
    this.bytes -= page.bytes;
  }
}
