// Each block of a range file opens with the key at which it begins. The last block closes with the key at which the
// file ends; every other closes with a row that only marks its end, and that the next block repeats.
import type { Bytes, KeyRange, Row } from '../../runtime/bytes.js';
import { Damaged } from '../../runtime/faults.js';
import { BlockWriter, readBlock } from './blocks.js';
import { BLOCK_BYTES } from './paths.js';

const HEADER = 1001;

export class RangeFileWriter {
  private readonly blocks: BlockWriter;
  private last: Row | undefined;

  constructor(begin: Bytes, blockSize = BLOCK_BYTES) {
    this.blocks = new BlockWriter(HEADER, blockSize);
    this.blocks.add(begin);
  }

  /** Gives the blocks that are full. */
  add(rows: readonly Row[]): Buffer[] {
    return rows.flatMap((row) => {
      const full = this.write(...row);
      this.last = row;
      return full;
    });
  }

  finish(end: Bytes): Buffer[] {
    return [...this.write(end), ...this.blocks.finish()];
  }

  private write(...strings: Bytes[]): Buffer[] {
    const full = this.blocks.fits(...strings) ? [] : [this.blocks.turn()];
    if (full.length > 0) this.blocks.add(this.last![0], ...this.last!);
    this.blocks.add(...strings);
    return full;
  }
}

export interface RangeBlock extends KeyRange {
  readonly rows: readonly Row[];
}

export function decodeRangeBlock(block: Buffer, isLast: boolean): RangeBlock {
  const { strings } = readBlock(block, HEADER);
  if (strings.length < 2 || (strings.length % 2 === 0) !== isLast) throw new Damaged('a block is cut short');
  const [begin, end] = [strings[0]!, strings.at(isLast ? -1 : -2)!];
  const rows: Row[] = [];
  for (let i = 1; i < strings.length - 2; i += 2) rows.push([strings[i]!, strings[i + 1]!]);
  const inOrder = rows.every(([key], i) => key >= begin && key < (rows[i + 1]?.[0] ?? end));
  if (!inOrder || begin > end) throw new Damaged('its keys are out of order');
  return { begin, end, rows };
}
