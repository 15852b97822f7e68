// Notices writes that LevelDB has lost: it skips a damaged record of its write-ahead log without a word.
//
// Write n sets marker n and removes marker n - 1, so a lost write leaves two markers behind. That cannot show the
// loss of the last writes, so once a write is durable its number also goes to a file of its own. That file is not
// synced: it may lag behind the store, but is never ahead of a whole one.
import { constants, type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { Damaged } from '../../faults.js';
import type { Change } from '../../runtime.js';
import { OWN_KEYS } from './layout.js';
import type { Rows } from './rows.js';

export const WITNESS_FILE = 'LAST-WRITE';
const WITNESS_BYTES = 12;

const marker = (number: number) => OWN_KEYS.markers.begin + number.toString().padStart(16, '0');

export const FIRST_MARKER: Change = [marker(0), ''];

export class History {
  private constructor(
    private readonly rows: Rows,
    private readonly folder: FileHandle,
    private readonly witness: FileHandle,
    private last: number,
  ) {}

  static async open(path: string, rows: Rows): Promise<History> {
    const { rows: markers } = await rows.read(OWN_KEYS.markers, { rows: 2, bytes: Infinity, reverse: false });
    if (markers.length !== 1) throw new Damaged(`${path} has lost a commit from its write-ahead log`);
    const last = Number(markers[0]![0].slice(OWN_KEYS.markers.begin.length));
    const witness = await open(join(path, WITNESS_FILE), constants.O_RDWR | constants.O_CREAT);
    try {
      const { buffer } = await witness.read(Buffer.alloc(WITNESS_BYTES), 0, WITNESS_BYTES, 0);
      const witnessed = buffer.readDoubleLE();
      if (witnessed > last && buffer.equals(witnessRecord(witnessed))) {
        throw new Damaged(`${path} has lost its latest commits: it ends at write ${last} of ${witnessed}`);
      }
      return new History(rows, await open(path, 'r'), witness, last);
    } catch (error) {
      await witness.close();
      throw error;
    }
  }

  /** One at a time. */
  async write(...groups: Iterable<Change>[]): Promise<void> {
    await this.rows.write(...groups, [
      [marker(this.last), undefined],
      [marker(this.last + 1), ''],
    ]);
    this.last++;
    // LevelDB may have begun a new log file, and does not sync its name.
    await this.folder.sync();
    await this.witness.write(witnessRecord(this.last), 0, WITNESS_BYTES, 0);
  }

  async close(): Promise<void> {
    await Promise.all([this.folder.close(), this.witness.close()]);
  }
}

function witnessRecord(number: number): Buffer {
  const record = Buffer.alloc(WITNESS_BYTES);
  record.writeDoubleLE(number);
  record.writeUInt32LE(crc32(record.subarray(0, 8)), 8);
  return record;
}
