import type { Bytes } from '../../runtime/bytes.js';
import type { RangeResult } from '../../runtime/runtime.js';
import { fdbError } from '../../protocol/errors.js';
import { StreamingMode } from '../options/codes.js';
import { firstAtOrAfter, type Selector, type Txn } from '../txn.js';

export interface RangeOptionsBatch {
  /** How much each request fetches. The default is `Iterator`, or `WantAll` for the calls that return an array. */
  streamingMode?: StreamingMode | undefined;
  /** 0 for none. */
  limit?: number | undefined;
  reverse?: boolean | undefined;
}

export interface RangeOptions extends RangeOptionsBatch {
  /** Roughly the most that one request fetches. */
  targetBytes?: number | undefined;
}

export interface KVList<Key, Value> {
  results: [Key, Value][];
  more: boolean;
}

const LARGEST_PAGE = 500_000;
const FIRST_ITERATOR_PAGE = 4096;
const FIXED_PAGES = new Map([
  [StreamingMode.Small, 256],
  [StreamingMode.Medium, 1000],
  [StreamingMode.Large, 4096],
]);

/** @internal */
export function selectorAt(key: Bytes, { orEqual, offset }: Omit<Selector, 'key'>): Selector {
  if (!Number.isSafeInteger(offset)) throw new TypeError('The offset of a key selector must be a whole number');
  return { key, orEqual, offset };
}

/** Reads a range page by page. @internal */
export class RangeCursor {
  done = false;
  private left: number | undefined;

  /** `page` counts from 1. In `Iterator` mode the pages grow, so that a loop that ends early has read little. */
  constructor(
    private readonly txn: Txn,
    private readonly snapshot: boolean,
    private begin: Selector,
    private end: Selector,
    private readonly options: RangeOptions,
    private readonly defaultMode: StreamingMode,
    private page = 1,
  ) {
    this.left = options.limit === -1 ? undefined : options.limit || undefined;
  }

  async next(): Promise<RangeResult> {
    const reverse = Boolean(this.options.reverse);
    const limits = { rows: this.left, bytes: this.pageBytes(), reverse };
    const result = await this.txn.getRange(this.begin, this.end, limits, this.snapshot);
    if (this.left !== undefined) this.left -= result.rows.length;
    this.done = !result.more || (this.left !== undefined && this.left < 1);
    if (!this.done) {
      const key = result.rows.at(-1)![0];
      if (reverse) this.end = firstAtOrAfter(key);
      else this.begin = { key, orEqual: true, offset: 1 };
      this.page++;
    }
    return result;
  }

  private pageBytes(): number {
    const { streamingMode, targetBytes } = this.options;
    const mode = streamingMode ?? this.defaultMode;
    if (mode === StreamingMode.Exact && this.left === undefined && !targetBytes) {
      throw fdbError('exact_mode_without_limits');
    }
    const bytes = mode === StreamingMode.Iterator ? FIRST_ITERATOR_PAGE * 2 ** (this.page - 1) : FIXED_PAGES.get(mode);
    return Math.min(bytes ?? Infinity, targetBytes || Infinity, LARGEST_PAGE);
  }
}
