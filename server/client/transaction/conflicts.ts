import type { Bytes, KeyRange } from '../../runtime/bytes.js';
import type { ConflictSet } from '../../protocol/services/commit.js';
import { ALL_KEYS } from '../../protocol/system-keys.js';
import { keyConflictBytes, rangeBytes, withShortBounds } from './limits.js';
import { RangeSet } from './range-set.js';

/** The keys that a transaction has read, or those that it has written. Adding is cheap, since most never commit. */
export class Conflicts {
  /** Counts repeats, so it is an upper bound. */
  bytes = 0;
  private readonly keys: Bytes[] = [];
  private ranges: RangeSet | undefined;

  addKey(key: Bytes): void {
    this.keys.push(key);
    this.bytes += keyConflictBytes(key);
  }

  addRange(range: KeyRange): void {
    const short = withShortBounds(range);
    (this.ranges ??= new RangeSet()).add(short);
    this.bytes += rangeBytes(short);
  }

  toSet(): ConflictSet {
    return {
      keys: this.keys.length > 1 ? [...new Set(this.keys)] : this.keys,
      ranges: this.ranges?.within(ALL_KEYS) ?? [],
    };
  }
}
