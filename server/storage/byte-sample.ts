import { type Bytes, type KeyRange, prefixRange } from '../runtime/bytes.js';
import { sortedMap } from '../runtime/range-map.js';
import type { Store, StoreBatch } from '../runtime/runtime.js';
import { upTo } from './range-read.js';

/** + the sampled key → its weight in decimal. */
const PREFIX = '\xff\xff/sample/';
const LOAD_LIMITS = { rows: 10_000, bytes: 1_000_000, reverse: false };

/**
 * Estimates the size of any range. A row is sampled with a chance in proportion to its size, decided by a hash of its
 * key, and then stands for `interval` bytes. The sample is stored beside the rows, in the same commits.
 */
export class ByteSample {
  total = 0;
  private readonly weights = sortedMap<number>();

  private constructor(private readonly interval: number) {}

  static async load(store: Store, interval: number): Promise<ByteSample> {
    const sample = new ByteSample(interval);
    for (let range = prefixRange(PREFIX), more = true; more;) {
      const page = await store.readRange(range, LOAD_LIMITS);
      for (const [key, weight] of page.rows) sample.put(key.slice(PREFIX.length), Number(weight));
      if ((more = page.more)) range = { begin: upTo(range, page.rows.at(-1)![0]).end, end: range.end };
    }
    return sample;
  }

  /** Takes the batch into the sample, and returns the writes that store the change. */
  update({ clears, writes }: StoreBatch): Map<Bytes, Bytes | undefined> {
    const changes = new Map<Bytes, Bytes | undefined>();
    const change = (key: Bytes, weight: number) => {
      if (this.put(key, weight)) changes.set(PREFIX + key, weight > 0 ? String(weight) : undefined);
    };
    for (const { begin, end } of clears) for (const [key] of this.weights.getRange(begin, end)) change(key, 0);
    for (const [key, value] of writes) {
      const size = value === undefined ? 0 : key.length + value.length;
      change(key, unitHash(key) * this.interval < size ? Math.max(size, this.interval) : 0);
    }
    return changes;
  }

  measure({ begin, end }: KeyRange): number {
    let bytes = 0;
    this.weights.forRange(begin, end, false, (_, weight) => void (bytes += weight));
    return bytes;
  }

  /** The last piece is never less than half the size asked for. */
  splitPoints(range: KeyRange, pieceBytes: number): Bytes[] {
    const points: Bytes[] = [];
    let left = this.measure(range);
    let piece = 0;
    this.weights.forRange(range.begin, range.end, false, (key, weight) => {
      if (piece >= Math.max(pieceBytes, 1) && left >= pieceBytes / 2) {
        points.push(key);
        piece = 0;
      }
      piece += weight;
      left -= weight;
    });
    return points;
  }

  /** Returns whether anything changed. */
  private put(key: Bytes, weight: number): boolean {
    const before = this.weights.get(key) ?? 0;
    if (weight === before) return false;
    if (weight > 0) this.weights.set(key, weight);
    else this.weights.delete(key);
    this.total += weight - before;
    return true;
  }
}

/** FNV-1a with a final mix, in [0, 1). */
function unitHash(key: Bytes): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < key.length; i++) hash = Math.imul(hash ^ key.charCodeAt(i), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}
