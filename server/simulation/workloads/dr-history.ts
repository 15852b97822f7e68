// The data of the DR workload. Each transaction makes some mutations, and adds its number to a journal under its
// versionstamp. So a database's rows are a past state exactly if its journal has no gap and leads to those rows.
import { replay } from '../../backup/tasks/mutation-log.js';
import type { Txn } from '../../client/txn.js';
import { isRetryable } from '../../client/transaction/retry.js';
import { Metadata, setMutation } from '../../protocol/metadata.js';
import { type Mutation, MutationType, VERSIONSTAMP_BYTES } from '../../protocol/mutation.js';
import { mutationsWithin, readVersionBytes } from '../../protocol/mutation-log.js';
import { type Bytes, type KeyRange, maxBytes, prefixRange, type Row } from '../../runtime/bytes.js';
import { expectEqual, expectThat } from '../checks/expect.js';
import type { SimCluster } from '../cluster/sim-cluster.js';
import type { Dice } from '../world/dice.js';
import { randomMutations } from './mutations.js';
import { numbered } from './support.js';

export const DR_KEYS = prefixRange('dr/');
const DATA = 'dr/data/';
const JOURNAL = 'dr/journal/';
const ENTRY_TEMPLATE = JOURNAL + '\0'.repeat(VERSIONSTAMP_BYTES) + String.fromCharCode(JOURNAL.length, 0, 0, 0);

export interface Contents {
  readonly data: readonly Row[];
  readonly journal: readonly Row[];
}

export class History {
  /** What is copied. The journal always is. */
  readonly ranges: readonly KeyRange[];
  private readonly transactions: Mutation[][] = [];
  private readonly acknowledged: Bytes[] = [];
  private highest = '';

  constructor(private readonly dice: Dice) {
    const some = (begin: number, end: number) => ({ begin: numbered(DATA, begin), end: numbered(DATA, end) });
    this.ranges = dice.one([[DR_KEYS], [some(5, 50), some(60, 110), prefixRange(JOURNAL)]]);
  }

  /** One try, which a lock refuses. Gives whether it was acknowledged. */
  async write({ clients }: SimCluster): Promise<boolean> {
    const floor = this.highest;
    const mutations = randomMutations(this.dice, DATA);
    const txn = this.dice.one(clients).cluster.createTransaction();
    replay(txn, mutations);
    txn.atomic(MutationType.SetVersionstampedKey, ENTRY_TEMPLATE, String(this.transactions.push(mutations) - 1));
    try {
      await txn.commit();
    } catch (error) {
      if (isRetryable(error)) return false;
      throw error;
    }
    const stamp = await txn.getVersionstamp();
    expectThat(stamp > floor, `the versionstamp of version ${txn.committedVersion} is not above an earlier one`);
    this.acknowledged.push(JOURNAL + stamp);
    this.highest = maxBytes(this.highest, stamp);
    return true;
  }

  async read(txn: Txn): Promise<Contents> {
    const rows = (await Promise.all(this.ranges.map((range) => txn.getAll(range)))).flat();
    return { data: rows.filter(([key]) => key < JOURNAL), journal: rows.filter(([key]) => key >= JOURNAL) };
  }

  /** Each transaction of the journal has taken effect whole and once, in the order of the stamps, and no other has. */
  expectWhole({ data, journal }: Contents, subject: string): void {
    // Serves as a sorted map that knows what each mutation does.
    const model = new Metadata();
    for (const [entry, number] of journal) {
      for (const mutation of mutationsWithin(this.ranges, this.transactions[Number(number)]!)) {
        const stamped = mutation.type === MutationType.SetVersionstampedValue;
        model.apply(stamped ? setMutation([mutation.key, entry.slice(JOURNAL.length)]) : mutation);
      }
    }
    expectEqual(data, model.rows.toArray(), `${subject}, by its journal,`);
  }

  /** Whatever has been acknowledged so far must be in what `read` gives. */
  async expectNothingLost(read: () => Promise<Contents>): Promise<void> {
    const acknowledged = [...this.acknowledged];
    const contents = await read();
    const kept = new Map(contents.journal);
    expectEqual(
      acknowledged.filter((entry) => !kept.has(entry)),
      [],
      'the list of commits that the primary lacks',
    );
    this.expectWhole(contents, 'the primary');
  }
}

/** Either may be the longer, since a switch may come between the two reads. */
export function expectSamePast(one: Contents, other: Contents): void {
  const length = Math.min(one.journal.length, other.journal.length);
  expectEqual(one.journal.slice(0, length), other.journal.slice(0, length), 'the journal of the copy');
}

export function expectStampsBelow({ journal }: Contents, version: number): void {
  const last = readVersionBytes(journal.at(-1)?.[0].slice(JOURNAL.length) ?? '');
  expectThat(
    last < version,
    `a copied versionstamp has version ${last}, but the unlocked copy committed at ${version}`,
  );
}
