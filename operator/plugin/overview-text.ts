import { someOf } from '../kube/plan.js';
import { problemsOfBackup, summaryText } from './backup-summary.js';
import {
  bytes,
  counted,
  joined,
  judged,
  milliseconds,
  percent,
  span,
  table,
  UNKNOWN,
  warnings,
  whole,
} from './format.js';
import type { Overview, Process } from './overview.js';

type Database = NonNullable<Overview['database']>;
type Line = readonly [label: string, text: string | false | undefined];

const ROLES_WIDTH = 36;
const DATA_ROLES = ['storage', 'log', 'coordinator'];
const ROLE_NAMES: Readonly<Record<string, string>> = {
  cluster_controller: 'controller',
  data_distributor: 'distributor',
};

function health({ available, locked, faultTolerance, data }: Database): string {
  if (!available) return judged(false, 'unavailable');
  return joined([
    'available',
    locked && 'locked',
    data.state?.replaceAll('_', ' '),
    faultTolerance !== undefined && (faultTolerance > 0 ? counted(faultTolerance, 'zone') : 'no zone') + ' may fail',
  ]);
}

function coordinators({ coordinators: all }: Database): string | false {
  const silent = all.filter(({ reachable }) => !reachable).map(({ address }) => address.replace(/\.[a-z].*/, ''));
  const count = `${all.length - silent.length} of ${all.length} answer`;
  return all.length > 0 && joined([count, silent.length > 0 && judged(false, `silent: ${someOf(silent)}`)], '; ');
}

function* databaseLines(database: Database): Generator<Line> {
  const { data, perSecond, latencySeconds: latency, pressure } = database;
  yield ['Health', health(database)];
  yield ['Coordinators', coordinators(database)];
  if (!database.available) return;
  yield ['Data', `${bytes(data.keyValueBytes)} of keys and values, ${bytes(data.diskBytes)} on disk`];
  const idle = data.movingBytes === 0 && data.queuedBytes === 0;
  yield ['Moving', idle ? 'nothing' : `${bytes(data.movingBytes)} in flight, ${bytes(data.queuedBytes)} queued`];
  const { reads, writes, committed, conflicted } = perSecond;
  yield [
    'Each second',
    `reads ${whole(reads)}, writes ${whole(writes)}, commits ${whole(committed)}, conflicts ${whole(conflicted)}`,
  ];
  yield [
    'Latency',
    `start ${milliseconds(latency.start)}, read ${milliseconds(latency.read)}, commit ${milliseconds(latency.commit)}`,
  ];
  yield ['Throttled', pressure.throttled && (pressure.cause ?? 'yes')];
}

function backupLines({ backups }: Overview): Line[] {
  if (!backups) return [['Backup', 'unknown: you may not list them']];
  return backups.length > 0 ? backups.map((backup) => ['Backup', summaryText(backup)]) : [['Backup', 'none']];
}

function census(processes: readonly Process[]): string {
  const reporting = processes.filter(({ address }) => address);
  const zones = new Set(reporting.map(({ zone }) => zone)).size;
  const silent = processes.length - reporting.length;
  const count = `${reporting.length} in ${counted(zones, 'zone')}`;
  return joined([count, silent > 0 && judged(false, `none in ${counted(silent, 'group')}`)], '; ');
}

/** The roles that keep data come first. In a small cluster one process has most roles, and takes several lines. */
function roleLines(roles: readonly string[] = []): string[] {
  const lines: string[] = [];
  for (const role of new Set([...DATA_ROLES.filter((each) => roles.includes(each)), ...roles])) {
    const name = ROLE_NAMES[role] ?? role;
    const last = lines.at(-1);
    if (last && last.length + name.length < ROLES_WIDTH) lines[lines.length - 1] = `${last} ${name}`;
    else lines.push(name);
  }
  return lines;
}

function processTable(processes: readonly Process[]): string {
  const rows = processes.flatMap((each, position) => {
    const { zone = UNKNOWN, diskFreeBytes: free, diskTotalBytes: size } = each;
    const cells = [
      zone !== UNKNOWN && zone === processes[position - 1]?.zone ? '' : zone,
      each.processGroup ?? UNKNOWN,
      each.address ?? UNKNOWN,
      each.state,
      span(each.uptimeSeconds),
      percent(each.cpuCores),
      bytes(each.memoryBytes),
      percent(size && free !== undefined ? 1 - free / size : undefined),
    ];
    const [roles = UNKNOWN, ...moreRoles] = roleLines(each.roles);
    return [[...cells, roles], ...moreRoles.map((more) => [...cells.map(() => ''), more])];
  });
  return table([['ZONE', 'GROUP', 'ADDRESS', 'STATE', 'UPTIME', 'CPU', 'MEMORY', 'DISK', 'ROLES'], ...rows]);
}

export function overviewText(overview: Overview): string {
  const { name, namespace, ready, reason, message, database, processes, redundancyMode, storageEngine } = overview;
  const verdict = judged(ready, ready ? 'Ready' : `not Ready (${reason})`);
  const engine = joined([overview.engine, overview.version], ' ');
  const lines: Line[] = [
    ['Cluster', `${namespace}/${name}`],
    ['Operator', `${verdict}: ${message}`],
    ['Engine', joined([engine, redundancyMode && `${redundancyMode} redundancy`, storageEngine])],
    ...(database ? databaseLines(database) : [['Health', `unknown: ${overview.databaseError}`] as const]),
    ['Processes', processes.some(({ address }) => address) && census(processes)],
    ...backupLines(overview),
  ];
  const problems = [
    ...(database?.messages ?? []),
    ...(overview.backups ?? []).flatMap(problemsOfBackup),
    ...processes.flatMap(({ processGroup, address, errors }) =>
      errors.map((it) => `${processGroup ?? address}: ${it}`),
    ),
  ];
  return joined(
    [
      table(lines.flatMap(([label, text]) => (text ? [[label, text]] : []))),
      processes.length > 0 && processTable(processes),
      warnings(problems),
    ],
    '\n\n',
  );
}
