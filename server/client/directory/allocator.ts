import { type Bytes, keyAfter, toBuffer } from '../../runtime/bytes.js';
import { randomInt } from '../../runtime/random.js';
import type { Random } from '../../runtime/runtime.js';
import { MutationType } from '../../protocol/mutation.js';
import { TransactionOptionCode } from '../options/codes.js';
import type { Txn } from '../txn.js';
import { firstItem, tupleKey, tuplesUnder } from './keys.js';

const ONE = '\x01\0\0\0\0\0\0\0';

/** Windows start small, to keep the first prefixes short. Every binding must agree on these sizes. */
function windowSize(start: number): number {
  if (start < 255) return 64;
  return start < 65535 ? 1024 : 8192;
}

/**
 * FoundationDB's high-contention allocator: hands out short prefixes, each once, with few conflicts. Each caller
 * picks at random in a window of numbers, which moves on when half of it is taken.
 */
export class Allocator {
  /** + the window's start → how many numbers were asked of it. */
  private readonly counters: Bytes;
  /** + a number → empty, once it is taken. */
  private readonly taken: Bytes;

  constructor(prefix: Bytes) {
    this.counters = tupleKey(prefix, 0);
    this.taken = tupleKey(prefix, 1);
  }

  /** One call at a time in a transaction. */
  async allocate(txn: Txn, random: Random): Promise<Bytes> {
    const start = await this.reserveRoom(txn);
    for (;;) {
      const candidate = start + randomInt(random, windowSize(start));
      const key = tupleKey(this.taken, candidate);
      if ((await txn.get(key)) === undefined) {
        txn.set(key, '');
        return tupleKey('', candidate);
      }
    }
  }

  /** Counts this caller into a window that is less than half full, and gives its start. */
  private async reserveRoom(txn: Txn): Promise<number> {
    const { begin, end } = tuplesUnder(this.counters);
    const [latest] = (await txn.getRange(begin, end, { rows: 1, reverse: true }, true)).rows;
    for (let start = latest ? Number(firstItem(this.counters, latest[0])) : 0; ;) {
      const counter = tupleKey(this.counters, start);
      txn.atomic(MutationType.Add, counter, ONE);
      const count = Number(toBuffer((await txn.get(counter, true))!).readBigUInt64LE());
      if (count * 2 < windowSize(start)) return start;
      start += windowSize(start);
      txn.clearRange({ begin, end: keyAfter(counter) });
      // Those who still pick in the old window need not conflict with this.
      txn.setOption(TransactionOptionCode.NextWriteNoWriteConflictRange);
      txn.clearRange({ begin: this.taken, end: tupleKey(this.taken, start) });
    }
  }
}
