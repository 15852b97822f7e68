import { type Bytes, inRange, type KeyRange, type Row } from '../../runtime/bytes.js';
import { Damaged, DiskFault, invariant } from '../../runtime/faults.js';
import { type SortedMap, sortedMap } from '../../runtime/range-map.js';
import type { RangeLimits, RangeResult, Store, StoreBatch } from '../../runtime/runtime.js';
import type { Dice } from './dice.js';
import { type Drive, Pace } from './drive.js';
import type { SimProcess } from './process.js';

/** Returns by how much the keys and values grew. */
function applyBatch(rows: SortedMap<Bytes>, { clears, writes }: StoreBatch): number {
  let growth = 0;
  for (const { begin, end } of clears) {
    rows.forRange(begin, end, false, (key, value) => void (growth -= key.length + value.length));
    rows.deleteRange(begin, end, false);
  }
  for (const [key, value] of writes) {
    const old = rows.get(key);
    if (old !== undefined) growth -= key.length + old.length;
    if (value === undefined) {
      rows.delete(key);
    } else {
      rows.set(key, value);
      growth += key.length + value.length;
    }
  }
  return growth;
}

/** What a store keeps on its volume. */
export class StoredMap {
  rows = sortedMap<Bytes>();
  size = 0;
  /** Rows that no longer match their checksum. */
  readonly rotten = new Set<Bytes>();
  user: SimProcess | undefined;

  /** Leaves the earlier `rows` as they were, for the reads under way. */
  apply(batch: StoreBatch): void {
    this.rows = this.rows.clone();
    this.size += applyBatch(this.rows, batch);
    for (const [key] of batch.writes) this.rotten.delete(key);
    for (const key of this.rotten) if (!this.rows.has(key)) this.rotten.delete(key);
  }

  copy(): StoredMap {
    return Object.assign(new StoredMap(), { rows: this.rows.clone(), size: this.size, rotten: new Set(this.rotten) });
  }

  rot(dice: Dice): void {
    if (this.rows.size > 0) this.rotten.add(dice.one(this.rows.keysArray()));
  }
}

/** Takes every liberty that `Store` allows: while a commit is under way, reads see any part of it. */
export class SimStore implements Store {
  private visible: SortedMap<Bytes>;
  private committing = false;
  private closed = false;
  private readonly calls = new Set<Promise<unknown>>();

  constructor(
    private readonly drive: Drive,
    private readonly stored: StoredMap,
    private readonly path: string,
  ) {
    if (stored.user?.alive) throw new DiskFault('The store is open already');
    if (stored.rotten.size > 0 && drive.dice.chance(0.3)) throw new Damaged('The index of the store is damaged');
    stored.user = drive.process;
    this.visible = stored.rows;
  }

  get(key: Bytes): Bytes | undefined {
    this.checkOpen();
    this.checkRow(key);
    return this.visible.get(key);
  }

  readRange(range: KeyRange, limits: RangeLimits): Promise<RangeResult> {
    const atStart = this.visible;
    return this.call(() => {
      invariant(limits.rows >= 1, 'a range read asks for a row at least');
      return this.drive.read(() => this.scan(this.drive.dice.chance(0.5) ? atStart : this.visible, range, limits));
    });
  }

  commit(batch: StoreBatch): Promise<void> {
    return this.call(async () => {
      invariant(!this.committing, 'a store takes one commit at a time');
      this.committing = true;
      const { dice } = this.drive;
      const share = dice.one([0, 0.5, 1]);
      const early = <T>(parts: Iterable<T>) => [...parts].filter(() => dice.chance(share));
      this.visible = this.stored.rows.clone();
      applyBatch(this.visible, { clears: early(batch.clears), writes: early(batch.writes) });
      let bytes = 0;
      for (const [key, value] of batch.writes) bytes += key.length + (value?.length ?? 0);
      try {
        await this.drive.write(Pace.Sync, bytes, () => this.stored.apply(batch));
        this.visible = this.stored.rows;
      } finally {
        this.committing = false;
      }
    });
  }

  writeImage(folder: string): Promise<void> {
    const { entries } = this.drive.process.machine.volume;
    const imagePath = folder + this.path.slice(this.path.lastIndexOf('/'));
    return this.call(() => this.drive.write(Pace.Sync, 0, () => void entries.set(imagePath, this.stored.copy())));
  }

  diskBytes(): Promise<number> {
    return this.drive.read(() => this.stored.size);
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    await Promise.allSettled(this.calls);
    await this.drive.read(() => (this.stored.user = undefined));
  }

  private async call<T>(start: () => Promise<T>): Promise<T> {
    this.checkOpen();
    const call = start();
    this.calls.add(call);
    try {
      return await call;
    } finally {
      this.calls.delete(call);
    }
  }

  private scan(from: SortedMap<Bytes>, range: KeyRange, limits: RangeLimits): RangeResult {
    const rows: Row[] = [];
    let bytes = 0;
    for (const row of limits.reverse ? from.entriesReversed(range.end, undefined, true) : from.entries(range.begin)) {
      if (!inRange(row[0], range)) break;
      this.checkRow(row[0]);
      rows.push(row);
      bytes += row[0].length + row[1].length;
      if (rows.length >= limits.rows || bytes >= limits.bytes) return { rows, more: true };
    }
    return { rows, more: false };
  }

  private checkOpen(): void {
    if (this.closed) throw new DiskFault('The store is closed');
  }

  private checkRow(key: Bytes): void {
    if (this.stored.rotten.has(key)) throw new Damaged('A row does not match its checksum');
  }
}
