import type { Bytes } from '../../runtime/bytes.js';
import { Fault } from '../../runtime/faults.js';

/** Has no stack, which would say nothing of the input and cost more than all the rest of refusing it. */
export class BadInput extends Fault {
  constructor(message: string) {
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
  }
}

export class Malformed extends BadInput {}

/** Up to this length a loop in JavaScript beats a call into Node.js. */
const SHORT_STRING = 48;

export class Writer {
  length = 0;
  private buffer: Buffer;

  constructor(capacity = 256) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  /** A whole number from 0 to 2^53, seven bits a byte, lowest first. */
  uint(value: number): void {
    this.reserve(8);
    while (value > 127) {
      const low = value % 128;
      this.buffer[this.length++] = low | 128;
      value = (value - low) / 128;
    }
    this.buffer[this.length++] = value;
  }

  bytes(value: Bytes): void {
    const size = value.length;
    this.uint(size);
    this.reserve(size);
    const { buffer, length } = this;
    if (size > SHORT_STRING) buffer.write(value, length, size, 'latin1');
    else for (let i = 0; i < size; i++) buffer[length + i] = value.charCodeAt(i);
    this.length += size;
  }

  blob(value: Buffer): void {
    this.uint(value.length);
    this.reserve(value.length);
    this.buffer.set(value, this.length);
    this.length += value.length;
  }

  /** The writer must not be used afterwards. */
  finish(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  private reserve(size: number): void {
    if (this.length + size <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.buffer.length * 2, this.length + size));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}

/** Throws `Malformed` rather than read past the end. */
export class Reader {
  /** How many more lists and list items the message may hold. */
  itemsLeft = Infinity;
  /** Whether the request being read claims the right that its method knows of. */
  claimed = false;
  private offset = 0;

  constructor(private readonly buffer: Buffer) {}

  get remaining(): number {
    return this.buffer.length - this.offset;
  }

  byte(): number {
    const value = this.buffer[this.offset++];
    if (value === undefined) throw new Malformed('The message ends too soon');
    return value;
  }

  uint(): number {
    let value = this.byte();
    if (value < 128) return value;
    value -= 128;
    for (let scale = 128; scale <= 2 ** 49; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128 && value <= Number.MAX_SAFE_INTEGER) return value;
    }
    throw new Malformed('A number in the message is too large');
  }

  /** A number of bytes or items, which the rest of the message must have room for. */
  count(): number {
    const count = this.uint();
    if (count > this.remaining) throw new Malformed('The message ends too soon');
    return count;
  }

  /** The length of a list. */
  items(): number {
    const count = this.count();
    if ((this.itemsLeft -= count + 1) < 0) throw new Malformed('The message has too many items');
    return count;
  }

  bytes(): Bytes {
    const size = this.count();
    return this.buffer.toString('latin1', this.offset, (this.offset += size));
  }

  /** Shares memory with the message. */
  blob(): Buffer {
    const size = this.count();
    return this.buffer.subarray(this.offset, (this.offset += size));
  }
}
