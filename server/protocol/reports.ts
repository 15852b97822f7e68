// What processes and roles measure about themselves, for `status` and for the ratekeeper.
import type { DiskSpace } from '../runtime/runtime.js';
import type { StorageEngine } from './configuration.js';

/** A total since the role started, and its recent rate a second. */
export interface Rate {
  readonly counter: number;
  readonly hz: number;
}

/** Requests by the band's upper bound in seconds (six decimals), with `inf` and `filtered`. */
export type BandCounts = Readonly<Record<string, number>>;

export interface StorageReport {
  readonly role: 'storage';
  readonly id: number;
  readonly engine: StorageEngine;
  readonly version: number;
  readonly durableVersion: number;
  /** How far it was behind the log when it last heard from one. */
  readonly lagVersions: number;
  /** Mutations that are in memory and not yet in the store. */
  readonly queueBytes: number;
  /** The keys and values in the store, estimated from a sample. */
  readonly storedBytes: number;
  readonly diskBytes: number;
  /** For the `memory` engine, also limited by `storage_memory`. */
  readonly space: DiskSpace;
  readonly inputBytes: Rate;
  readonly durableBytes: Rate;
  readonly mutations: Rate;
  readonly queries: Rate;
  readonly keysQueried: Rate;
  readonly bytesQueried: Rate;
  readonly latencyBands?: BandCounts;
}

export interface LogReport {
  readonly role: 'log';
  readonly id: number;
  readonly version: number;
  /** Mutations that some storage server has not yet made durable. */
  readonly queueBytes: number;
  /** Accepted and not yet synced. */
  readonly unsyncedBytes: number;
  readonly diskBytes: number;
  readonly space: DiskSpace;
  readonly inputBytes: Rate;
  readonly durableBytes: Rate;
}

export interface CommitProxyReport {
  readonly role: 'commit_proxy';
  readonly id: number;
  readonly committed: Rate;
  readonly conflicted: Rate;
  readonly mutations: Rate;
  readonly mutationBytes: Rate;
  readonly locationRequests: Rate;
  readonly latencyBands?: BandCounts;
}

export interface GrvProxyReport {
  readonly role: 'grv_proxy';
  readonly id: number;
  /** Transactions started, by `Priority`. */
  readonly started: readonly [batch: Rate, normal: Rate, immediate: Rate];
  readonly latencyBands?: BandCounts;
}

export type LimitReason =
  | 'workload'
  | 'storage_server_write_queue_size'
  | 'storage_server_readable_behind'
  | 'storage_server_min_free_space'
  | 'log_server_write_queue'
  | 'log_server_min_free_space';

export interface RateLimit {
  /** Absent when nothing limits the rate. */
  readonly transactionsPerSecond?: number;
  readonly reason: LimitReason;
  readonly serverId?: number;
}

export interface RatekeeperReport {
  readonly role: 'ratekeeper';
  readonly id: number;
  readonly limit: RateLimit;
  readonly batchLimit: RateLimit;
  /** The worst figures once the zones that the redundancy mode can do without are left out. */
  readonly limitingQueueBytes: number;
  readonly limitingLagVersions: number;
}

export type DataState =
  'missing_data' | 'healing' | 'healthy_removing_server' | 'healthy_repartitioning' | 'healthy_rebalancing' | 'healthy';

export interface DataSummary {
  readonly state: DataState;
  /** The fewest zones in which any shard has a working owner. */
  readonly minReplicasRemaining: number;
  /** Every shard's working owners satisfy the redundancy mode. */
  readonly fullyReplicated: boolean;
  readonly shards: number;
  readonly totalBytes: number;
  readonly systemBytes: number;
  readonly inFlightBytes: number;
  readonly inQueueBytes: number;
  readonly movedBytes: number;
  /** The distinct teams of owners, as tags. */
  readonly teams: readonly (readonly number[])[];
}

export interface DistributorReport {
  readonly role: 'data_distributor';
  readonly id: number;
  /** Absent until it has read the shard map. */
  readonly data?: DataSummary;
}

export interface PlainRoleReport {
  readonly role: 'master' | 'resolver' | 'cluster_controller';
  readonly id: number;
}

export type RoleReport =
  | StorageReport
  | LogReport
  | CommitProxyReport
  | GrvProxyReport
  | RatekeeperReport
  | DistributorReport
  | PlainRoleReport;

export interface ProcessReport {
  readonly version: string;
  readonly commandLine: string;
  readonly uptimeSeconds: number;
  readonly cpuCores: number;
  readonly residentBytes: number;
  readonly memoryLimitBytes: number;
  readonly machine: { readonly cpuUtilization: number; readonly totalBytes: number; readonly freeBytes: number };
  readonly disk?: DiskSpace;
  readonly network: { readonly connections: number; readonly bytesSent: Rate; readonly bytesReceived: Rate };
  /** Things that an administrator should see, such as a damaged file. */
  readonly messages: readonly { readonly name: string; readonly description: string }[];
  readonly roles: readonly RoleReport[];
}
