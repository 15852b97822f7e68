import { DEFAULT_KNOBS, type Knobs } from '../../protocol/knobs.js';
import type { Dice } from '../world/dice.js';

/** Small sizes and short delays, so that a few kilobytes and seconds do what takes gigabytes and hours. */
export function pickKnobs(dice: Dice): Knobs {
  const within = (least: number, most: number) => Math.round(dice.spread(least, most));
  const minShardBytes = within(2000, 40_000);
  return {
    ...DEFAULT_KNOBS,
    failureTimeoutMs: dice.one([1000, 2000, 4000]),
    maxRequests: within(10, 10_000),
    maxRequestsPerConnection: within(8, 10_000),
    maxReplyBytesPerConnection: within(5000, 5_000_000),
    maxReadTransactionLifeVersions: within(1_000_000, 5_000_000),
    commitBatchBytes: within(200, 1_000_000),
    commitBatchesInFlight: dice.int(1, 4),
    commitQueueBytes: within(10_000, 10_000_000),
    metadataSnapshotIntervalMs: within(1000, 10_000),
    logSegmentBytes: within(1000, 100_000),
    logMemoryBytes: within(1000, 1_000_000),
    logPeekBytes: within(200, 100_000),
    storageFlushIntervalMs: within(150, 1000),
    targetStorageQueueBytes: within(20_000, 5_000_000),
    rangeCacheBytes: minShardBytes * 2,
    targetStorageLagVersions: within(1_000_000, 5_000_000),
    byteSampleBytes: within(50, minShardBytes / 10),
    fetchBlockBytes: within(500, 50_000),
    minShardBytes,
    maxShardBytes: minShardBytes * dice.int(2, 10),
    maxConcurrentMoves: within(1, 32),
    storageFailureDelayMs: within(500, 10_000),
    betterRecruitmentDelayMs: within(300, 3000),
  };
}
