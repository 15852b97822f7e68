// A queue with versionstamped keys. A commit that starts after another was acknowledged must get a higher stamp, across
// recoveries too, so the queue only ever grows at its end.
import { MutationType, VERSIONSTAMP_BYTES, versionstamp } from '../../protocol/mutation.js';
import { type Bytes, maxBytes, prefixRange, type Row } from '../../runtime/bytes.js';
import { expectEqual, expectThat } from '../checks/expect.js';
import type { WorkloadSetup } from '../stage.js';
import { act, readPrefix, transact } from './support.js';

const PREFIX = 'stamp/';
const KEY_TEMPLATE = PREFIX + '\0'.repeat(VERSIONSTAMP_BYTES) + String.fromCharCode(PREFIX.length, 0, 0, 0);
const VERSION_BYTES = 8;

export const versionstamps: WorkloadSetup = (stage) => {
  const acknowledged = new Map<Bytes, Bytes>();
  const consumed: Row[] = [];
  let highest = '';
  let items = 0;

  const append = async () => {
    const floor = highest;
    const item = String(items++);
    const txn = await transact(
      stage,
      (each) => (each.atomic(MutationType.SetVersionstampedKey, KEY_TEMPLATE, item), each),
    );
    const stamp = await txn.getVersionstamp();
    const version = versionstamp(txn.committedVersion!, 0);
    expectEqual(stamp.slice(0, VERSION_BYTES), version.slice(0, VERSION_BYTES), 'the version in a versionstamp');
    expectThat(stamp > floor, `the versionstamp of version ${txn.committedVersion} is not above an earlier one`);
    expectThat(!acknowledged.has(PREFIX + stamp), 'two transactions got one versionstamp');
    acknowledged.set(PREFIX + stamp, item);
    highest = maxBytes(highest, stamp);
  };

  const consume = async () => {
    const begin = `${consumed.at(-1)?.[0] ?? PREFIX}\0`;
    consumed.push(...(await transact(stage, (txn) => txn.getAll({ ...prefixRange(PREFIX), begin }))));
  };

  const check = async () => {
    await consume();
    const rows = await readPrefix(stage, PREFIX);
    expectEqual(consumed, rows, 'the queue, as a reader that followed its end saw it,');
    const stored = new Map(rows);
    for (const [key, item] of acknowledged) expectEqual(stored.get(key), item, 'an acknowledged item of the queue');
  };
  return { run: () => Promise.all([act(stage, 2, append), act(stage, 1, consume)]), check };
};
