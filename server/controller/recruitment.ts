// Which processes get the roles of a generation. The same processes and settings always give the same answer.
import type { WorkerDescription } from '../protocol/cluster-info.js';
import { Fitness, type RecruitedRole } from '../protocol/process.js';
import { type Policy, REDUNDANCY_MODES, selectTeam, teamSize } from '../protocol/replication.js';
import { fitnessFor, type Settings } from '../protocol/settings.js';

const DEFAULT_LOGS = 3;

type Worker = WorkerDescription;
type StatelessRole = 'sequencer' | 'commitProxy' | 'grvProxy' | 'resolver';

export interface Recruitment extends Readonly<Record<StatelessRole | 'log', readonly Worker[]>> {
  /** Indexes into `log`. */
  readonly teams: readonly (readonly number[])[];
}

/** Undefined if the processes are too few for the redundancy mode. */
export function recruit(settings: Settings, workers: readonly Worker[], controller: string): Recruitment | undefined {
  const { redundancyMode, logs, commitProxies, grvProxies, resolvers } = settings.configuration;
  const policy = REDUNDANCY_MODES[redundancyMode].log;
  const log = chooseLogs(settings, workers, policy, logs ?? DEFAULT_LOGS);
  if (!log) return undefined;

  const uses = new Map([[controller, 1]]);
  function choose(role: StatelessRole, count = 1): Worker[] {
    // Processes meant for these roles share them out. Elsewhere the roles huddle together, which saves network hops
    // and leaves fewer processes whose failure ends the generation.
    const crowding = ({ worker, fitness }: Ranked) =>
      (uses.get(worker.address) ?? 0) * (fitness <= Fitness.Good ? 1 : -1);
    const chosen = rank(role, settings, workers)
      .sort((a, b) => a.fitness - b.fitness || crowding(a) - crowding(b))
      .filter(({ fitness }, i) => i === 0 || (i < count && fitness < Fitness.Excluded))
      .map(({ worker }) => worker);
    for (const { address } of chosen) uses.set(address, (uses.get(address) ?? 0) + 1);
    return chosen;
  }

  return {
    log,
    teams: teamsAmong(policy, log).map((team) => team.map((member) => log.indexOf(member))),
    commitProxy: choose('commitProxy', commitProxies),
    resolver: choose('resolver', resolvers),
    grvProxy: choose('grvProxy', grvProxies),
    sequencer: choose('sequencer'),
  };
}

/** The first storage servers of a new database. */
export function chooseFirstStorage(settings: Settings, workers: readonly Worker[]): Worker[] | undefined {
  const { storage } = REDUNDANCY_MODES[settings.configuration.redundancyMode];
  return bestTeam(storage, rank('storage', settings, workers))?.team;
}

/** Whether a recovery onto `candidate` is worth its pause. */
export function isBetter(settings: Settings, candidate: Recruitment, current: Recruitment): boolean {
  const [ours, theirs] = [costs(settings, candidate), costs(settings, current)];
  const first = ours.findIndex((cost, i) => cost !== theirs[i]);
  return first >= 0 && ours[first]! < theirs[first]!;
}

/** Most important first: roles on excluded processes, then each role's worst process and its number. */
function costs(settings: Settings, recruitment: Recruitment): number[] {
  const roles = ['log', 'commitProxy', 'resolver', 'grvProxy', 'sequencer'] as const;
  const fitnesses = roles.map((role) => recruitment[role].map((worker) => fitnessFor(role, settings, worker)));
  const excluded = fitnesses.flat().filter((fitness) => fitness >= Fitness.Excluded).length;
  return [excluded, ...fitnesses.flatMap((each) => [Math.max(...each, Fitness.Good), -each.length])];
}

interface Ranked {
  readonly worker: Worker;
  readonly fitness: Fitness;
}

function rank(role: RecruitedRole, settings: Settings, workers: readonly Worker[]): Ranked[] {
  return workers
    .map((worker) => ({ worker, fitness: fitnessFor(role, settings, worker) }))
    .filter(({ fitness }) => fitness < Fitness.Never)
    .sort((a, b) => a.fitness - b.fitness);
}

/** A team from the best-suited processes that can form one, and all the processes that are as well suited. */
function bestTeam(policy: Policy, ranked: readonly Ranked[]): { team: Worker[]; peers: Worker[] } | undefined {
  for (let limit = Fitness.Good; limit < Fitness.Never; limit++) {
    const upTo = (most: Fitness) => ranked.filter(({ fitness }) => fitness <= most).map(({ worker }) => worker);
    const team = selectTeam(policy, upTo(limit));
    if (team) return { team, peers: upTo(Math.min(limit, Fitness.Worst)) };
  }
  return undefined;
}

function chooseLogs(
  settings: Settings,
  workers: readonly Worker[],
  policy: Policy,
  wanted: number,
): Worker[] | undefined {
  const best = bestTeam(policy, rank('log', settings, workers));
  if (!best) return undefined;
  const chosen = best.team;
  const spare = best.peers.filter((worker) => !chosen.includes(worker));
  const inZone = ({ locality }: Worker) => chosen.filter((log) => log.locality.zoneid === locality.zoneid).length;
  while (chosen.length < Math.max(wanted, teamSize(policy)) && spare.length > 0) {
    chosen.push(spare.sort((a, b) => inZone(a) - inZone(b)).shift()!);
  }
  // A log alone in its data hall is of no use to any team.
  const useful = new Set(teamsAmong(policy, chosen).flat());
  return chosen.filter((log) => useful.has(log));
}

/** A team starting at each log, so that the tags spread over all of them. */
function teamsAmong(policy: Policy, logs: readonly Worker[]): Worker[][] {
  return logs.map((_, i) => selectTeam(policy, [...logs.slice(i), ...logs.slice(0, i)])!);
}
