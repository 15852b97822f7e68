// What `configure` and `fileconfigure` accept.
import type { Configuration, StorageEngine } from '../../protocol/configuration.js';
import { REDUNDANCY_MODES, type RedundancyMode } from '../../protocol/replication.js';
import { describeError } from '../../runtime/faults.js';
import { CommandError, lookUp, UsageError } from '../command.js';

type Change = Partial<Configuration>;

const ENGINES: Readonly<Record<string, StorageEngine>> = {
  ssd: 'ssd',
  'ssd-1': 'ssd',
  'ssd-2': 'ssd',
  memory: 'memory',
  'memory-1': 'memory',
  'memory-2': 'memory',
};

const NUMBERS: Readonly<Record<string, keyof Change>> = {
  logs: 'logs',
  commit_proxies: 'commitProxies',
  grv_proxies: 'grvProxies',
  resolvers: 'resolvers',
  perpetual_storage_wiggle: 'perpetualStorageWiggle',
};

/** Settings of Apple's engine, with the values that ask for nothing that this one lacks. */
const FIXED: Readonly<Record<string, readonly string[]>> = {
  regions: ['[]'],
  usable_regions: ['1'],
  log_routers: ['-1', '0'],
  remote_logs: ['-1', '0'],
  log_spill: ['2'],
  backup_worker_enabled: ['0'],
  blob_granules_enabled: ['0'],
  tenant_mode: ['disabled'],
  perpetual_storage_wiggle_locality: ['0'],
  perpetual_storage_wiggle_engine: ['none'],
};

const MOST_GRV_PROXIES = 4;

export const CONFIGURATION_WORDS = [
  ...Object.keys(REDUNDANCY_MODES),
  ...new Set(Object.values(ENGINES)),
  ...[...Object.keys(NUMBERS), 'proxies', 'storage_migration_type'].map((name) => `${name}=`),
];

/** About one in four hands out read versions, and there is always one of each kind. */
function splitProxies(count: number): Change {
  if (count < 1) return { grvProxies: count, commitProxies: count };
  const grvProxies = Math.min(MOST_GRV_PROXIES, Math.max(1, Math.floor(count / 4)));
  return { grvProxies, commitProxies: Math.max(1, count - grvProxies) };
}

function parseWord(word: string): Change {
  if (Object.hasOwn(REDUNDANCY_MODES, word)) return { redundancyMode: word as RedundancyMode };
  const storageEngine = lookUp(ENGINES, word);
  if (storageEngine) return { storageEngine };
  if (/^(ssd|memory)-/.test(word)) {
    throw new CommandError(`The storage engine ${word} is not supported by this engine. Use ssd or memory.`);
  }
  const [, name = '', value = ''] = /^(\w+):?=(.*)$/s.exec(word) ?? [];
  const fixed = lookUp(FIXED, name);
  if (fixed?.includes(value.replace(/\s/g, ''))) return {};
  if (fixed) {
    const what = name === 'regions' ? 'A regions configuration' : `${name}=${value}`;
    const advice = name.endsWith('regions') ? ['To span sites, use three_datacenter or three_data_hall.'] : [];
    throw new CommandError(`${what} is not supported by this engine.`, ...advice);
  }
  if (name === 'storage_migration_type') return { storageMigrationType: value as Change['storageMigrationType'] };
  const field = lookUp(NUMBERS, name);
  if (!field && name !== 'proxies') throw new UsageError(`There is no mode, engine or setting \`${word}'.`);
  if (!/^-?\d+$/.test(value)) throw new CommandError(`${name} must be a whole number, not \`${value}'`);
  return field ? { [field]: Number(value) } : splitProxies(Number(value));
}

export function parseConfiguration(words: readonly string[]): Change {
  const change: Record<string, unknown> = {};
  const sources = new Map<string, string>();
  for (const word of words) {
    for (const [field, value] of Object.entries(parseWord(word))) {
      if (field in change && change[field] !== value) {
        throw new CommandError(`\`${sources.get(field)}' and \`${word}' contradict each other`);
      }
      change[field] = value;
      sources.set(field, word);
    }
  }
  return change;
}

/** Turns the `configuration` object of `status json` into the words of `configure`. */
export function wordsOfDocument(text: string): string[] {
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch (error) {
    throw new CommandError(`Invalid JSON: ${describeError(error).replace(/\s+/g, ' ')}`);
  }
  if (typeof document !== 'object' || document === null || Array.isArray(document)) {
    throw new CommandError("The file must hold a JSON object, like `configuration' in `status json'");
  }
  const hasBothKinds = 'commit_proxies' in document && 'grv_proxies' in document;
  return Object.entries(document).flatMap(([name, value]: [string, unknown]) => {
    const spelling = typeof value === 'string' ? value : JSON.stringify(value);
    if (name === 'excluded_servers' || name === 'coordinators_count') {
      throw new CommandError(`Take ${name} out of the file: \`exclude' and \`coordinators' change those`);
    }
    if (name === 'proxies' && hasBothKinds) return [];
    return name === 'redundancy_mode' || name === 'storage_engine' ? spelling : `${name}=${spelling}`;
  });
}
