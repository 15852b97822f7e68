// Hand-made pictures of a cluster, for the table tests of what is decided from them.
import type { WorkerDescription } from '../../../protocol/cluster-info.js';
import type { ProcessClass } from '../../../protocol/process.js';
import type { RedundancyMode } from '../../../protocol/replication.js';
import type { Settings } from '../../../protocol/settings.js';
import type { DatabaseView } from '../controller.js';

/** Process n is at 10.0.0.n:4500, with the process id pn, in zone zn. Its storage server has the tag n. */
export interface Sketch {
  readonly mode: RedundancyMode;
  readonly processes: number;
  readonly storage: readonly number[];
  /** For each generation, oldest first, the processes of each log team. */
  readonly logs: readonly (readonly (readonly number[])[])[];
  readonly down?: readonly number[];
  readonly localities?: Readonly<Record<number, object>>;
  readonly classes?: Readonly<Record<number, ProcessClass>>;
  readonly settings?: Partial<Settings>;
}

export const addressOf = (n: number) => `10.0.0.${n}:4500`;

export function picture(sketch: Sketch): DatabaseView {
  const place = (n: number) => ({
    address: addressOf(n),
    locality: { processid: `p${n}`, machineid: `m${n}`, zoneid: `z${n}`, ...sketch.localities?.[n] },
  });
  const generations = sketch.logs.map((teams, i) => {
    const members = [...new Set(teams.flat())];
    return {
      epoch: i + 1,
      after: i * 1000,
      logs: members.map((n) => ({ id: (i + 1) * 100 + n, ...place(n) })),
      teams: teams.map((team) => team.map((n) => members.indexOf(n))),
    };
  });
  const running = { databaseId: 'db', state: 'running' } as const;
  const workers = Array.from({ length: sketch.processes }, (_, i) => i + 1)
    .filter((n) => !sketch.down?.includes(n))
    .map((n): WorkerDescription => ({
      id: n,
      ...place(n),
      processClass: sketch.classes?.[n] ?? 'unset',
      logs: generations.flatMap(({ epoch, logs }) =>
        logs.filter(({ address }) => address === addressOf(n)).map(({ id }) => ({ ...running, id, epoch })),
      ),
      storage: sketch.storage.includes(n) ? [{ ...running, id: n, engine: 'ssd', createdVersion: 1 }] : [],
    }));
  const settings: Settings = {
    configuration: { redundancyMode: sketch.mode, storageEngine: 'ssd' },
    servers: sketch.storage.map((n) => ({ tag: n, engine: 'ssd', ...place(n) })),
    excluded: [],
    failed: [],
    classes: {},
    throttles: [],
    latencyBands: {},
    ...sketch.settings,
  };
  const role = (id: number) => ({ address: workers[0]!.address, id });
  return {
    workers,
    database: { id: 'db', generations, settings },
    roles: {
      sequencer: role(901),
      resolvers: [role(902)],
      commitProxies: [role(903)],
      grvProxies: [role(904)],
      distributor: role(905),
      ratekeeper: role(906),
    },
  };
}

/** Puts the processes, from 1 on, in the halls that the letters name. */
export const inHalls = (letters: string) =>
  Object.fromEntries([...letters].map((hall, i) => [i + 1, { data_hall: hall }]));

/** The answers of the given processes as coordinators. */
export const probed = (members: readonly number[], down: readonly number[] = []) =>
  members.map((n) => ({
    address: addressOf(n),
    reply: down.includes(n) ? undefined : { protocol: 'p', address: addressOf(n) },
  }));
