import type { DiskSpace } from '../../runtime/runtime.js';
import type * as reports from '../reports.js';
import {
  boolean,
  list,
  number,
  object,
  oneOf,
  optional,
  record,
  string,
  tuple,
  variants,
  whole,
} from '../rpc/shape.js';
import { engine } from './shapes.js';

const rate = object<reports.Rate>({ counter: number, hz: number });
const space = object<DiskSpace>({ freeBytes: number, totalBytes: number });
const latencyBands = optional(record(number));
const stateful = {
  id: whole,
  version: whole,
  queueBytes: number,
  diskBytes: number,
  space,
  inputBytes: rate,
  durableBytes: rate,
};

export const storageReport = object<reports.StorageReport>({
  ...stateful,
  role: oneOf('storage'),
  engine,
  durableVersion: whole,
  lagVersions: number,
  storedBytes: number,
  mutations: rate,
  queries: rate,
  keysQueried: rate,
  bytesQueried: rate,
  latencyBands,
});

export const logReport = object<reports.LogReport>({ ...stateful, role: oneOf('log'), unsyncedBytes: number });

const rateLimit = object<reports.RateLimit>({
  transactionsPerSecond: optional(number),
  reason: oneOf(
    'workload',
    'storage_server_write_queue_size',
    'storage_server_readable_behind',
    'storage_server_min_free_space',
    'log_server_write_queue',
    'log_server_min_free_space',
  ),
  serverId: optional(number),
});

const dataSummary = object<reports.DataSummary>({
  state: oneOf(
    'missing_data',
    'healing',
    'healthy_removing_server',
    'healthy_repartitioning',
    'healthy_rebalancing',
    'healthy',
  ),
  minReplicasRemaining: number,
  fullyReplicated: boolean,
  shards: number,
  totalBytes: number,
  systemBytes: number,
  inFlightBytes: number,
  inQueueBytes: number,
  movedBytes: number,
  teams: list(list(whole)),
});

const plainRole = object<reports.PlainRoleReport>({
  role: oneOf('master', 'resolver', 'cluster_controller'),
  id: whole,
});

const roleReport = variants<reports.RoleReport, 'role'>('role', {
  storage: storageReport,
  log: logReport,
  commit_proxy: object<reports.CommitProxyReport>({
    role: oneOf('commit_proxy'),
    id: whole,
    committed: rate,
    conflicted: rate,
    mutations: rate,
    mutationBytes: rate,
    locationRequests: rate,
    latencyBands,
  }),
  grv_proxy: object<reports.GrvProxyReport>({
    role: oneOf('grv_proxy'),
    id: whole,
    started: tuple(rate, rate, rate),
    latencyBands,
  }),
  ratekeeper: object<reports.RatekeeperReport>({
    role: oneOf('ratekeeper'),
    id: whole,
    limit: rateLimit,
    batchLimit: rateLimit,
    limitingQueueBytes: number,
    limitingLagVersions: number,
  }),
  data_distributor: object<reports.DistributorReport>({
    role: oneOf('data_distributor'),
    id: whole,
    data: optional(dataSummary),
  }),
  master: plainRole,
  resolver: plainRole,
  cluster_controller: plainRole,
});

type Report = reports.ProcessReport;

export const processReport = object<Report>({
  version: string,
  commandLine: string,
  uptimeSeconds: number,
  cpuCores: number,
  residentBytes: number,
  memoryLimitBytes: number,
  machine: object<Report['machine']>({ cpuUtilization: number, totalBytes: number, freeBytes: number }),
  disk: optional(space),
  network: object<Report['network']>({ connections: number, bytesSent: rate, bytesReceived: rate }),
  messages: list(object<Report['messages'][number]>({ name: string, description: string })),
  roles: list(roleReport),
});
