import { crc32 } from 'node:zlib';

/** Sums up all that happens in a run, in order, so that two runs that differ in anything can be told apart. */
export class Digest {
  private low = 1;
  private high = 2;

  /** Takes the lowest 32 bits. */
  add(value: number): void {
    const low = Math.imul(this.low ^ value, 0x9e3779b1);
    this.low = low ^ (low >>> 15);
    this.high = Math.imul(this.high + this.low, 0x85ebca6b) ^ (this.high >>> 13);
  }

  addData(data: Buffer | string): void {
    this.add(crc32(data));
  }

  toString(): string {
    return [this.high, this.low].map((half) => (half >>> 0).toString(16).padStart(8, '0')).join('');
  }
}
