import { type Bytes, prefixRange, type Row, toBuffer, toText } from '../runtime/bytes.js';
import type { SortedMap } from '../runtime/range-map.js';
import { canonicalHost, listenersOf, parseAddress } from './address.js';
import { type Configuration, readConfiguration } from './configuration.js';
import { VERSIONSTAMP_BYTES } from './mutation.js';
import {
  classFitness,
  Fitness,
  parseProcessClass,
  type Placement,
  type ProcessClass,
  type RecruitedRole,
} from './process.js';
import { fromJsonValue, type StorageServerEntry } from './shards.js';
import * as keys from './system-keys.js';

export enum Priority {
  Batch,
  Default,
  Immediate,
}

export interface Maintenance {
  readonly zone: string;
  /** Wall time. Until then, storage servers that are away in this zone are not replaced. */
  readonly until: number;
}

export interface TagThrottle {
  /** Transactions a second, across the cluster. */
  readonly rate: number;
  /** Transactions of this priority and below are held back. */
  readonly priority: Priority;
  /** Wall time. */
  readonly until: number;
}

export interface BandSettings {
  /** Upper bounds in seconds, ascending. */
  readonly bands: readonly number[];
  /** Larger requests count as filtered. */
  readonly maxBytes?: number;
}

/** The metadata, but for the shard map. */
export interface Settings {
  readonly configuration: Configuration;
  readonly servers: readonly StorageServerEntry[];
  readonly excluded: readonly string[];
  readonly failed: readonly string[];
  /** By process id. */
  readonly classes: Readonly<Record<string, ProcessClass | undefined>>;
  readonly maintenance?: Maintenance;
  readonly throttles: readonly (TagThrottle & { readonly tag: Bytes })[];
  /** The lock's UID in hex. */
  readonly lock?: string;
  readonly leastVersion?: number;
  readonly latencyBands: { readonly grv?: BandSettings; readonly read?: BandSettings; readonly commit?: BandSettings };
}

/** Whatever users can write is read leniently: a value that makes no sense counts as absent. */
export function readSettings(metadata: SortedMap<Bytes>): Settings {
  const under = (prefix: Bytes): Row[] =>
    metadata.getRange(prefix, prefixRange(prefix).end).map(([key, value]) => [key.slice(prefix.length), value]);
  const lock = metadata.get(keys.DATABASE_LOCK_KEY);
  const bands = looseJson(metadata.get(keys.LATENCY_BANDS_KEY));
  const { zone, until } = looseJson(metadata.get(keys.MAINTENANCE_KEY));
  return {
    configuration: readConfiguration((key) => metadata.get(key)),
    servers: under(keys.SERVER_LIST_PREFIX).map(([, value]) => fromJsonValue(value)),
    excluded: under(keys.EXCLUDED_PREFIX).map(([key]) => toText(key)),
    failed: under(keys.FAILED_PREFIX).map(([key]) => toText(key)),
    classes: Object.fromEntries(under(keys.PROCESS_CLASS_PREFIX).map(([id, name]) => [id, parseProcessClass(name)])),
    maintenance: typeof zone === 'string' && isNumber(until) ? { zone, until } : undefined,
    throttles: under(keys.THROTTLE_PREFIX).flatMap(([tag, value]) => {
      const { rate, priority, until } = looseJson(value);
      return isNumber(rate) && isNumber(priority) && isNumber(until) ? [{ tag, rate, priority, until }] : [];
    }),
    lock: lock === undefined ? undefined : toBuffer(lock.slice(VERSIONSTAMP_BYTES)).toString('hex'),
    leastVersion: readLeastVersion(metadata.get(keys.LEAST_VERSION_KEY)),
    latencyBands: {
      grv: readBands(bands.get_read_version),
      read: readBands(bands.read, 'max_read_bytes'),
      commit: readBands(bands.commit, 'max_commit_bytes'),
    },
  };
}

/** Leaves versions more than a century before they outgrow a `number`. */
export const HIGHEST_LEAST_VERSION = 2 ** 52;

export function readLeastVersion(value: Bytes | undefined): number | undefined {
  const version = value?.length === 8 ? Number(toBuffer(value).readBigUInt64LE()) : Infinity;
  return version <= HIGHEST_LEAST_VERSION ? version : undefined;
}

const isNumber = (value: unknown): value is number => Number.isFinite(value);
const fieldsOf = (value: unknown) => Object(value) as Record<string, unknown>;

function looseJson(value: Bytes | undefined): Record<string, unknown> {
  try {
    return fieldsOf(fromJsonValue(value ?? '{}'));
  } catch {
    return {};
  }
}

function readBands(section: unknown, limitName = ''): BandSettings | undefined {
  const { bands, [limitName]: limit } = fieldsOf(section);
  if (!Array.isArray(bands) || !bands.every(isNumber)) return undefined;
  return { bands: [...new Set(bands)].sort((a, b) => a - b), maxBytes: isNumber(limit) ? limit : undefined };
}

export const LOCALITY_EXCLUSION_PREFIX = 'locality_';

/** An exclusion is `IP`, `IP:PORT` or `locality_<key>:<value>`. */
export function matchesExclusion(exclusion: string, { address, locality }: Placement): boolean {
  if (exclusion.startsWith(LOCALITY_EXCLUSION_PREFIX)) {
    return Object.entries(locality).some(([key, value]) => exclusion === `${LOCALITY_EXCLUSION_PREFIX}${key}:${value}`);
  }
  const named = parseAddress(exclusion);
  return listenersOf(address)
    .map(parseAddress)
    .some((own) =>
      named ? named.host === own?.host && named.port === own.port : canonicalHost(exclusion) === own?.host,
    );
}

export const isFailed = (settings: Settings, placement: Placement): boolean =>
  settings.failed.some((exclusion) => matchesExclusion(exclusion, placement));

/** Failed processes count as excluded. */
export const isExcluded = (settings: Settings, placement: Placement): boolean =>
  isFailed(settings, placement) || settings.excluded.some((exclusion) => matchesExclusion(exclusion, placement));

type Classed = Placement & { readonly processClass: ProcessClass };

/** The class from `setclass`, or else from the command line. */
export function effectiveClass(settings: Settings | undefined, process: Classed): ProcessClass {
  return settings?.classes[process.locality.processid] ?? process.processClass;
}

export function fitnessFor(role: RecruitedRole, settings: Settings | undefined, process: Classed): Fitness {
  const fitness = classFitness(effectiveClass(settings, process), role);
  return settings && isExcluded(settings, process) ? Math.max(fitness, Fitness.Excluded) : fitness;
}
