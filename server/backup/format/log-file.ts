// A log file holds rows whose keys are a hash byte, a version and a part number. The parts of a version, joined, are
// its group of mutations. We write them in order; FoundationDB's agents do not.
import { readVersionBytes, VERSION_BYTES } from '../../protocol/mutation-log.js';
import { type Bytes, type Row, toBuffer } from '../../runtime/bytes.js';
import { Damaged } from '../../runtime/faults.js';
import { BlockWriter, readBlock } from './blocks.js';
import { BLOCK_BYTES } from './paths.js';

const HEADER = 2001;
const KEY_BYTES = 1 + VERSION_BYTES + 4;
const VERSIONS_PER_HASH = 1_000_000;
const ROTATIONS = [14, 11, 25, 16, 4, 14, 24];

/** The low byte of Bob Jenkins's lookup3 hash of the version's second. FoundationDB's restore finds rows by it. */
function versionHash(version: number): number {
  const start = 0xdeadbeef + 4;
  const words = [(start + Math.floor(version / VERSIONS_PER_HASH)) | 0, start | 0, start | 0];
  ROTATIONS.forEach((bits, round) => {
    const [from, to] = [words[(round + 1) % 3]!, (round + 2) % 3];
    words[to] = ((words[to]! ^ from) - ((from << bits) | (from >>> (32 - bits)))) | 0;
  });
  return words[2]! & 0xff;
}

export class LogFileWriter {
  private readonly blocks: BlockWriter;

  constructor(blockSize = BLOCK_BYTES) {
    this.blocks = new BlockWriter(HEADER, blockSize);
  }

  /** Each key is a version and a part number. Gives the blocks that are full. */
  add(rows: readonly Row[]): Buffer[] {
    return rows.flatMap(([place, value]) => {
      const key = String.fromCharCode(versionHash(readVersionBytes(place))) + place;
      const full = this.blocks.fits(key, value) ? [] : [this.blocks.turn()];
      this.blocks.add(key, value);
      return full;
    });
  }

  finish(): Buffer[] {
    return this.blocks.finish();
  }
}

export interface GroupPart {
  readonly version: number;
  readonly number: number;
  readonly data: Bytes;
}

export function decodeLogBlock(block: Buffer, isLast: boolean): GroupPart[] {
  const { strings, padded } = readBlock(block, HEADER);
  if (strings.length === 0 || strings.length % 2 === 1 || (isLast && padded)) throw new Damaged('it is cut short');
  const parts: GroupPart[] = [];
  for (let i = 0; i < strings.length; i += 2) {
    const key = strings[i]!;
    const version = readVersionBytes(key.slice(1));
    if (key.length !== KEY_BYTES || key.charCodeAt(0) !== versionHash(version)) throw new Damaged('a key is garbled');
    parts.push({ version, number: toBuffer(key).readUInt32BE(1 + VERSION_BYTES), data: strings[i + 1]! });
  }
  return parts;
}
