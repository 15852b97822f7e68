// The `cluster` part of `status json`. Every figure is measured: what was not is left out.
import type { ClusterStatus, ConfigurationStatus, StatusMessage } from '../../client/management/status-document.js';
import { formatConnectionString } from '../../protocol/cluster-file.js';
import { PROTOCOL_NAME } from '../../protocol/release.js';
import { LOCALITY_EXCLUSION_PREFIX, type Settings } from '../../protocol/settings.js';
import type { ConnectedClient, RecoveryPhase, StatusInput } from './input.js';
import { dataSizes, qosStatus, workloadStatus } from './load.js';
import { machinesStatus, processesStatus } from './processes.js';
import { assessReplication } from './replication.js';
import { activeMaintenance, groupBy, reportsOf } from './survey.js';

const PHASES: Record<RecoveryPhase, string> = {
  reading_coordinated_state: 'Reading the state of the database from a majority of the coordinators.',
  configuration_never_created: "No database has been created on these coordinators. Create one with `configure new'.",
  locking_old_transaction_servers: 'Locking the logs of the last generation.',
  reading_transaction_system_state: 'Reading the configuration and the shard map from the old logs.',
  recruiting_transaction_servers: 'Choosing processes for the next generation.',
  initializing_transaction_servers: 'Starting the roles of the next generation.',
  writing_coordinated_state: 'Writing the next generation to a majority of the coordinators.',
  accepting_commits: 'Accepting commits. Old logs are kept until the storage servers have caught up with them.',
  fully_recovered: 'Recovery complete.',
};

const CLIENTS_LISTED = 60;

export function buildStatus(input: StatusInput): ClusterStatus {
  const { info, recovery, probe, connection } = input;
  const settings = input.settings ?? info.database?.settings;
  const recoveryState = {
    name: recovery.phase,
    description: [PHASES[recovery.phase], recovery.waitingFor && `Waiting for ${recovery.waitingFor}.`]
      .join(' ')
      .trim(),
  };
  if (recovery.phase === 'configuration_never_created') {
    const messages = [recoveryState];
    return { database_available: false, layers: { _valid: false }, messages, recovery_state: recoveryState };
  }

  const recovered = info.roles !== undefined;
  const available = recovered && [probe.immediateStart, probe.read, probe.commit].every((time) => time !== undefined);
  const summary = recovered ? reportsOf(input, 'data_distributor')[0]?.data : undefined;
  const replication = settings && info.database && assessReplication(input, settings, info.database, summary);
  const maintenance = activeMaintenance(input, settings);
  const processes = processesStatus(input, settings);
  return {
    clients: clientsStatus(input.clients),
    cluster_controller_timestamp: Math.floor(input.wallTime / 1000),
    configuration: settings && configurationStatus(settings, connection.coordinators.length),
    connection_string: formatConnectionString(connection),
    data: replication && { state: replication.state, ...dataSizes(input, summary) },
    database_available: available,
    database_lock_state: settings && { locked: settings.lock !== undefined, lock_uid: settings.lock },
    fault_tolerance: replication?.faultTolerance,
    full_replication: replication?.full,
    generation: info.database && recovery.count,
    latency_probe: {
      batch_priority_transaction_start_seconds: probe.batchStart,
      commit_seconds: probe.commit,
      immediate_priority_transaction_start_seconds: probe.immediateStart,
      read_seconds: probe.read,
      transaction_start_seconds: probe.start,
    },
    layers: { _valid: available && input.layers !== undefined, ...input.layers },
    logs: replication?.logs,
    machines: machinesStatus(input, settings),
    maintenance_zone: maintenance?.zone,
    maintenance_seconds_remaining: maintenance && (maintenance.until - input.wallTime) / 1000,
    messages: messagesOf(input),
    processes,
    protocol_version: PROTOCOL_NAME,
    qos: settings && recovered ? qosStatus(input, settings) : undefined,
    recovery_state: {
      ...recoveryState,
      active_generations: info.database?.generations.length,
      seconds_since_last_recovered: recovery.secondsSinceRecovered,
    },
    workload: recovered ? workloadStatus(input) : undefined,
  };
}

function configurationStatus({ configuration, excluded, failed }: Settings, coordinators: number): ConfigurationStatus {
  const { commitProxies, grvProxies } = configuration;
  return {
    backup_worker_enabled: 0,
    blob_granules_enabled: 0,
    commit_proxies: commitProxies,
    coordinators_count: coordinators,
    excluded_servers: [...new Set([...excluded, ...failed])].map((entry) =>
      entry.startsWith(LOCALITY_EXCLUSION_PREFIX) ? { locality: entry } : { address: entry },
    ),
    grv_proxies: grvProxies,
    logs: configuration.logs,
    perpetual_storage_wiggle: configuration.perpetualStorageWiggle ?? 0,
    proxies: commitProxies && grvProxies && commitProxies + grvProxies,
    redundancy_mode: configuration.redundancyMode,
    resolvers: configuration.resolvers,
    storage_engine: `${configuration.storageEngine}-2`,
    storage_migration_type: configuration.storageMigrationType ?? 'disabled',
    tenant_mode: 'disabled',
    usable_regions: 1,
  };
}

function clientsStatus(clients: readonly ConnectedClient[]) {
  return {
    count: clients.length,
    supported_versions: [...groupBy(clients, (client) => client.clientVersion)].map(([version, group]) => ({
      client_version: version,
      connected_clients: group
        .slice(0, CLIENTS_LISTED)
        .map(({ address, logGroup }) => ({ address, log_group: logGroup })),
      count: group.length,
      protocol_version: PROTOCOL_NAME,
    })),
  };
}

function messagesOf({ info, reports, probe, shown }: StatusInput): StatusMessage[] {
  const messages = [];
  const silent = info.workers.filter(({ id }) => !reports.has(id)).map(({ address }) => ({ address: shown(address) }));
  if (silent.length > 0) {
    const description = `These processes did not answer in time: ${silent.map(({ address }) => address).join(', ')}.`;
    messages.push({ name: 'unreachable_processes', description, unreachable_processes: silent });
  }
  const probes = [
    ['immediate_priority_transaction_start', 'start at immediate priority', probe.immediateStart],
    ['transaction_start', 'start at default priority', probe.start],
    ['read', 'read', probe.read],
    ['commit', 'commit', probe.commit],
  ] as const;
  for (const [name, action, seconds] of info.roles ? probes : []) {
    if (seconds !== undefined) continue;
    messages.push({ name: `${name}_probe_timeout`, description: `A probe transaction did not ${action} in time.` });
  }
  return messages;
}
