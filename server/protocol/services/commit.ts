import { mutationCodec } from '../mutation.js';
import { array, bool, bytes, claim, type Decoded, keyRange, nothing, optional, struct, uint } from '../rpc/codec.js';
import { defineService, jsonMethod, method } from '../rpc/service.js';
import * as is from '../rpc/shape.js';
import type { Settings } from '../settings.js';
import { settings } from './shapes.js';

/** Single keys are kept apart from ranges because they are far cheaper to check. Entries may overlap. */
const conflictSet = struct({ keys: array(bytes), ranges: array(keyRange) });
export type ConflictSet = Decoded<typeof conflictSet>;

export enum CommitFlag {
  LockAware = 1,
  AccessSystemKeys = 2,
  /** For the engine's own roles: allows writes to `PROTECTED_RANGES`, and any size that fits a frame. */
  Internal = 4,
}

const commitRequest = struct({
  /** Ignored when there are no reads: such a transaction is never too old. */
  readVersion: uint,
  flags: uint,
  reads: conflictSet,
  /** The proxy adds the final key of each versionstamped key. */
  writes: conflictSet,
  mutations: array(mutationCodec),
});
export type CommitRequest = Decoded<typeof commitRequest>;

const commitReply = struct({ version: uint, batchIndex: uint });
export type CommitReply = Decoded<typeof commitReply>;

const location = struct({ range: keyRange, owners: array(uint) });
export type Location = Decoded<typeof location>;

export const CommitProxyService = defineService(2, {
  /**
   * Fails with `not_committed`, `transaction_too_old`, `database_locked`, `proxy_memory_limit_exceeded` or a code
   * from 2000 to 2999 only if the transaction did not commit.
   */
  commit: method(commitRequest, commitReply),
  /** Up to `limit` whole shards that meet the range, from its beginning, or from its end if `reverse`. May be stale. */
  locate: method(struct({ range: keyRange, limit: uint, reverse: bool }), array(location), { repeatable: true }),
  /** Answers once the settings have changed at a committed version above `known`. */
  watchSettings: jsonMethod(
    is.object({ known: is.whole }),
    is.object<{ version: number; settings: Settings }>({ version: is.whole, settings }),
  ),
  /** Another proxy has changed the metadata: run a batch to learn of it. */
  catchUp: method(nothing, nothing),
});

const readVersion = struct({ version: uint, locked: bool, metadataVersion: optional(bytes) });
export type ReadVersion = Decoded<typeof readVersion>;

const readVersionRequest = struct({ priority: uint, transactions: uint, tags: array(bytes), lockAware: claim });
export type ReadVersionRequest = Decoded<typeof readVersionRequest>;

export const GrvProxyService = defineService(3, {
  /**
   * A version at or above every commit acknowledged before the request was sent, for `transactions` transactions of
   * one `Priority` and the same tags. Waits while the ratekeeper holds them back, or fails with `tag_throttled`,
   * `batch_transaction_throttled` or `proxy_memory_limit_exceeded`. Fails with `database_locked` unless `lockAware`.
   */
  getReadVersion: method(readVersionRequest, readVersion, { claims: ({ lockAware }) => lockAware }),
});

const versionStep = struct({ previous: uint, version: uint });
export type VersionStep = Decoded<typeof versionStep>;

export const SequencerService = defineService(4, {
  nextVersion: method(nothing, versionStep),
  reportCommitted: method(readVersion, nothing),
  committedVersion: method(nothing, readVersion),
});

export enum Verdict {
  Commit,
  Conflict,
  TooOld,
}

const metadataChange = struct({ lockAware: bool, mutations: array(mutationCodec) });
export type MetadataChange = Decoded<typeof metadataChange>;

const resolveRequest = struct({
  step: versionStep,
  proxy: uint,
  transactions: array(
    struct({ readVersion: uint, reads: conflictSet, writes: conflictSet, metadata: optional(metadataChange) }),
  ),
});
export type ResolveRequest = Decoded<typeof resolveRequest>;

const resolveReply = struct({
  verdicts: array(uint),
  /** The metadata changes of the other proxies since this one's last batch, in order, with this resolver's verdicts. */
  missed: array(struct({ verdict: uint, change: metadataChange })),
});
export type ResolveReply = Decoded<typeof resolveReply>;

export const ResolverService = defineService(5, { resolve: method(resolveRequest, resolveReply) });
