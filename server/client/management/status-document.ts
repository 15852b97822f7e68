// The shape of `status json`, as far as our own tools read it. A figure that was not measured is absent.
import type { Locality } from '../../protocol/process.js';
import type { Rate } from '../../protocol/reports.js';

export type StatusMessage = { name: string; description: string };

export type RoleStatus = {
  role: string;
  id?: string;
  kvstore_used_bytes?: number;
  kvstore_available_bytes?: number;
  [figure: string]: unknown;
};

export type ProcessStatus = {
  address: string;
  class_source: 'command_line' | 'set_class';
  class_type: string;
  excluded: boolean;
  fault_domain: string;
  locality: Locality;
  machine_id: string;
  messages: readonly StatusMessage[];
  roles: RoleStatus[];
  under_maintenance?: true;
  command_line?: string;
  version?: string;
  uptime_seconds?: number;
  cpu?: { usage_cores: number };
  disk?: { free_bytes: number; total_bytes: number };
  memory?: { available_bytes: number; limit_bytes: number; rss_bytes: number; used_bytes: number };
  network?: { current_connections: number; megabits_received: { hz: number }; megabits_sent: { hz: number } };
};

export type MachineStatus = {
  address?: string;
  contributing_workers: number;
  excluded: boolean;
  locality: Locality;
  machine_id: string;
  cpu?: { logical_core_utilization: number };
  memory?: { committed_bytes: number; free_bytes: number; total_bytes: number };
};

export type ConfigurationStatus = {
  redundancy_mode: string;
  storage_engine: string;
  coordinators_count: number;
  excluded_servers: ({ address: string } | { locality: string })[];
  usable_regions: number;
  logs?: number;
  commit_proxies?: number;
  grv_proxies?: number;
  resolvers?: number;
  [setting: string]: unknown;
};

export type DataStatus = {
  state: { name: string; healthy?: boolean; description?: string; min_replicas_remaining?: number };
  average_partition_size_bytes?: number;
  partitions_count?: number;
  moving_data?: { in_flight_bytes: number; in_queue_bytes: number; total_written_bytes: number };
  system_kv_size_bytes?: number;
  total_kv_size_bytes?: number;
  total_disk_used_bytes?: number;
  least_operating_space_bytes_log_server?: number;
  least_operating_space_bytes_storage_server?: number;
};

export type FaultTolerance = {
  max_zone_failures_without_losing_availability: number;
  /** -1 when some data has no copy that can be reached. */
  max_zone_failures_without_losing_data: number;
};

export type LimitStatus = StatusMessage & { reason_id: number; reason_server_id?: string };

export type WorkloadStatus = Record<'bytes' | 'keys' | 'operations' | 'transactions', Record<string, Rate | undefined>>;

export interface BackupLayer {
  instances: Record<string, object>;
  instances_running: number;
  last_updated?: number;
  paused: boolean;
  tags: Record<string, { running_backup: boolean }>;
  total_workers: number;
}

/** `dr_backup` has the DRs from this database, and `dr_backup_dest` those to it. */
export type Layers = Partial<Record<'backup' | 'dr_backup' | 'dr_backup_dest', BackupLayer>>;

export type ClusterStatus = {
  layers: Layers & { _valid: boolean };
  messages?: StatusMessage[];
  database_available?: boolean;
  database_lock_state?: { locked: boolean; lock_uid?: string };
  recovery_state?: StatusMessage & { active_generations?: number; seconds_since_last_recovered?: number };
  cluster_controller_timestamp?: number;
  configuration?: ConfigurationStatus;
  data?: DataStatus;
  fault_tolerance?: FaultTolerance;
  full_replication?: boolean;
  generation?: number;
  machines?: Record<string, MachineStatus>;
  maintenance_zone?: string;
  maintenance_seconds_remaining?: number;
  processes?: Record<string, ProcessStatus>;
  qos?: { performance_limited_by?: LimitStatus; [figure: string]: unknown };
  workload?: WorkloadStatus;
  [section: string]: unknown;
};

export type CoordinatorStatus = { address: string; reachable: boolean; protocol?: string };

export type StatusDocument = {
  client: {
    cluster_file: { path?: string; up_to_date: boolean };
    coordinators: { coordinators: CoordinatorStatus[]; quorum_reachable: boolean };
    database_status: { available: boolean; healthy: boolean };
    messages: StatusMessage[];
    timestamp: number;
  };
  cluster: ClusterStatus;
};
