// The steps of a commit batch that need no I/O.
import { type Metadata, metadataPart } from '../protocol/metadata.js';
import { fillVersionstamp, type Mutation, MutationType, versionstamp } from '../protocol/mutation.js';
import { MessageBuilder } from '../protocol/routing.js';
import {
  CommitFlag,
  type CommitRequest,
  type ConflictSet,
  type MetadataChange,
  type ResolveReply,
  Verdict,
} from '../protocol/services/commit.js';
import { METADATA_TAG } from '../protocol/shards.js';
import { DATABASE_LOCK_KEY } from '../protocol/system-keys.js';
import { inRange, intersect, type KeyRange } from '../runtime/bytes.js';

/** A transaction that has its place in a batch, and so its versionstamp. */
export interface Stamped extends Omit<CommitRequest, 'flags'> {
  readonly lockAware: boolean;
  readonly metadata: MetadataChange | undefined;
}

/** Undefined for a transaction that commits. */
export type Refusal = 'not_committed' | 'transaction_too_old' | 'database_locked' | undefined;

const needsStamp = ({ type }: Mutation) =>
  type === MutationType.SetVersionstampedKey || type === MutationType.SetVersionstampedValue;

export function stamp(request: CommitRequest, version: number, batchIndex: number): Stamped {
  let { mutations, writes } = request;
  if (mutations.some(needsStamp)) {
    const own = versionstamp(version, batchIndex);
    const keys = [...writes.keys];
    mutations = mutations.map((mutation) => {
      if (!needsStamp(mutation)) return mutation;
      let { key, value } = mutation;
      if (mutation.type === MutationType.SetVersionstampedValue) value = fillVersionstamp(value, own);
      else keys.push((key = fillVersionstamp(key, own)));
      return { type: MutationType.Set, key, value };
    });
    writes = { keys, ranges: writes.ranges };
  }
  const lockAware = (request.flags & CommitFlag.LockAware) !== 0;
  const part = metadataPart(mutations);
  const metadata = part.length > 0 ? { lockAware, mutations: part } : undefined;
  return { readVersion: request.readVersion, reads: request.reads, writes, mutations, lockAware, metadata };
}

/** What the resolver of `range` is asked about. Every resolver gets the metadata change, to give its verdict on it. */
export function shareOf(transaction: Stamped, range: KeyRange): Stamped {
  const cut = ({ keys, ranges }: ConflictSet): ConflictSet => ({
    keys: keys.filter((key) => inRange(key, range)),
    ranges: ranges.flatMap((each) => intersect(each, range) ?? []),
  });
  return { ...transaction, reads: cut(transaction.reads), writes: cut(transaction.writes) };
}

/**
 * Settles each transaction, brings the metadata up to the batch's version, and routes what commits.
 * Every proxy settles a metadata change by the same rule on the same state, so their copies stay equal.
 */
export function settle(
  metadata: Metadata,
  transactions: readonly Stamped[],
  replies: readonly ResolveReply[],
): { refusals: Refusal[]; builder: MessageBuilder } {
  const decide = (
    lockAware: boolean,
    change: MetadataChange | undefined,
    verdictOf: (reply: ResolveReply) => Verdict,
  ) => {
    let worst = Verdict.Commit;
    for (const reply of replies) worst = Math.max(worst, verdictOf(reply));
    if (worst !== Verdict.Commit) return worst === Verdict.TooOld ? 'transaction_too_old' : 'not_committed';
    if (!lockAware && metadata.rows.has(DATABASE_LOCK_KEY)) return 'database_locked';
    for (const mutation of change?.mutations ?? []) metadata.apply(mutation);
    return undefined;
  };

  replies[0]!.missed.forEach(({ change }, i) => decide(change.lockAware, change, (reply) => reply.missed[i]!.verdict));
  // The proxies that made those changes have sent the handovers.
  metadata.updateRoutes();

  const refusals = transactions.map((own, i) => decide(own.lockAware, own.metadata, (reply) => reply.verdicts[i]!));
  const builder = new MessageBuilder(metadata);
  transactions.forEach((transaction, i) => {
    if (refusals[i]) return;
    for (const mutation of transaction.mutations) builder.add(mutation);
    for (const mutation of transaction.metadata?.mutations ?? []) builder.addFor(METADATA_TAG, mutation);
  });
  return { refusals, builder };
}
