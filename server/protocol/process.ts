// What a server process is, and what it is good for.

export const PROCESS_CLASSES = [
  'unset',
  'storage',
  'transaction',
  'log',
  'stateless',
  'resolution',
  'commit_proxy',
  'grv_proxy',
  'master',
  'cluster_controller',
  'data_distributor',
  'ratekeeper',
  'coordinator',
  'router',
  'backup',
  'fast_restore',
  'storage_cache',
  'test',
] as const;

export type ProcessClass = (typeof PROCESS_CLASSES)[number];

/** Also takes `proxy`, the older name of `commit_proxy`. */
export function parseProcessClass(name: string): ProcessClass | undefined {
  return name === 'proxy' ? 'commit_proxy' : PROCESS_CLASSES.find((known) => known === name);
}

/** The `--locality_*` values. */
export interface Locality {
  readonly processid: string;
  readonly machineid: string;
  readonly zoneid: string;
  readonly [key: string]: string | undefined;
}

/** Where a role runs, or last ran. */
export interface Placement {
  /** Two, as `joinListeners` spells them, while the process has two listeners. */
  readonly address: string;
  readonly locality: Locality;
}

export type RecruitedRole = 'controller' | 'sequencer' | 'commitProxy' | 'grvProxy' | 'resolver' | 'log' | 'storage';

/** Lower is better. */
export enum Fitness {
  Best,
  Good,
  Unset,
  Poor,
  Worst,
  /** Used only where the database could not run otherwise. */
  Excluded,
  Never,
}

const OWN_CLASS: Record<RecruitedRole, ProcessClass> = {
  controller: 'cluster_controller',
  sequencer: 'master',
  commitProxy: 'commit_proxy',
  grvProxy: 'grv_proxy',
  resolver: 'resolution',
  log: 'log',
  storage: 'storage',
};

const NO_ROLES: readonly ProcessClass[] = ['coordinator', 'test', 'storage_cache'];

export function classFitness(processClass: ProcessClass, role: RecruitedRole): Fitness {
  if (processClass === OWN_CLASS[role]) return Fitness.Best;
  if (processClass === 'unset') return Fitness.Unset;
  if (NO_ROLES.includes(processClass)) return Fitness.Never;
  const forLogs = processClass === 'log' || processClass === 'transaction';
  // Other classes may have no lasting disk.
  if (role === 'storage') return forLogs ? Fitness.Worst : Fitness.Never;
  if (role === 'log') return forLogs ? Fitness.Good : processClass === 'storage' ? Fitness.Worst : Fitness.Never;
  if (processClass === 'stateless') return Fitness.Good;
  return processClass === 'storage' ? Fitness.Worst : Fitness.Poor;
}
