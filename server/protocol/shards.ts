import { type Bytes, fromText, type KeyRange, type Row, toText } from '../runtime/bytes.js';
import { formatId } from '../runtime/random.js';
import type { StorageEngine } from './configuration.js';
import type { Placement } from './process.js';
import { ALL_KEYS, SERVER_LIST_PREFIX, SHARD_PREFIX } from './system-keys.js';

/** Names a storage server, and its stream of mutations in the logs. Random, and never used again. */
export type Tag = number;

/** The stream of the metadata, which recovery reads. */
export const METADATA_TAG: Tag = 0;

export interface ShardTeams {
  /** Those that serve reads. */
  readonly owners: readonly Tag[];
  /** While the shard moves, the team that will own it. Its members get the shard's mutations too. */
  readonly target?: readonly Tag[];
}

export type Shard = KeyRange & ShardTeams;

export interface StorageServerEntry extends Placement {
  readonly tag: Tag;
  readonly engine: StorageEngine;
}

export const holdersOf = ({ owners, target = [] }: ShardTeams): Tag[] => [...new Set([...owners, ...target])];

export const toJsonValue = (value: unknown): Bytes => fromText(JSON.stringify(value));
export const fromJsonValue = <T>(value: Bytes): T => JSON.parse(toText(value)) as T;

export const shardRow = ({ begin, owners, target }: Shard): Row => [
  SHARD_PREFIX + begin,
  toJsonValue({ owners, target }),
];
export const serverKey = (tag: Tag): Bytes => SERVER_LIST_PREFIX + formatId(tag);
export const serverRow = (server: StorageServerEntry): Row => [serverKey(server.tag), toJsonValue(server)];

/** Reads all the rows under the shard prefix. */
export function readShards(rows: readonly Row[]): Shard[] {
  return rows.map(([key, value], i) => ({
    begin: key.slice(SHARD_PREFIX.length),
    end: rows[i + 1]?.[0].slice(SHARD_PREFIX.length) ?? ALL_KEYS.end,
    ...fromJsonValue<ShardTeams>(value),
  }));
}
