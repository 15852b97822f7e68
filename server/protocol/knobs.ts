/** What `--knob_<name>` can tune. Times are in milliseconds, sizes in bytes. */
export const DEFAULT_KNOBS = {
  /** A peer that is silent for this long has failed. One that was killed is noticed at once. */
  failureTimeoutMs: 4000,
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
  logMemoryBytes: 64_000_000,
  logPeekBytes: 1_000_000,
  storageFlushIntervalMs: 250,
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
};

export type Knobs = Readonly<typeof DEFAULT_KNOBS>;
