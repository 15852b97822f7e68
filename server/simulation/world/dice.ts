import { invariant } from '../../runtime/faults.js';
import { pick, randomInt, shuffled } from '../../runtime/random.js';
import type { Random } from '../../runtime/runtime.js';

const WARM_UP_ROUNDS = 12;

/** The one source of chance in a world: a small chaotic generator with a counter, and the draws made from it. */
export class Dice implements Random {
  private readonly state: Int32Array;

  constructor(seed: number) {
    this.state = Int32Array.of(seed, seed / 2 ** 32, 0x2545f491, 1);
    for (let i = 0; i < WARM_UP_ROUNDS; i++) this.next();
  }

  float(): number {
    return ((this.next() >>> 5) * 2 ** 26 + (this.next() >>> 6)) / 2 ** 53;
  }

  chance(probability: number): boolean {
    return this.float() < probability;
  }

  /** Both ends are possible. */
  int(least: number, most: number): number {
    return least + randomInt(this, most - least + 1);
  }

  between(least: number, most: number): number {
    return least + this.float() * (most - least);
  }

  /** Each order of magnitude is as likely as any other. */
  spread(least: number, most: number): number {
    return least * (most / least) ** this.float();
  }

  one<T>(items: readonly T[]): T {
    invariant(items.length > 0, 'there is something to choose from');
    return pick(this, items) as T;
  }

  /** Up to `count` different items, in any order. */
  some<T>(items: Iterable<T>, count: number): T[] {
    return shuffled(this, items).slice(0, count);
  }

  private next(): number {
    const { state } = this;
    const b = state[1]!;
    const c = state[2]!;
    const result = (state[0]! + b + state[3]!++) | 0;
    state[0] = b ^ (b >>> 9);
    state[1] = c + (c << 3);
    state[2] = ((c << 21) | (c >>> 11)) + result;
    return result;
  }
}
