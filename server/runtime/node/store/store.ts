// The `ssd` engine's store, on LevelDB.
// - A folder under the store's name is a whole store: it is made, and removed, under another name.
// - A commit is one LevelDB write. If it clears too many keys for that, the write leaves a journal of what is still
//   to clear, and the store is not opened again without finishing the journal.
// - Once damage is found, every call fails, and so does every later opening.
import { writeFileSync } from 'node:fs';
import { readdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Bytes, inRange, intersect, keyAfter, type KeyRange } from '../../bytes.js';
import { Damaged, DiskFault, type Fault, UnknownFormat } from '../../faults.js';
import type { Change, RangeLimits, RangeResult, Store, StoreBatch } from '../../runtime.js';
import { scratchPath, syncFolder } from '../files.js';
import { ifMissing } from '../system-error.js';
import { FIRST_MARKER, History } from './history.js';
import { adoptImage, writeImage } from './image.js';
import { OWN_KEYS, STORE_FORMAT, USER_KEYS } from './layout.js';
import { liveTables, verifyTable } from './level-files.js';
import { Reclaimer } from './reclaimer.js';
import { Rows, storeFault } from './rows.js';
import { scrub, SCRUB_PACE, type ScrubPace } from './scrub.js';

interface Journal {
  readonly clears: readonly KeyRange[];
  /** The keys in those ranges that the same commit wrote. */
  readonly kept: readonly Bytes[];
}

/** How much memory the removals of one write may take. */
const REMOVAL_BUDGET_BYTES = 4 << 20;
const REMOVAL_OVERHEAD_BYTES = 200;
/** Fewer rows than this cannot fill enough disk to be worth a compaction. */
const WORTH_RECLAIMING_ROWS = 32;
const WORTH_RECLAIMING_BYTES = 4 << 20;
const RECLAIM_PERIOD = 2000;
const DAMAGE_NOTE = 'DAMAGED';

/** The files of an open store come and go, which a second opening would take for damage before it met the lock. */
const inUse = new Set<string>();

export async function openStore(path: string, pace: ScrubPace = SCRUB_PACE): Promise<Store> {
  if (inUse.has(path)) throw new DiskFault(`${path} is open already`);
  inUse.add(path);
  let rows: Rows | undefined;
  let history: History | undefined;
  try {
    await adoptImage(path);
    if (!(await stat(path).catch(ifMissing))) await create(path);
    const note = await readFile(join(path, DAMAGE_NOTE), 'utf8').catch(ifMissing);
    if (note !== undefined) throw new Damaged(note.trim() || `${path} was found damaged`);
    // Before LevelDB sees the tables: it may start a compaction at once, and that would hide the damage.
    for (const table of await liveTables(path)) await verifyTable(table);
    rows = await Rows.open(path, false);
    checkFormat(path, rows.get(OWN_KEYS.format));
    history = await History.open(path, rows);
    // After a kill, what we have just read may not have reached the disk yet.
    await syncFolder(path);
    await syncFolder(dirname(path));
    const store = new LevelStore(path, rows, history);
    await store.start(pace);
    return store;
  } catch (error) {
    await Promise.allSettled([history?.close(), rows?.close()]);
    inUse.delete(path);
    throw storeFault(path, error);
  }
}

async function create(path: string): Promise<void> {
  const scratch = scratchPath(path);
  try {
    const rows = await Rows.open(scratch, true);
    await rows.write([[OWN_KEYS.format, String(STORE_FORMAT)], FIRST_MARKER]).finally(() => rows.close());
    await syncFolder(scratch);
    await rename(scratch, path);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

function checkFormat(path: string, format: string | undefined): void {
  if (format === undefined) throw new Damaged(`${path} has lost the row that names its format`);
  if (format !== String(STORE_FORMAT)) {
    throw new UnknownFormat(`${path} has format ${format}, and this release reads only ${STORE_FORMAT}`);
  }
}

const removals = (keys: readonly Bytes[]): Change[] => keys.map((key) => [key, undefined]);
const removalBytes = (keys: readonly Bytes[]) =>
  keys.reduce((sum, key) => sum + key.length + REMOVAL_OVERHEAD_BYTES, 0);

class LevelStore implements Store {
  private readonly calls = new Set<Promise<unknown>>();
  private readonly closing = new AbortController();
  private readonly reclaimer = new Reclaimer(
    (range) => this.inBackground(() => this.rows.compact(range)),
    () => sleep(RECLAIM_PERIOD, undefined, { signal: this.closing.signal, ref: false }),
  );
  /** Why no further call is served. */
  private refusal: Fault | undefined;
  private closed: Promise<void> | undefined;

  constructor(
    private readonly path: string,
    private readonly rows: Rows,
    private readonly history: History,
  ) {}

  async start(pace: ScrubPace): Promise<void> {
    const journal = this.rows.get(OWN_KEYS.journal);
    if (journal !== undefined) await this.finish(JSON.parse(journal) as Journal);
    void this.inBackground(() => scrub(this.path, this.rows, pace, this.closing.signal));
  }

  get(key: Bytes): Bytes | undefined {
    if (this.refusal) throw this.refusal;
    try {
      return this.rows.get(key);
    } catch (error) {
      throw this.fault(error);
    }
  }

  readRange(range: KeyRange, limits: RangeLimits): Promise<RangeResult> {
    const wanted = intersect(range, USER_KEYS);
    return this.call(async () => (wanted ? this.rows.read(wanted, limits) : { rows: [], more: false }));
  }

  commit(batch: StoreBatch): Promise<void> {
    return this.call(() =>
      this.write(batch).catch((error: unknown) => {
        // What reached the disk is unknown, and a further commit could overtake an unfinished journal.
        const fault = this.fault(error);
        this.refusal ??= fault;
        throw fault;
      }),
    );
  }

  writeImage(folder: string): Promise<void> {
    return this.call(() => writeImage(this.path, folder));
  }

  diskBytes(): Promise<number> {
    return this.call(async () => {
      let bytes = 0;
      for (const name of await readdir(this.path)) {
        bytes += (await stat(join(this.path, name)).catch(ifMissing))?.size ?? 0;
      }
      return bytes;
    });
  }

  close(): Promise<void> {
    return (this.closed ??= this.release());
  }

  private async release(): Promise<void> {
    this.refusal ??= new DiskFault(`${this.path} is closed`);
    this.closing.abort();
    await Promise.allSettled(this.calls);
    // Every write was synced, so a failure to close loses nothing.
    await Promise.allSettled([this.history.close(), this.rows.close()]);
    inUse.delete(this.path);
  }

  private async write({ clears, writes }: StoreBatch): Promise<void> {
    const removed: Change[] = [];
    const emptied: KeyRange[] = [];
    const tooLarge: KeyRange[] = [];
    let budget = REMOVAL_BUDGET_BYTES;
    for (const range of clears.flatMap((clear) => intersect(clear, USER_KEYS) ?? [])) {
      if (range.end === keyAfter(range.begin)) {
        removed.push([range.begin, undefined]);
        continue;
      }
      const before = removed.length;
      for await (const page of this.rows.keys(range)) {
        if ((budget -= removalBytes(page)) < 0) break;
        removed.push(...removals(page));
      }
      if (budget < 0) tooLarge.push(range);
      else if (removed.length - before >= WORTH_RECLAIMING_ROWS) emptied.push(range);
    }
    if (tooLarge.length === 0) {
      await this.record(removed, writes);
    } else {
      const kept = writes.map(([key]) => key).filter((key) => tooLarge.some((range) => inRange(key, range)));
      const journal: Journal = { clears: tooLarge, kept };
      // A value is `Bytes`, and a range may end beyond them.
      const text = JSON.stringify(journal).replaceAll(USER_KEYS.end, '\\u0100');
      await this.record(removed, writes, [[OWN_KEYS.journal, text]]);
      await this.finish(journal);
    }
    await this.reclaim(emptied);
  }

  private async finish(journal: Journal): Promise<void> {
    const kept = new Set(journal.kept);
    let batch: Change[] = [];
    let bytes = 0;
    for (const range of journal.clears) {
      for await (const page of this.rows.keys(range)) {
        batch.push(...removals(page.filter((key) => !kept.has(key))));
        if ((bytes += removalBytes(page)) < REMOVAL_BUDGET_BYTES) continue;
        await this.record(batch);
        batch = [];
        bytes = 0;
      }
    }
    await this.record(batch, [[OWN_KEYS.journal, undefined]]);
    await this.reclaim(journal.clears);
  }

  private async record(...groups: (readonly Change[])[]): Promise<void> {
    let bytes = 0;
    for (const changes of groups) for (const [key, value] of changes) bytes += key.length + (value?.length ?? 0);
    await this.reclaimer.admit(bytes);
    await this.history.write(...groups);
  }

  private async reclaim(ranges: readonly KeyRange[]): Promise<void> {
    for (const range of ranges) {
      if ((await this.rows.diskBytesOf(range)) >= WORTH_RECLAIMING_BYTES) this.reclaimer.add(range);
    }
  }

  /** Damage that such work finds fails the next call. Any other failure of it costs nothing that was stored. */
  private inBackground(work: () => Promise<unknown>): Promise<unknown> {
    return this.call(work).catch(() => {});
  }

  private async call<T>(work: () => Promise<T>): Promise<T> {
    if (this.refusal) throw this.refusal;
    const result = work();
    this.calls.add(result);
    try {
      return await result;
    } catch (error) {
      throw this.fault(error);
    } finally {
      this.calls.delete(result);
    }
  }

  private fault(error: unknown): Fault {
    const fault = storeFault(this.path, error);
    if (fault instanceof Damaged && !(this.refusal instanceof Damaged)) {
      this.refusal = fault;
      try {
        writeFileSync(join(this.path, DAMAGE_NOTE), `${fault.message}\n`, { flush: true });
      } catch {
        // The next opening still verifies every table.
      }
    }
    return fault;
  }
}
