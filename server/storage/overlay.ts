// The recent versions of a storage server's keys, in memory, over the store.
//
// Invariants:
// - Changes arrive in version order.
// - A key with an entry at or below a version is wholly described by it: a range clear gives every such key an entry.
// - So a cleared range matters only for keys of the store, and only its earliest clear needs to be kept.
import type { Bytes, KeyRange } from '../runtime/bytes.js';
import { RangeMap } from '../runtime/range-map.js';
import type { Change, StoreBatch } from '../runtime/runtime.js';
import { type Keyed, LazyMap } from './lazy-map.js';

/** The overlay has nothing to say, so the store has the answer. */
export const IN_STORE = Symbol('in store');

const NEVER = Infinity;
/** Roughly what an entry takes in memory besides its key and value. */
const ENTRY_OVERHEAD = 128;

interface Entry {
  version: number;
  value: Bytes | undefined;
  older: Entry | undefined;
}

/** The history of one key, newest first. */
interface Chain extends Entry, Keyed {
  /** The last pass over the history that has dealt with it. */
  pass: number;
}

interface Changes {
  readonly version: number;
  readonly chains: Chain[];
  readonly clears: KeyRange[];
  bytes: number;
}

export class Overlay {
  bytes = 0;
  private readonly chains = new LazyMap<Chain>();
  private readonly clearedAt = new RangeMap(NEVER);
  private readonly history: Changes[] = [];
  private passes = 0;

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
    const known = this.chains.get(key);
    if (known) return this.push(known, value, version);
    const chain: Chain = { version, value, older: undefined, key, run: undefined, pass: 0 };
    this.chains.add(chain);
    this.recordWrite(chain);
  }

  clear(range: KeyRange, version: number): void {
    for (const chain of this.chains.within(range, false)) {
      if (chain.value !== undefined) this.push(chain, undefined, version);
    }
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
  *entries(range: KeyRange, version: number, reverse: boolean): Generator<Change, void> {
    for (const chain of this.chains.within(range, reverse)) {
      const entry = entryAt(chain, version);
      if (entry) yield [chain.key, entry.value];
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
    const writes: Change[] = [];
    const due = this.history.slice(0, this.countThrough(version));
    this.eachChainOnce(due, (chain) => writes.push([chain.key, entryAt(chain, version)!.value]));
    return { clears: due.flatMap((changes) => changes.clears), writes };
  }

  /** Forgets what the store now has. Returns the bytes freed. */
  forgetThrough(version: number): number {
    const before = this.bytes;
    const due = this.history.splice(0, this.countThrough(version));
    this.eachChainOnce(due, (chain) => {
      if (chain.version <= version) this.chains.delete(chain);
      let entry: Entry = chain;
      while (entry.older && entry.older.version > version) entry = entry.older;
      entry.older = undefined;
    });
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

  private eachChainOnce(due: readonly Changes[], visit: (chain: Chain) => void): void {
    const pass = ++this.passes;
    for (const { chains } of due) {
      for (const chain of chains) {
        if (chain.pass === pass) continue;
        chain.pass = pass;
        visit(chain);
      }
    }
  }

  private push(chain: Chain, value: Bytes | undefined, version: number): void {
    if (chain.version < version) chain.older = { version: chain.version, value: chain.value, older: chain.older };
    chain.version = version;
    chain.value = value;
    this.recordWrite(chain);
  }

  private recordWrite(chain: Chain): void {
    this.record(chain.version, chain.key.length + (chain.value?.length ?? 0)).chains.push(chain);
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
  let entry: Entry | undefined = chain;
  while (entry && entry.version > version) entry = entry.older;
  return entry;
}
