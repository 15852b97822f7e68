import { fromJsonValue, toJsonValue } from '../protocol/shards.js';
import type { Mutation } from '../protocol/mutation.js';
import type { Bytes, KeyRange } from '../runtime/bytes.js';
import { RangeMap } from '../runtime/range-map.js';

/** A range that is assigned to the server but not yet copied to it. */
export class Fetch {
  /** While a block is on its way: the mutations since the version at which it is being read. */
  missed: Mutation[] | undefined;

  /** The store may be written once it is durable at `notBefore`, when nothing is left of an earlier holding. */
  constructor(
    readonly range: KeyRange,
    readonly notBefore: number,
  ) {}
}

/** The version from which the range can be read, a fetch, or undefined if the range is not ours. */
export type Holding = number | Fetch | undefined;

type StoredHolding = 'readable' | 'fetching' | undefined;

const storedForm = (holding: Holding): StoredHolding =>
  holding === undefined ? undefined : holding instanceof Fetch ? 'fetching' : 'readable';

/** Which ranges a storage server has: now, and as of the version that is in its store. */
export class Holdings {
  readonly now = new RangeMap<Holding>(undefined);
  private readonly stored = new RangeMap<StoredHolding>(undefined);
  private readonly unstored: { version: number; range: KeyRange; holding: Holding }[] = [];

  constructor(value: Bytes | undefined) {
    for (const [begin, end, holding] of fromJsonValue<[Bytes, Bytes, StoredHolding][]>(value ?? '[]')) {
      const range = { begin, end };
      this.stored.set(range, holding);
      this.now.set(range, holding === 'readable' ? 0 : new Fetch(range, 0));
    }
  }

  get oldestChange(): number | undefined {
    return this.unstored[0]?.version;
  }

  set(range: KeyRange, holding: Holding, version: number): void {
    this.now.set(range, holding);
    this.now.merge(range);
    this.unstored.push({ version, range, holding });
  }

  canRead(key: Bytes, version: number): boolean {
    return isReadable(this.now.get(key), version);
  }

  canReadAll(range: KeyRange, version: number): boolean {
    return this.now.pieces(range).every(({ value }) => isReadable(value, version));
  }

  /** The value that records the holdings at the version, or undefined if the last one still does. */
  takeThrough(version: number): Bytes | undefined {
    const count = this.unstored.findLastIndex((change) => change.version <= version) + 1;
    if (count === 0) return undefined;
    for (const { range, holding } of this.unstored.splice(0, count)) {
      this.stored.set(range, storedForm(holding));
      this.stored.merge(range);
    }
    return toJsonValue(this.stored.pieces().flatMap(({ begin, end, value }) => (value ? [[begin, end, value]] : [])));
  }

  /** Joins the ranges that have been readable since before the oldest version that can still be read. */
  settleThrough(version: number): void {
    for (const piece of this.now.pieces()) {
      if (piece.value === 0 || !isReadable(piece.value, version)) continue;
      this.now.set(piece, 0);
      this.now.merge(piece);
    }
  }
}

const isReadable = (holding: Holding, version: number) => typeof holding === 'number' && holding <= version;
