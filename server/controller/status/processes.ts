import type { MachineStatus, ProcessStatus, RoleStatus } from '../../client/management/status-document.js';
import { parseAddress } from '../../protocol/address.js';
import type { WorkerDescription } from '../../protocol/cluster-info.js';
import type { Placement } from '../../protocol/process.js';
import type { ProcessReport, Rate, RoleReport } from '../../protocol/reports.js';
import { effectiveClass, isExcluded, type Settings } from '../../protocol/settings.js';
import { formatId } from '../../runtime/random.js';
import { isDefined } from '../../runtime/watched.js';
import type { StatusInput } from './input.js';
import { activeMaintenance, groupBy, lagOf, sum } from './survey.js';

const machineOf = ({ locality }: WorkerDescription) => locality.machineid;
const megabits = (bytes: Rate) => ({ hz: (bytes.hz * 8) / 1e6 });

export function processesStatus(input: StatusInput, settings?: Settings): Record<string, ProcessStatus> {
  const machines = groupBy(input.info.workers, machineOf);
  const maintenance = activeMaintenance(input, settings);
  const entries = input.info.workers.map((worker): [string, ProcessStatus] => {
    const { address, locality } = worker;
    const report = input.reports.get(worker.id);
    const neighbours = machines.get(locality.machineid)!.map(({ id }) => input.reports.get(id));
    return [
      locality.processid,
      {
        address: input.shown(address),
        class_source: settings?.classes[locality.processid] ? 'set_class' : 'command_line',
        class_type: effectiveClass(settings, worker),
        excluded: settings !== undefined && isExcluded(settings, worker),
        fault_domain: locality.zoneid,
        locality,
        machine_id: locality.machineid,
        messages: report?.messages ?? [],
        roles: rolesOf(input, settings, worker),
        under_maintenance: maintenance?.zone === locality.zoneid || undefined,
        ...(report && measurements(report, neighbours.filter(isDefined))),
      },
    ];
  });
  return Object.fromEntries(entries);
}

function measurements(report: ProcessReport, onMachine: readonly ProcessReport[]): Partial<ProcessStatus> {
  const share = (report.machine.freeBytes + sum(onMachine.map((other) => other.residentBytes))) / onMachine.length;
  return {
    command_line: report.commandLine,
    cpu: { usage_cores: report.cpuCores },
    disk: report.disk && { free_bytes: report.disk.freeBytes, total_bytes: report.disk.totalBytes },
    memory: {
      available_bytes: Math.floor(Math.min(share, report.memoryLimitBytes || Infinity)),
      limit_bytes: report.memoryLimitBytes,
      rss_bytes: report.residentBytes,
      used_bytes: report.residentBytes,
    },
    network: {
      current_connections: report.network.connections,
      megabits_received: megabits(report.network.bytesReceived),
      megabits_sent: megabits(report.network.bytesSent),
    },
    uptime_seconds: report.uptimeSeconds,
    version: report.version,
  };
}

/**
 * What the process reports, and whatever else the database expects of it: a process without roles is taken to be safe
 * to remove, so one that is silent, or still opening its files, must not look like that.
 */
function rolesOf(input: StatusInput, settings: Settings | undefined, worker: WorkerDescription): RoleStatus[] {
  const { database, roles } = input.info;
  const reported = input.reports.get(worker.id)?.roles ?? [];
  const isHere = ({ locality }: Placement) => locality.processid === worker.locality.processid;
  const running = {
    master: [roles?.sequencer],
    data_distributor: [roles?.distributor],
    ratekeeper: [roles?.ratekeeper],
    commit_proxy: roles?.commitProxies ?? [],
    grv_proxy: roles?.grvProxies ?? [],
    resolver: roles?.resolvers ?? [],
  };
  // Until a recovery has said which files matter, they all do.
  const logs = database?.generations.flatMap((generation) => generation.logs).filter(isHere) ?? worker.logs;
  const storage = settings?.servers.filter(isHere).map(({ tag }) => ({ id: tag })) ?? worker.storage;
  const expected = [
    ...Object.entries(running).flatMap(([role, endpoints]) =>
      endpoints.flatMap((endpoint) => (endpoint?.address === worker.address ? [{ role, id: endpoint.id }] : [])),
    ),
    ...logs.map(({ id }) => ({ role: 'log', id })),
    ...storage.map(({ id }) => ({ role: 'storage', id })),
  ];
  const unreported = expected.filter(({ role, id }) => !reported.some((r) => r.role === role && r.id === id));
  return [
    ...([...input.coordinatorProcesses.values()].includes(worker.address) ? [{ role: 'coordinator' }] : []),
    ...reported.map((report) => ({ role: report.role, id: formatId(report.id), ...figuresOf(report) })),
    ...unreported.map(({ role, id }) => ({ role, id: formatId(id) })),
  ];
}

function figuresOf(report: RoleReport): Record<string, unknown> {
  switch (report.role) {
    case 'storage':
      return {
        bytes_queried: report.bytesQueried,
        data_lag: lagOf(report.lagVersions),
        data_version: report.version,
        durability_lag: lagOf(report.version - report.durableVersion),
        durable_bytes: report.durableBytes,
        durable_version: report.durableVersion,
        input_bytes: report.inputBytes,
        keys_queried: report.keysQueried,
        kvstore_available_bytes: report.space.freeBytes,
        kvstore_free_bytes: report.space.freeBytes,
        kvstore_total_bytes: report.space.totalBytes,
        kvstore_used_bytes: report.diskBytes,
        mutations: report.mutations,
        read_latency_bands: report.latencyBands,
        storage_metadata: { storage_engine: `${report.engine}-2` },
        stored_bytes: report.storedBytes,
        total_queries: report.queries,
      };
    case 'log':
      return {
        data_version: report.version,
        durable_bytes: report.durableBytes,
        input_bytes: report.inputBytes,
        queue_disk_available_bytes: report.space.freeBytes,
        queue_disk_free_bytes: report.space.freeBytes,
        queue_disk_total_bytes: report.space.totalBytes,
        queue_disk_used_bytes: report.diskBytes,
      };
    case 'commit_proxy':
      return { commit_latency_bands: report.latencyBands };
    case 'grv_proxy':
      return { grv_latency_bands: report.latencyBands };
    default:
      return {};
  }
}

export function machinesStatus(
  { info, reports, shown }: StatusInput,
  settings?: Settings,
): Record<string, MachineStatus> {
  const entries = [...groupBy(info.workers, machineOf)].map(([id, workers]): [string, MachineStatus] => {
    const { address, locality } = workers[0]!;
    const machine = workers.map((worker) => reports.get(worker.id)).find(isDefined)?.machine;
    return [
      id,
      {
        address: parseAddress(shown(address))?.host,
        contributing_workers: workers.length,
        cpu: machine && { logical_core_utilization: machine.cpuUtilization },
        excluded: settings !== undefined && workers.every((worker) => isExcluded(settings, worker)),
        locality,
        machine_id: id,
        memory: machine && {
          committed_bytes: machine.totalBytes - machine.freeBytes,
          free_bytes: machine.freeBytes,
          total_bytes: machine.totalBytes,
        },
      },
    ];
  });
  return Object.fromEntries(entries);
}
