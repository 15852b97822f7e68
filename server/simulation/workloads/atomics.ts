// Atomic operations without reads. Those on one key commute, so its final value follows from the operands alone, if each
// transaction took effect exactly once.
import { MutationType } from '../../protocol/mutation.js';
import { type Bytes, fromBuffer, toBuffer } from '../../runtime/bytes.js';
import { expectEqual } from '../checks/expect.js';
import type { WorkloadSetup } from '../stage.js';
import { act, numbered, readPrefix, transact } from './support.js';

const PREFIX = 'atomic/value/';
const RECEIPTS = 'atomic/receipt/';

type Combine = (a: Bytes, b: Bytes) => Bytes;

const toNumber = (value: Bytes) => toBuffer(value).readBigUInt64LE();

function fromNumber(value: bigint): Bytes {
  const buffer = Buffer.alloc(8);
  buffer.writeBigUInt64LE(BigInt.asUintN(64, value));
  return fromBuffer(buffer);
}

const onNumbers =
  (combine: (a: bigint, b: bigint) => bigint): Combine =>
  (a, b) =>
    fromNumber(combine(toNumber(a), toNumber(b)));

/** Worked out apart from the engine's own arithmetic. */
const OPERATIONS: readonly (readonly [MutationType, Combine])[] = [
  [MutationType.Add, onNumbers((a, b) => a + b)],
  [MutationType.Xor, onNumbers((a, b) => a ^ b)],
  [MutationType.And, onNumbers((a, b) => a & b)],
  [MutationType.Or, onNumbers((a, b) => a | b)],
  [MutationType.Max, onNumbers((a, b) => (a > b ? a : b))],
  [MutationType.Min, onNumbers((a, b) => (a < b ? a : b))],
  [MutationType.ByteMax, (a, b) => (a > b ? a : b)],
  [MutationType.ByteMin, (a, b) => (a < b ? a : b)],
];

export const atomics: WorkloadSetup = (stage) => {
  const { dice } = stage;
  const expected = new Map<Bytes, Bytes>();
  const half = () => BigInt(dice.int(0, 2 ** 32 - 1));
  let transactions = 0;

  const step = async () => {
    const receipt = numbered(RECEIPTS, transactions++);
    const changes = dice.some(OPERATIONS, 3).map(([type, combine]) => ({
      type,
      combine,
      key: numbered(`${PREFIX}${MutationType[type]}/`, dice.int(0, 3)),
      operand: fromNumber((half() << 32n) | half()),
    }));
    let tries = 0;
    await transact(stage, async (txn) => {
      // A snapshot read is enough only because a commit of unknown result is promised to be no longer under way.
      if (tries++ > 0 && (await txn.get(receipt, true)) !== undefined) return;
      txn.set(receipt, '');
      for (const { type, key, operand } of changes) txn.atomic(type, key, operand);
    });
    for (const { key, combine, operand } of changes) {
      const before = expected.get(key);
      expected.set(key, before === undefined ? operand : combine(before, operand));
    }
  };

  return {
    run: () => act(stage, 2, step),
    check: async () => expectEqual(await readPrefix(stage, PREFIX), [...expected].sort(), 'the atomic totals'),
  };
};
