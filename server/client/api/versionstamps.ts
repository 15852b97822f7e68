import { type Bytes, fromBuffer, toBuffer } from '../../runtime/bytes.js';
import { VERSIONSTAMP_BYTES, VERSIONSTAMP_OFFSET_BYTES } from '../../protocol/mutation.js';
import type { Transformer } from './encoding.js';

const CODE_BYTES = 2;
const LAST_CODE = 0xffff;

function withOffset(data: Bytes, offset: number): Bytes {
  const bytes = Buffer.allocUnsafe(VERSIONSTAMP_OFFSET_BYTES);
  bytes.writeUInt32LE(offset);
  return data + fromBuffer(bytes);
}

/** The operand for a key or value that is `before`, then the versionstamp, then `after`. */
export const stampBetween = (before: Bytes, after: Bytes): Bytes =>
  withOffset(before + '\0'.repeat(VERSIONSTAMP_BYTES) + after, before.length);

/** Numbers the versionstamps of one try, and remembers which of the application's values wait for them. */
export class Stamps {
  private codes = 0;
  private bakes: ((stamp: Buffer) => void)[] = [];

  get awaited(): boolean {
    return this.bakes.length > 0;
  }

  nextCode(): number {
    return this.codes++;
  }

  /** The operand for an item that holds an unbound versionstamp. With `bake`, the item gets the real one later. */
  pack<T>(prefix: Bytes, item: T, encoding: Transformer<T, unknown>, bake: boolean): Bytes {
    if (!encoding.packUnboundVersionstamp) {
      throw new TypeError(
        'The encoding has no unbound versionstamps: use tuples, setVersionstampSuffixedKey or setVersionstampPrefixedValue',
      );
    }
    const { data, stampPos, codePos } = encoding.packUnboundVersionstamp(item);
    let code: Buffer | null = null;
    if (codePos != null) {
      if (this.codes > LAST_CODE) throw new RangeError(`A transaction can number only ${LAST_CODE + 1} versionstamps`);
      data.writeUInt16BE(this.nextCode(), codePos);
      code = Buffer.from(data.subarray(codePos, codePos + CODE_BYTES));
    }
    if (bake && encoding.bakeVersionstamp) this.bakes.push((stamp) => encoding.bakeVersionstamp!(item, stamp, code));
    return withOffset(prefix + fromBuffer(data), prefix.length + stampPos);
  }

  bake(stamp: Bytes): void {
    for (const bake of this.bakes) bake(toBuffer(stamp));
  }

  reset(): void {
    this.codes = 0;
    this.bakes = [];
  }
}
