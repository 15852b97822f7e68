// `status` for people. It shows only what the status document holds.
import type {
  BackupLayer,
  ClusterStatus,
  ConfigurationStatus,
  DataStatus,
  ProcessStatus,
  StatusDocument,
} from '../client/management/status-document.js';

/** A row without a value is left out. */
type Row = readonly [label: string, value: string | number | undefined];

const GIB = 2 ** 30;
const LABEL_WIDTH = 22;
const LEAST_MEMORY = 4e9;

const gigabytes = (bytes: number, digits = 1) => `${(bytes / 1e9).toFixed(digits)} GB`;
const gibibytes = (bytes: number) => `${(bytes / GIB).toFixed(1)} GB`;
const percent = (share: number) => `${(share * 100).toFixed(0).padStart(3)}%`;
const known = <T>(value: T | undefined, format: (value: T) => string) =>
  value === undefined ? 'unknown' : format(value);
const block = (title: string, lines: readonly string[]) => [`${title}:`, ...lines.map((l) => `  ${l}`)].join('\n');

function section(title: string, rows: readonly Row[]): string {
  const shown = rows.filter(([, value]) => value !== undefined);
  return block(
    title,
    shown.map(([label, value]) => `${label.padEnd(LABEL_WIDTH)} ${label ? '-' : ' '} ${value}`),
  );
}

function size(bytes: number): string {
  if (bytes >= 1e12) return `${(bytes / 1e12).toFixed(3)} TB`;
  return bytes >= 1e9 ? gigabytes(bytes, 3) : `${Math.round(bytes / 1e6)} MB`;
}

function localTime(seconds: number): string {
  const time = new Date(seconds * 1000);
  const join = (parts: number[], between: string) => parts.map((part) => `${part}`.padStart(2, '0')).join(between);
  const date = join([time.getMonth() + 1, time.getDate(), time.getFullYear() % 100], '/');
  return `${date} ${join([time.getHours(), time.getMinutes(), time.getSeconds()], ':')}`;
}

export function statusInBrief({ client }: StatusDocument): string {
  const { available, healthy } = client.database_status;
  if (!available) return "The database is unavailable; type `status' for more information.";
  return healthy
    ? 'The database is available.'
    : "The database is available, but has issues (type 'status' for more information).";
}

export function describeStatus({ client, cluster }: StatusDocument, details = false): string {
  const parts = [`Using cluster file \`${client.cluster_file.path}'.`];
  const { coordinators, quorum_reachable: quorum } = client.coordinators;
  const reach = coordinators.map(({ address, reachable }) => `${address}  (${reachable ? '' : 'un'}reachable)`);
  if (!quorum) {
    const causes = client.messages
      .filter(({ name }) => /^(wrong_connection|incompatible_protocol)/.test(name))
      .map((m) => m.description);
    return [...parts, block('Could not communicate with a quorum of coordination servers', reach), ...causes].join(
      '\n\n',
    );
  }
  if (coordinators.some(({ reachable }) => !reachable)) {
    parts.push(block('Could not communicate with all of the coordination servers', reach));
  }
  const { recovery_state: recovery, configuration, data, processes, workload } = cluster;
  const notes = [...client.messages, ...(cluster.messages ?? [])];
  if (recovery && !cluster.database_available && !/^(fully_recovered|accepting)/.test(recovery.name))
    notes.push(recovery);
  parts.push(...new Set(notes.map(({ description }) => description)));
  if (cluster.database_lock_state?.locked) {
    parts.push(`The database is locked, with UID ${cluster.database_lock_state.lock_uid}.`);
  }
  if (!processes) return parts.join('\n\n');

  const sorted = Object.values(processes).sort((a, b) => a.address.localeCompare(b.address, 'en', { numeric: true }));
  const reported = sorted.flatMap(({ address, messages }) => messages.map((m) => `${address}: ${m.description}`));
  if (reported.length > 0) parts.push(block('Processes with problems', reported));
  if (configuration) parts.push(configurationSection(configuration));
  parts.push(clusterSection(cluster, sorted));
  if (data) parts.push(...dataSections(data));
  if (workload) parts.push(workloadSection(cluster));
  if (cluster.layers._valid) parts.push(backupSection(cluster));
  if (details) {
    const loads = sorted.map((process) => `${process.address.padEnd(LABEL_WIDTH)} ${describeLoad(cluster, process)}`);
    parts.push(block('Process performance details', loads), block('Coordination servers', reach));
  }
  return [...parts, `Client time: ${localTime(client.timestamp)}`].join('\n\n');
}

function backupSection({ layers }: ClusterStatus): string {
  const running = (layer?: BackupLayer) => Object.values(layer?.tags ?? {}).filter((tag) => tag.running_backup).length;
  const sides = Object.entries({ primary: running(layers.dr_backup), secondary: running(layers.dr_backup_dest) });
  const drs = sides.flatMap(([side, count]) => (count > 0 ? `${count} as ${side}` : []));
  return section('Backup and DR', [
    ['Running backups', running(layers.backup)],
    ['Running DRs', drs.join(', ') || 0],
  ]);
}

function configurationSection(configuration: ConfigurationStatus): string {
  const exclusions = configuration.excluded_servers.length;
  return section('Configuration', [
    ['Redundancy mode', configuration.redundancy_mode],
    ['Storage engine', configuration.storage_engine],
    ['Coordinators', configuration.coordinators_count],
    ['Exclusions', exclusions > 0 ? `${exclusions} (type \`exclude' for details)` : undefined],
    ['Desired Commit Proxies', configuration.commit_proxies],
    ['Desired GRV Proxies', configuration.grv_proxies],
    ['Desired Resolvers', configuration.resolvers],
    ['Desired Logs', configuration.logs],
    ['Usable Regions', configuration.usable_regions],
  ]);
}

function clusterSection(cluster: ClusterStatus, processes: readonly ProcessStatus[]): string {
  const count = (keyOf: (process: ProcessStatus) => string) => {
    const all = new Set(processes.map(keyOf)).size;
    const excluded = all - new Set(processes.filter((process) => !process.excluded).map(keyOf)).size;
    return excluded > 0 ? `${all} (less ${excluded} excluded)` : all;
  };
  const amounts = processes.flatMap(({ memory }) => memory?.available_bytes ?? []);
  const memory = amounts.length > 0 ? Math.min(...amounts) : undefined;
  const { maintenance_zone: zone, maintenance_seconds_remaining: seconds = 0 } = cluster;
  return section('Cluster', [
    ['FoundationDB processes', count((process) => process.address)],
    ['Zones', count((process) => process.fault_domain)],
    ['Machines', count((process) => process.machine_id)],
    [
      'Memory availability',
      known(memory, (bytes) => `${gibibytes(bytes)} per process on machine with least available`),
    ],
    ['', memory !== undefined && memory < LEAST_MEMORY ? `WARNING: less than ${gigabytes(LEAST_MEMORY)}` : undefined],
    ['Fault Tolerance', known(cluster.fault_tolerance, describeTolerance)],
    ['Maintenance', zone === undefined ? undefined : `zone ${zone}, for ${Math.floor(seconds)} more seconds`],
    ['Server time', known(cluster.cluster_controller_timestamp, localTime)],
  ]);
}

function describeTolerance(tolerance: NonNullable<ClusterStatus['fault_tolerance']>): string {
  const { max_zone_failures_without_losing_availability: zones, max_zone_failures_without_losing_data: data } =
    tolerance;
  if (data < 0) return `${zones} zones (some data has no reachable copy)`;
  return data === zones ? `${zones} zones` : `${zones} zones (${data} without data loss)`;
}

function dataSections({ state, moving_data: moving, ...data }: DataStatus): string[] {
  const verdict = state.name === 'missing_data' ? 'UNHEALTHY' : 'HEALING';
  const free = (bytes: number) => `${gigabytes(bytes)} free on most full server`;
  let health = state.healthy ? 'Healthy' : state.description;
  if (state.healthy && state.description) health += ` (${state.description})`;
  if (state.healthy === false) health = `${verdict}: ${health}`;
  return [
    section('Data', [
      ['Replication health', health],
      ['Moving data', moving ? gigabytes(moving.in_flight_bytes + moving.in_queue_bytes, 3) : 'unknown (initializing)'],
      ['Sum of key-value sizes', known(data.total_kv_size_bytes, size)],
      ['Disk space used', known(data.total_disk_used_bytes, size)],
    ]),
    section('Operating space', [
      ['Storage server', known(data.least_operating_space_bytes_storage_server, free)],
      ['Log server', known(data.least_operating_space_bytes_log_server, free)],
    ]),
  ];
}

function workloadSection({ workload, qos }: ClusterStatus): string {
  const hertz = (rate: { hz: number } | undefined) => known(rate, ({ hz }) => `${Math.round(hz)} Hz`);
  const limit = qos?.performance_limited_by;
  return section('Workload', [
    ['Read rate', hertz(workload?.operations.reads)],
    ['Write rate', hertz(workload?.operations.writes)],
    ['Transactions started', hertz(workload?.transactions.started)],
    ['Transactions committed', hertz(workload?.transactions.committed)],
    ['Conflict rate', hertz(workload?.transactions.conflicted)],
    ['Performance limited by', limit?.name === 'workload' ? undefined : limit?.description],
  ]);
}

function describeLoad({ machines }: ClusterStatus, { cpu, network, memory, machine_id: id }: ProcessStatus): string {
  const machine = machines?.[id]?.cpu;
  if (!cpu || !network || !memory || !machine) return '(no metrics available)';
  const gigabits = (network.megabits_sent.hz + network.megabits_received.hz) / 1000;
  const figures = [
    `${percent(cpu.usage_cores)} cpu`,
    `${percent(machine.logical_core_utilization)} machine`,
    ` ${gigabits.toFixed(3)} Gbps`,
    ` ${gibibytes(memory.used_bytes)} / ${gibibytes(memory.available_bytes)} RAM`,
  ];
  return `(${figures.join(';')}  )`;
}
