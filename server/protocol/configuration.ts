import type { Bytes } from '../runtime/bytes.js';
import { REDUNDANCY_MODES, type RedundancyMode, teamSize } from './replication.js';

export type StorageEngine = 'ssd' | 'memory';

/** What `configure` sets. A count that is left out, or -1 in a change, is chosen by the controller. */
export interface Configuration {
  readonly redundancyMode: RedundancyMode;
  readonly storageEngine: StorageEngine;
  readonly logs?: number;
  readonly commitProxies?: number;
  readonly grvProxies?: number;
  readonly resolvers?: number;
  /** These two only decide whether `configure` accepts another storage engine. The data then always moves at once. */
  readonly storageMigrationType?: 'disabled' | 'aggressive' | 'gradual';
  readonly perpetualStorageWiggle?: number;
}

export const CONFIGURATION_PREFIX = '\xff/conf/';

const NUMBER_KEYS = {
  logs: 'logs',
  commitProxies: 'commit_proxies',
  grvProxies: 'grv_proxies',
  resolvers: 'resolvers',
  perpetualStorageWiggle: 'perpetual_storage_wiggle',
} as const;

const MIGRATION_TYPES = ['disabled', 'aggressive', 'gradual'] as const;

/** Apple's numbers for its engines. */
const ENGINE_NUMBERS = { memory: '1', ssd: '2' } as const;

/** The keys under `\xff/conf/` that make the change, with undefined for those to remove. */
export function configurationWrites(change: Partial<Configuration>): Map<Bytes, Bytes | undefined> {
  const writes = new Map<Bytes, Bytes | undefined>();
  const write = (name: string, value: string | number | undefined) =>
    writes.set(CONFIGURATION_PREFIX + name, value?.toString());
  write('initialized', 1);
  if (change.redundancyMode) {
    const { log, storage } = REDUNDANCY_MODES[change.redundancyMode];
    write('log_anti_quorum', 0);
    write('log_replicas', teamSize(log));
    write('storage_replicas', teamSize(storage));
    write('log_replication_policy', change.redundancyMode);
    write('storage_replication_policy', change.redundancyMode);
  }
  if (change.storageEngine) {
    write('log_engine', ENGINE_NUMBERS.ssd);
    write('storage_engine', ENGINE_NUMBERS[change.storageEngine]);
  }
  if (change.storageMigrationType) {
    write('storage_migration_type', MIGRATION_TYPES.indexOf(change.storageMigrationType) + 1);
  }
  for (const [field, name] of Object.entries(NUMBER_KEYS)) {
    const value = change[field as keyof typeof NUMBER_KEYS];
    if (value !== undefined) write(name, value < 0 ? undefined : value);
  }
  return writes;
}

export function readConfiguration(get: (key: Bytes) => Bytes | undefined): Configuration {
  const read = (name: string) => get(CONFIGURATION_PREFIX + name);
  const number = (name: string) => (read(name) === undefined ? undefined : Number(read(name)));
  return {
    redundancyMode: read('storage_replication_policy') as RedundancyMode,
    storageEngine: read('storage_engine') === ENGINE_NUMBERS.memory ? 'memory' : 'ssd',
    storageMigrationType: MIGRATION_TYPES[(number('storage_migration_type') ?? 0) - 1],
    ...Object.fromEntries(Object.entries(NUMBER_KEYS).map(([field, name]) => [field, number(name)])),
  };
}

/** What is wrong with a change, if anything. */
export function configurationProblem(change: Partial<Configuration>): string | undefined {
  const { redundancyMode: mode, storageEngine: engine, storageMigrationType: migration } = change;
  if (mode !== undefined && !Object.hasOwn(REDUNDANCY_MODES, mode)) return `there is no redundancy mode ${mode}`;
  if (engine !== undefined && !Object.hasOwn(ENGINE_NUMBERS, engine)) return `there is no storage engine ${engine}`;
  if (migration !== undefined && !MIGRATION_TYPES.includes(migration)) return `there is no migration ${migration}`;
  for (const [field, name] of Object.entries(NUMBER_KEYS)) {
    const value = change[field as keyof typeof NUMBER_KEYS];
    const least = field === 'perpetualStorageWiggle' ? 0 : 1;
    if (value !== undefined && value !== -1 && !(Number.isSafeInteger(value) && value >= least)) {
      return `${name} must be a whole number of at least ${least}, or -1 for the default`;
    }
  }
  return undefined;
}
