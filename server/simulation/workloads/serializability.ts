// Strict serializability. Every try of every transaction is recorded, and leaves its versionstamp in the database if it
// commits. Replayed on a map in the order of those stamps:
// - every try, committed or not, read what the map held at its read version;
// - every committed try would have read the same just before its commit;
// - no try has a read version below a commit or a read version that any client had seen before the try began.
import { isRetryable } from '../../client/transaction/retry.js';
import { isError } from '../../protocol/errors.js';
import { MutationType, VERSIONSTAMP_BYTES, VERSIONSTAMP_OFFSET_BYTES } from '../../protocol/mutation.js';
import { type Bytes, compareBytes, prefixRange, toBuffer } from '../../runtime/bytes.js';
import { expectEqual, expectThat } from '../checks/expect.js';
import type { Stage, Workload } from '../stage.js';
import { type Model, type Operation, pickOperation, rowsIn } from './operations.js';
import { act, anyClient, numbered, readPrefix } from './support.js';

const PREFIX = 'serial/key/';
const RECEIPTS = 'serial/receipt/';
const STAMP_TEMPLATE = '\0'.repeat(VERSIONSTAMP_BYTES + VERSIONSTAMP_OFFSET_BYTES);

interface Try {
  readonly receipt: Bytes;
  readonly done: { readonly operation: Operation; readonly result: unknown }[];
  readVersion?: number;
  /** The versionstamp that the client was given, if it was. */
  stamp?: Bytes;
  outcome: 'committed' | 'failed' | 'unknown';
}

const versionOf = (stamp: Bytes) => Number(toBuffer(stamp).readBigUInt64BE());

function replay({ receipt, done }: Try, model: Model, moment: 'read' | 'commit'): void {
  for (const { operation, result } of done) {
    const predicted = operation.predict(model);
    if (moment === 'commit' && operation.snapshot) continue;
    expectEqual(result, predicted, `in ${receipt}, at its ${moment} version, ${operation.text}`);
  }
}

export function serializability(stage: Stage): Workload {
  const { dice, scope } = stage;
  const keys = Array.from({ length: dice.spread(4, 100) }, (_, i) => numbered(PREFIX, i));
  const tries: Try[] = [];
  let latestSeen = 0;

  const step = async () => {
    const record: Try = { receipt: numbered(RECEIPTS, tries.length), done: [], outcome: 'failed' };
    const label = `<${tries.push(record)}>`;
    const txn = anyClient(stage).createTransaction();
    const floor = latestSeen;
    try {
      const version = (record.readVersion = await txn.getReadVersion());
      expectThat(version >= floor, `read version ${version} was given after version ${floor} had been seen`);
      latestSeen = Math.max(latestSeen, version);
      for (let left = dice.int(1, 6); left > 0; left--) {
        if (dice.chance(0.02)) await scope.sleep(dice.spread(10, 6000));
        const operation = pickOperation(dice, keys, label + left);
        record.done.push({ operation, result: await operation.perform(txn) });
      }
      txn.atomic(MutationType.SetVersionstampedValue, record.receipt, STAMP_TEMPLATE);
      await txn.commit();
      record.outcome = 'committed';
      record.stamp = await txn.getVersionstamp();
      latestSeen = Math.max(latestSeen, txn.committedVersion!);
    } catch (error) {
      if (!isRetryable(error)) throw error;
      if (isError(error, 'commit_unknown_result')) record.outcome = 'unknown';
    }
  };

  const check = async () => {
    const stamps = new Map(await readPrefix(stage, RECEIPTS));
    for (const { receipt, stamp, outcome } of tries) {
      if (outcome !== 'unknown') expectEqual(stamps.get(receipt), stamp, `the ${outcome} transaction's ${receipt}`);
    }
    const stampOf = ({ receipt }: Try) => stamps.get(receipt)!;
    const commits = tries.filter(stampOf).sort((a, b) => compareBytes(stampOf(a), stampOf(b)));
    const readers = tries.filter(({ readVersion }) => readVersion).sort((a, b) => b.readVersion! - a.readVersion!);
    const model: Model = new Map();
    const replayReadersBelow = (version: number) => {
      while (readers.length > 0 && readers.at(-1)!.readVersion! < version)
        replay(readers.pop()!, new Map(model), 'read');
    };
    for (const commit of commits) {
      replayReadersBelow(versionOf(stampOf(commit)));
      replay(commit, model, 'commit');
    }
    replayReadersBelow(Infinity);
    expectEqual(await readPrefix(stage, PREFIX), rowsIn(model, prefixRange(PREFIX)), 'the final state');
  };
  return { run: () => act(stage, 3, step), check };
}
