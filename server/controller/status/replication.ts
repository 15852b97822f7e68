// How much more the database can lose. Others decide from these figures whether a process may be stopped, so each
// is checked against the processes that are up now, and errs on the low side.
import type { DataStatus, FaultTolerance } from '../../client/management/status-document.js';
import type { DatabaseInfo, WorkerDescription } from '../../protocol/cluster-info.js';
import { quorumOf } from '../../protocol/locator.js';
import { Fitness } from '../../protocol/process.js';
import { type Policy, REDUNDANCY_MODES, selectTeam, teamSize } from '../../protocol/replication.js';
import type { DataState, DataSummary } from '../../protocol/reports.js';
import { fitnessFor, isExcluded, isFailed, type Settings } from '../../protocol/settings.js';
import { formatId } from '../../runtime/random.js';
import { isDefined } from '../../runtime/watched.js';
import type { StatusInput } from './input.js';
import { activeMaintenance, groupBy, sum } from './survey.js';

type Workers = readonly WorkerDescription[];

const DESCRIPTIONS: Record<DataState, string | undefined> = {
  missing_data: 'No replicas remain of some data',
  healing: 'Restoring replication factor',
  healthy_removing_server: 'Removing storage server',
  healthy_repartitioning: 'Repartitioning',
  healthy_rebalancing: 'Rebalancing',
  healthy: undefined,
};

export interface Replication {
  readonly state: DataStatus['state'];
  readonly logs: readonly unknown[];
  /** These two are unknown until the distributor has read the shard map. */
  readonly full?: boolean;
  readonly faultTolerance?: FaultTolerance;
}

export function assessReplication(
  input: StatusInput,
  settings: Settings,
  { generations }: DatabaseInfo,
  summary: DataSummary | undefined,
): Replication {
  const workers = input.info.workers.filter((worker) => !isFailed(settings, worker));
  const policies = REDUNDANCY_MODES[settings.configuration.redundancyMode];

  const logHosts = hostsOf(workers, 'logs');
  const logTeams = generations.map(({ logs, teams }) =>
    teams.map((team) => team.map((index) => logHosts.get(logs[index]!.id)).filter(isDefined)),
  );
  const logTolerances = logTeams.map((teams) => fewestZones(teams) - 1);
  const logs = generations
    .map((generation, i) => ({
      begin_version: generation.after + 1,
      current: i === generations.length - 1,
      end_version: generations[i + 1] && generations[i + 1]!.after + 1,
      epoch: generation.epoch,
      log_fault_tolerance: logTolerances[i],
      log_interfaces: generation.logs.map(({ id, address }) => ({
        address: input.shown(logHosts.get(id)?.address ?? address),
        healthy: logHosts.has(id),
        id: formatId(id),
      })),
      log_replication_factor: generation.teams[0]?.length,
      log_write_anti_quorum: 0,
      possibly_losing_data: logTolerances[i]! < 0,
    }))
    .reverse();
  if (!summary) {
    return { logs, state: { name: 'initializing', description: '(Re)initializing automatic data distribution' } };
  }

  const storageHosts = hostsOf(workers, 'storage');
  const storageTeams = summary.teams.map((team) => team.map((tag) => storageHosts.get(tag)).filter(isDefined));
  const replicas = Math.min(summary.minReplicasRemaining, fewestZones(storageTeams));
  const storageFull = summary.fullyReplicated && storageTeams.every((team) => selectTeam(policies.storage, team));
  const logsFull = logTeams.every((teams) => teams.every((team) => selectTeam(policies.log, team)));
  const name = dataState(settings, summary, replicas, storageFull);

  const byDesign = Math.min(teamSize(policies.log), teamSize(policies.storage)) - 1;
  const allowed = Math.max(0, byDesign - (activeMaintenance(input, settings) ? 1 : 0));
  const data = Math.min(allowed, replicas - 1, coordinatorTolerance(input), ...logTolerances);
  const forLogs = workers.filter((worker) => fitnessFor('log', settings, worker) < Fitness.Excluded);
  return {
    logs,
    state: {
      name,
      healthy: name.startsWith('healthy'),
      description: DESCRIPTIONS[name],
      min_replicas_remaining: replicas,
    },
    full: storageFull && logsFull,
    faultTolerance: {
      max_zone_failures_without_losing_availability: Math.max(0, Math.min(data, spareZones(policies.log, forLogs))),
      max_zone_failures_without_losing_data: data,
    },
  };
}

/** The distributor's word, unless something has happened that it has yet to report. */
function dataState(settings: Settings, summary: DataSummary, replicas: number, full: boolean): DataState {
  if (replicas === 0 || summary.state === 'missing_data') return 'missing_data';
  if (!full || summary.state === 'healing') return 'healing';
  const leaving = settings.servers.some(
    (server) => isExcluded(settings, server) || server.engine !== settings.configuration.storageEngine,
  );
  return leaving ? 'healthy_removing_server' : summary.state;
}

function hostsOf(workers: Workers, kind: 'logs' | 'storage'): Map<number, WorkerDescription> {
  return new Map(
    workers.flatMap((worker) => worker[kind].filter(({ state }) => state === 'running').map(({ id }) => [id, worker])),
  );
}

const zonesOf = (workers: Workers): number => new Set(workers.map(({ locality }) => locality.zoneid)).size;
const fewestZones = (teams: readonly Workers[]): number =>
  teams.reduce((fewest, team) => Math.min(fewest, zonesOf(team)), Infinity);

/** How many zones, the worst ones first, can fail and leave a majority of coordinators. */
function coordinatorTolerance({ connection, coordinatorProcesses, info }: StatusInput): number {
  // A coordinator whose process has not joined could be in any zone, so it is not relied on.
  const hosts = [...coordinatorProcesses.values()]
    .map((address) => info.workers.find((worker) => worker.address === address))
    .filter(isDefined);
  const zones = [...groupBy(hosts, ({ locality }) => locality.zoneid).values()].map((zone) => zone.length);
  let spare = hosts.length - quorumOf(connection);
  return zones.sort((a, b) => b - a).filter((votes) => (spare -= votes) >= 0).length;
}

/** How many zones, the worst ones first, can fail and leave a team that satisfies the policy. */
function spareZones(policy: Policy, workers: Workers): number {
  const groupOf = ({ locality }: WorkerDescription) => (policy.groupBy ? locality[policy.groupBy] : '');
  const placed = workers.filter((worker) => groupOf(worker) !== undefined);
  const failuresToBreak = [...groupBy(placed, (worker) => groupOf(worker)!).values()]
    .map((group) => zonesOf(group) - policy.zones + 1)
    .filter((failures) => failures > 0)
    .sort((a, b) => a - b);
  return sum(failuresToBreak.slice(0, Math.max(0, failuresToBreak.length - policy.groups + 1))) - 1;
}
