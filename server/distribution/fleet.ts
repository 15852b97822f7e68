// The state of each storage server, and which processes should have one. No I/O.
import type { WorkerDescription } from '../protocol/cluster-info.js';
import type { Knobs } from '../protocol/knobs.js';
import { Fitness, type Locality } from '../protocol/process.js';
import { REDUNDANCY_MODES, selectTeam } from '../protocol/replication.js';
import type { StorageReport } from '../protocol/reports.js';
import { fitnessFor, isExcluded, isFailed, type Settings } from '../protocol/settings.js';
import type { StorageServerEntry, Tag } from '../protocol/shards.js';
import { reserveOf } from './pressure.js';

/** A server whose version has not moved for this long gets no new data. */
const STALL_LIMIT = 8000;

export interface Server extends StorageServerEntry {
  /** Even one that is marked as failed can be copied from while it does. */
  readonly answers: boolean;
  /** It answers, keeps up, and is not lost. */
  readonly up: boolean;
  /** Its data must be copied from others. One that is down but not yet lost is waited for. */
  readonly lost: boolean;
  /** Its data should go elsewhere, because of an exclusion, its class or its engine. */
  readonly leaving: boolean;
  readonly hasRoom: boolean;
}

export interface Fleet {
  /** With the address and locality that each has now. */
  readonly servers: ReadonlyMap<Tag, Server>;
  /** Processes that should have a storage server and do not. */
  readonly vacancies: readonly WorkerDescription[];
}

export interface Observations {
  readonly settings: Settings;
  readonly workers: readonly WorkerDescription[];
  readonly wallTime: number;
  report(tag: Tag): StorageReport | undefined;
  stalledFor(tag: Tag): number;
}

export function assessFleet(entries: readonly StorageServerEntry[], seen: Observations, knobs: Knobs): Fleet {
  const { settings, workers } = seen;
  const { maintenance, configuration } = settings;
  const found = entries.map((listed) => {
    const worker = workers.find(({ storage }) => storage.some(({ id }) => id === listed.tag));
    const entry = worker ? { ...listed, address: worker.address, locality: worker.locality } : listed;
    const stalled = seen.stalledFor(entry.tag);
    const damaged = worker?.storage.some(({ id, state }) => id === entry.tag && state === 'damaged') ?? false;
    const filesGone = !worker && stalled > STALL_LIMIT && workers.some((each) => isSameProcess(each, entry));
    const excused = maintenance?.zone === entry.locality.zoneid && seen.wallTime < maintenance.until;
    const lost =
      damaged || filesGone || isFailed(settings, entry) || (stalled > knobs.storageFailureDelayMs && !excused);
    return { entry, worker, stalled, lost };
  });

  const away = found.filter(({ entry, worker, lost }) => !worker && !lost && !isExcluded(settings, entry));
  const limit = fitnessLimit(
    seen,
    away.map(({ entry }) => entry),
  );
  const suits = (worker: WorkerDescription) => fitnessFor('storage', settings, worker) <= limit;

  const servers = found.map(({ entry, worker, stalled, lost }): Server => {
    const report = seen.report(entry.tag);
    return {
      ...entry,
      lost,
      answers: report !== undefined,
      up: !lost && report !== undefined && stalled <= STALL_LIMIT,
      leaving: entry.engine !== configuration.storageEngine || (worker ? !suits(worker) : isExcluded(settings, entry)),
      hasRoom: report !== undefined && report.space.freeBytes > 2 * reserveOf(report.space, knobs),
    };
  });
  const staying = servers.filter(({ lost, leaving }) => !lost && !leaving);
  return {
    servers: new Map(servers.map((server) => [server.tag, server])),
    vacancies: workers.filter((worker) => suits(worker) && !staying.some((server) => isSameProcess(worker, server))),
  };
}

const isSameProcess = (a: { locality: Locality }, b: { locality: Locality }) =>
  a.locality.processid === b.locality.processid;

/** Processes of the log classes hold data only while the others are too few for the redundancy mode. */
function fitnessLimit({ settings, workers }: Observations, away: readonly StorageServerEntry[]): Fitness {
  const suited = workers.filter((worker) => fitnessFor('storage', settings, worker) <= Fitness.Unset);
  const policy = REDUNDANCY_MODES[settings.configuration.redundancyMode].storage;
  return selectTeam<{ locality: Locality }>(policy, [...suited, ...away]) ? Fitness.Unset : Fitness.Worst;
}
