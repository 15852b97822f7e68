import { type Bytes, keyAfter, type KeyRange } from '../../runtime/bytes.js';
import { sortedMap } from '../../runtime/range-map.js';
import { applyAtomic, isAtomic } from '../../protocol/atomic.js';
import { type Mutation, MutationType } from '../../protocol/mutation.js';
import { RangeSet } from './range-set.js';

/** What a transaction does to one key: a mutation, and the earlier ones that it builds on. */
export interface Write extends Mutation {
  readonly previous: Write | undefined;
  /** Its result depends on the value in the database. */
  readonly dependent: boolean;
}

const overwrite = (type: MutationType, key: Bytes, value: Bytes): Write => ({
  type,
  key,
  value,
  previous: undefined,
  dependent: false,
});

function inOrder(last: Write): Write[] {
  const writes: Write[] = [];
  for (let write: Write | undefined = last; write; write = write.previous) writes.push(write);
  return writes.reverse();
}

/** The key's value after the write, given its value in the database. A versionstamp is left unfilled. */
export function valueAfter(write: Write, stored: Bytes | undefined): Bytes | undefined {
  if (write.type === MutationType.Set) return write.value;
  return inOrder(write).reduce((current, { type, value }) => {
    if (isAtomic(type)) return applyAtomic(type, current, value);
    return type === MutationType.Clear ? undefined : value;
  }, stored);
}

/** A transaction's uncommitted writes. The write to a single key is always later than any clear that covers it. */
export class WriteMap {
  constructor(
    private readonly points = sortedMap<Write>(),
    readonly cleared = new RangeSet(),
    /** Where a versionstamp, unknown until the commit, may land or be part of the value. */
    readonly unreadable = new RangeSet(),
    /** Cleared ranges and versionstamped keys, whose order matters since either may cover the other. */
    private readonly sequence: Mutation[] = [],
  ) {}

  clone(): WriteMap {
    return new WriteMap(this.points.clone(), this.cleared.clone(), this.unreadable.clone(), [...this.sequence]);
  }

  get(key: Bytes): Write | undefined {
    return this.points.get(key) ?? (this.cleared.has(key) ? overwrite(MutationType.Clear, key, '') : undefined);
  }

  set(key: Bytes, value: Bytes): void {
    this.points.set(key, overwrite(MutationType.Set, key, value));
  }

  clear(key: Bytes): void {
    this.points.set(key, overwrite(MutationType.Clear, key, ''));
    if (this.unreadable.has(key)) this.unreadable.remove({ begin: key, end: keyAfter(key) });
  }

  clearRange(range: KeyRange): void {
    this.points.deleteRange(range.begin, range.end, false);
    this.cleared.add(range);
    this.unreadable.remove(range);
    this.sequence.push({ type: MutationType.ClearRange, key: range.begin, value: range.end });
  }

  atomic(type: MutationType, key: Bytes, operand: Bytes): void {
    const previous = this.get(key);
    const write = { type, key, value: operand, previous, dependent: previous?.dependent ?? true };
    const result = write.dependent || this.unreadable.has(key) ? undefined : valueAfter(write, undefined);
    if (result === undefined) this.points.set(key, write);
    else this.set(key, result);
  }

  setStampedValue(key: Bytes, template: Bytes): void {
    this.points.set(key, overwrite(MutationType.SetVersionstampedValue, key, template));
    this.unreadable.add({ begin: key, end: keyAfter(key) });
  }

  setStampedKey(template: Bytes, value: Bytes, possibleKeys: KeyRange): void {
    this.sequence.push({ type: MutationType.SetVersionstampedKey, key: template, value });
    this.unreadable.add(possibleKeys);
  }

  /** The writes to single keys in the range. */
  *within({ begin, end }: KeyRange, reverse: boolean): Generator<Write, undefined> {
    const entries = reverse ? this.points.entriesReversed(end, undefined, true) : this.points.entries(begin);
    for (const [key, write] of entries) {
      if (key < begin || key >= end) return;
      yield write;
    }
  }

  /** The parts of a range whose contents these writes do not settle, so that reading them can conflict. */
  unsettled(range: KeyRange): KeyRange[] {
    const open = new RangeSet([range.begin, range.end]);
    for (const part of this.cleared.within(range)) open.remove(part);
    for (const { key, dependent } of this.within(range, false)) {
      if (!dependent) open.remove({ begin: key, end: keyAfter(key) });
    }
    return open.within(range);
  }

  mutations(): Mutation[] {
    const mutations = [...this.sequence];
    this.points.forEachPair((_, write) => {
      if (write.previous) for (const step of inOrder(write)) mutations.push(step);
      else mutations.push(write);
    });
    return mutations;
  }
}
