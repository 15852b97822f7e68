// Range and log files are runs of blocks. A block is a little-endian header, then strings that each follow their
// big-endian length. Every block but the last is filled up with \xff.
import type { Bytes } from '../../runtime/bytes.js';
import { Damaged, Fault, invariant } from '../../runtime/faults.js';

const NUMBER_BYTES = 4;
const PADDING = 0xff;
/** Since 7.3, FoundationDB gives this to the range files of a database that is encrypted at rest. */
const ENCRYPTED_HEADER = 1002;

export class Encrypted extends Fault {}

export class BlockWriter {
  private block: Buffer | undefined;
  private used = 0;

  constructor(
    private readonly header: number,
    private readonly blockSize: number,
  ) {}

  fits(...strings: Bytes[]): boolean {
    return (
      strings.reduce((sum, { length }) => sum + NUMBER_BYTES + length, this.used || NUMBER_BYTES) <= this.blockSize
    );
  }

  add(...strings: Bytes[]): void {
    invariant(this.fits(...strings), 'a block holds any two rows');
    if (!this.block) {
      this.block = Buffer.allocUnsafe(this.blockSize);
      this.used = this.block.writeUInt32LE(this.header);
    }
    for (const string of strings) {
      this.used = this.block.writeUInt32BE(string.length, this.used);
      this.used += this.block.write(string, this.used, 'latin1');
    }
  }

  /** Gives the block, padded, and starts the next. */
  turn(): Buffer {
    const full = this.block!.fill(PADDING, this.used);
    [this.block, this.used] = [undefined, 0];
    return full;
  }

  /** The last block, unless the file is empty. */
  finish(): Buffer[] {
    return this.block ? [this.block.subarray(0, this.used)] : [];
  }
}

export function readBlock(block: Buffer, header: number): { strings: Bytes[]; padded: boolean } {
  const found = block.length < NUMBER_BYTES ? undefined : block.readUInt32LE();
  if (found === ENCRYPTED_HEADER) throw new Encrypted('a block is encrypted');
  if (found !== header) throw new Damaged('a block has an unknown header');
  const strings: Bytes[] = [];
  let at = NUMBER_BYTES;
  while (at < block.length && block[at] !== PADDING) {
    const start = at + NUMBER_BYTES;
    at = start > block.length ? Infinity : start + block.readUInt32BE(at);
    if (at > block.length) throw new Damaged('a block is cut short');
    strings.push(block.toString('latin1', start, at));
  }
  if (block.subarray(at).some((byte) => byte !== PADDING)) throw new Damaged('a block has data in its padding');
  return { strings, padded: at < block.length };
}
