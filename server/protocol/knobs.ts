import { NETWORK_KNOBS } from '../runtime/network-knobs.js';

/** What `--knob_<name>` can tune. Times are in milliseconds, sizes in bytes. */
export const DEFAULT_KNOBS = {
  ...NETWORK_KNOBS,
  /** A peer that is silent for this long has failed. One that was killed is noticed at once. */
  failureTimeoutMs: 4000,
  /** What clients may have open on one process, and each of their connections. See docs/limits.md. */
  maxRequests: 250_000,
  maxRequestsPerConnection: 50_000,
  maxRequestBytes: 256_000_000,
  maxWatches: 200_000,
  maxWatchesPerConnection: 100_000,
  /** With this much of its replies unread, a client's requests are not read either. */
  maxReplyBytes: 128_000_000,
  maxReplyBytesPerConnection: 8_000_000,
  slowReaderTimeoutMs: 30_000,
  /** How far back reads may go, and how long a transaction may take: a million versions to the second. */
  maxReadTransactionLifeVersions: 5_000_000,
  /** How often an idle database commits, which keeps its versions in step with the clock. */
  idleCommitIntervalMs: 500,
  commitBatchBytes: 1_000_000,
  commitBatchesInFlight: 2,
  /** A commit proxy refuses commits while this much waits for a batch. */
  commitQueueBytes: 100_000_000,
  /** How often the logs get a whole copy of the metadata, so that they can drop its history. */
  metadataSnapshotIntervalMs: 10_000,
  logSegmentBytes: 4_000_000,
  /** Beyond this a log keeps its oldest segments on disk alone. */
  logMemoryBytes: 24_000_000,
  logPeekBytes: 1_000_000,
  storageFlushIntervalMs: 250,
  /** What an `ssd` storage server keeps of recent range reads: at most this, and a tenth of its memory. */
  rangeCacheBytes: 100_000_000,
  /** The ratekeeper holds each storage server's unflushed mutations to this. At twice as much it stops pulling. */
  targetStorageQueueBytes: 100_000_000,
  /** The ratekeeper slows transactions when a storage server is this far behind the logs. */
  targetStorageLagVersions: 3_000_000,
  /** With less free space on a log or storage server, only `PRIORITY_SYSTEM_IMMEDIATE` transactions start. */
  minAvailableSpace: 100_000_000,
  /** Shard sizes are estimated from about one row in this many bytes. */
  byteSampleBytes: 25_000,
  fetchBlockBytes: 1_000_000,
  /** Shards are split at a size between these two, which grows with the database. */
  minShardBytes: 2_000_000,
  maxShardBytes: 200_000_000,
  maxConcurrentMoves: 32,
  /** How long a storage server may be away before its data is copied elsewhere. */
  storageFailureDelayMs: 60_000,
  /** How long the set of processes must be stable before roles move to processes that suit them better. */
  betterRecruitmentDelayMs: 2000,
  /** How long a snapshot's program may run. In seconds, as in FoundationDB. */
  snapCreateMaxTimeout: 300,
  /** How often an agent moves a backup's mutations into its container. */
  backupLogIntervalMs: 10_000,
  /** About how much goes into one file of a backup. */
  backupFileBytes: 32_000_000,
  backupTasksPerAgent: 4,
  /** How long the tasks of an agent that has gone silent stay its own. */
  backupLeaseMs: 10_000,
  restoreTransactionBytes: 500_000,
  /** How much of a log file an agent holds at once, to put it in order. */
  restoreWindowBytes: 16_000_000,
};

export type Knobs = Readonly<typeof DEFAULT_KNOBS>;

const KNOB_NAMES = new Map(
  Object.keys(DEFAULT_KNOBS).map((key) => [key.replace(/[A-Z]/g, '_$&').toLowerCase(), key as keyof Knobs]),
);

/** Here and below, a name is spelled as on a command line, after `--knob_`. */
export const isKnob = (name: string): boolean => KNOB_NAMES.has(name);

/** Passes over the names that it does not know, which are FoundationDB's own. */
export function readKnobs(given: ReadonlyMap<string, string>, Refusal: new (message: string) => Error): Knobs {
  const knobs = { ...DEFAULT_KNOBS };
  for (const [name, value] of given) {
    const key = KNOB_NAMES.get(name);
    if (!key) continue;
    // Zero turns off a delay or a reserve, but would stall the engine as a size, a count or an interval.
    const least = /_delay_|available_space/.test(name) ? 0 : 1;
    const number = /^\s*[\d.]/.test(value) ? Number(value) : NaN;
    if (!Number.isSafeInteger(number) || number < least) {
      throw new Refusal(`--knob_${name} must be a whole number of at least ${least}, not "${value}"`);
    }
    knobs[key] = number;
  }
  return knobs;
}
