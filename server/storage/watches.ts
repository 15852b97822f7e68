import type { Bytes, KeyRange } from '../runtime/bytes.js';
import { sortedMap } from '../runtime/range-map.js';
import type { Scope } from '../runtime/scope.js';

/** Lets tasks wait for a key to be touched. They wake after the mutations at hand have all been applied. */
export class Watches {
  private readonly waiting = sortedMap<Set<() => void>>();

  touched(scope: Scope, key: Bytes): Promise<void> {
    return scope.wait((wake) => {
      const wakers = this.waiting.get(key) ?? new Set();
      this.waiting.set(key, wakers.add(wake));
      return () => {
        wakers.delete(wake);
        if (wakers.size === 0) this.waiting.delete(key);
      };
    });
  }

  touch(key: Bytes): void {
    const wakers = this.waiting.size > 0 && this.waiting.get(key);
    if (!wakers) return;
    this.waiting.delete(key);
    for (const wake of wakers) wake();
  }

  touchRange({ begin, end }: KeyRange): void {
    for (const [key] of this.waiting.getRange(begin, end)) this.touch(key);
  }
}
