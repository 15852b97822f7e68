// The recent versions of a storage server's keys, in memory, over the store.
//
// Invariants:
// - Changes arrive in version order.
// - A key with an entry at or below a version is wholly described by it: a range clear gives every such key an entry.
// - So a cleared range matters only for keys of the store, and only its earliest clear needs to be kept.
import type { Bytes, KeyRange, Row } from '../runtime/bytes.js';
import { RangeMap, sortedMap } from '../runtime/range-map.js';
import type { StoreBatch } from '../runtime/runtime.js';

/** The overlay has nothing to say, so the store has the answer. */
export const IN_STORE = Symbol('in store');

const NEVER = Infinity;
/** Roughly what an entry takes in memory besides its key and value. */
const ENTRY_OVERHEAD = 128;

interface Entry {
  readonly version: number;
  readonly value: Bytes | undefined;
  older: Entry | undefined;
}

/** The history of one key, newest first. */
interface Chain {
  readonly key: Bytes;
  newest: Entry | undefined;
}

interface Changes {
  readonly version: number;
  readonly chains: Chain[];
  readonly clears: KeyRange[];
  bytes: number;
}

export class Overlay {
  bytes = 0;
  private readonly chains = sortedMap<Chain>();
  private readonly clearedAt = new RangeMap(NEVER);
  private readonly history: Changes[] = [];

  /** Undefined if it is empty. */
  get oldestChange(): number | undefined {
    return this.history[0]?.version;
  }

  get(key: Bytes, version: number): Bytes | undefined | typeof IN_STORE {
    const entry = entryAt(this.chains.get(key), version);
    if (entry) return entry.value;
    return this.isCleared(key, version) ? undefined : IN_STORE;
  }

  set(key: Bytes, value: Bytes | undefined, version: number): void {
    let chain = this.chains.get(key);
    if (!chain) this.chains.set(key, (chain = { key, newest: undefined }));
    this.push(chain, value, version);
  }

  clear(range: KeyRange, version: number): void {
    this.chains.forRange(range.begin, range.end, false, (_, chain) => {
      if (chain.newest!.value !== undefined) this.push(chain, undefined, version);
    });
    for (const { begin, end, value } of this.clearedAt.pieces(range)) {
      if (value !== NEVER) continue;
      this.clearedAt.set({ begin, end }, version);
      this.record(version, begin.length + end.length).clears.push({ begin, end });
    }
  }

  isCleared(key: Bytes, version: number): boolean {
    return this.clearedAt.size > 1 && this.clearedAt.get(key) <= version;
  }

  /** The part at the start of the range (or its end, if `reverse`) in which the store has nothing to add. */
  clearedEdge(range: KeyRange, version: number, reverse: boolean): KeyRange | undefined {
    const piece = reverse ? this.clearedAt.before(range.end) : this.clearedAt.at(range.begin);
    return piece.value <= version ? piece : undefined;
  }

  /** The keys in the range that have an entry at the version, with undefined for those that are removed. */
  *entries(range: KeyRange, version: number, reverse: boolean): Generator<Row | readonly [Bytes, undefined], void> {
    const chains = reverse ? this.chains.entriesReversed(range.end, undefined, true) : this.chains.entries(range.begin);
    for (const [key, chain] of chains) {
      if (reverse ? key < range.begin : key >= range.end) return;
      const entry = entryAt(chain, version);
      if (entry) yield [key, entry.value] as Row;
    }
  }

  /** The version up to which the changes come to about `bytes`, or `limit` if those up to there are fewer. */
  versionAfter(bytes: number, limit: number): number {
    for (const changes of this.history) {
      if (changes.version >= limit) break;
      if ((bytes -= changes.bytes) <= 0) return changes.version;
    }
    return limit;
  }

  /** What brings the store up to the version. */
  batchThrough(version: number): StoreBatch {
    const writes = new Map<Bytes, Bytes | undefined>();
    const due = this.history.slice(0, this.countThrough(version));
    for (const chain of due.flatMap((changes) => changes.chains)) {
      if (!writes.has(chain.key)) writes.set(chain.key, entryAt(chain, version)!.value);
    }
    return { clears: due.flatMap((changes) => changes.clears), writes };
  }

  /** Forgets what the store now has. Returns the bytes freed. */
  forgetThrough(version: number): number {
    const before = this.bytes;
    const due = this.history.splice(0, this.countThrough(version));
    for (const chain of new Set(due.flatMap((changes) => changes.chains))) {
      let entry = chain.newest!;
      if (entry.version <= version) this.chains.delete(chain.key);
      while (entry.older && entry.older.version > version) entry = entry.older;
      entry.older = undefined;
    }
    for (const { clears, bytes } of due) {
      this.bytes -= bytes;
      for (const range of clears) {
        this.clearedAt.set(range, NEVER);
        this.clearedAt.merge(range);
      }
    }
    return before - this.bytes;
  }

  private countThrough(version: number): number {
    const count = this.history.findIndex((changes) => changes.version > version);
    return count < 0 ? this.history.length : count;
  }

  private push(chain: Chain, value: Bytes | undefined, version: number): void {
    chain.newest = { version, value, older: chain.newest };
    this.record(version, chain.key.length + (value?.length ?? 0)).chains.push(chain);
  }

  private record(version: number, size: number): Changes {
    let changes = this.history.at(-1);
    if (changes?.version !== version) this.history.push((changes = { version, chains: [], clears: [], bytes: 0 }));
    changes.bytes += size + ENTRY_OVERHEAD;
    this.bytes += size + ENTRY_OVERHEAD;
    return changes;
  }
}

function entryAt(chain: Chain | undefined, version: number): Entry | undefined {
  let entry = chain?.newest;
  while (entry && entry.version > version) entry = entry.older;
  return entry;
}
