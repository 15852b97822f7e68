import { type Bytes, intersect, keyAfter, type KeyRange, prefixRange, type Row } from '../runtime/bytes.js';
import { RangeMap, sortedMap } from '../runtime/range-map.js';
import { applyAtomic } from './atomic.js';
import { type Mutation, MutationType } from './mutation.js';
import { fromJsonValue, holdersOf, type ShardTeams, type Tag } from './shards.js';
import { ALL_KEYS, isMetadataKey, METADATA_RANGES, METADATA_VERSION_KEY, SHARD_PREFIX } from './system-keys.js';

export interface Route {
  readonly owners: readonly Tag[];
  /** Those that get the shard's mutations. */
  readonly holders: readonly Tag[];
  /** Equal for routes with the same holders. */
  readonly name: string;
}

/** Tells one storage server that it gains or loses a range. */
export interface Handover {
  readonly tag: Tag;
  readonly mutation: Mutation;
}

const SHARD_KEYS = prefixRange(SHARD_PREFIX);

/** Opens a whole copy of the metadata in the logs. No transaction's clear looks like it, since those are cut to size. */
const SNAPSHOT_START: Mutation = { type: MutationType.ClearRange, key: ALL_KEYS.begin, value: ALL_KEYS.end };

export const startsSnapshot = (mutation: Mutation): boolean =>
  mutation.type === MutationType.ClearRange && mutation.key === ALL_KEYS.begin;

export const setMutation = ([key, value]: Row): Mutation => ({ type: MutationType.Set, key, value });
export const rangeMutation = (type: MutationType, { begin, end }: KeyRange): Mutation => ({
  type,
  key: begin,
  value: end,
});
export const rangeOf = ({ key, value }: Mutation): KeyRange => ({ begin: key, end: value });

/** The parts of the mutations that fall on metadata keys. */
export function metadataPart(mutations: readonly Mutation[]): Mutation[] {
  const part: Mutation[] = [];
  for (const mutation of mutations) {
    if (mutation.type !== MutationType.ClearRange) {
      if (isMetadataKey(mutation.key)) part.push(mutation);
      continue;
    }
    for (const range of METADATA_RANGES) {
      const cleared = intersect(range, rangeOf(mutation));
      if (cleared) part.push(rangeMutation(MutationType.ClearRange, cleared));
    }
  }
  return part;
}

/** The metadata in memory, and the shard map that follows from it. */
export class Metadata {
  readonly rows = sortedMap<Bytes>();
  /** As of the last `updateRoutes`. */
  readonly routes = new RangeMap<Route>({ owners: [], holders: [], name: '' });
  /** Set by any change that `readSettings` might see. */
  settingsChanged = false;
  private readonly changedShardKeys = new Set<Bytes>();

  apply(mutation: Mutation): void {
    const { type, key, value } = mutation;
    if (type === MutationType.ClearRange) {
      for (const [cleared] of this.rows.getRange(key, value)) this.write(cleared, undefined);
    } else if (type === MutationType.Clear) {
      this.write(key, undefined);
    } else {
      this.write(key, type === MutationType.Set ? value : applyAtomic(type, this.rows.get(key), value));
    }
  }

  /** Brings the routes up to date. Only the net change counts, so a range is never taken away and given back. */
  updateRoutes(): Handover[] {
    const handovers: Handover[] = [];
    for (const changed of this.changedShardKeys) {
      const [key, value] = this.rows.getPairOrNextLower(changed)!;
      const [next] = this.rows.getRange(keyAfter(key), SHARD_KEYS.end, false, 1);
      const range = {
        begin: key.slice(SHARD_PREFIX.length),
        end: next?.[0].slice(SHARD_PREFIX.length) ?? ALL_KEYS.end,
      };
      const teams = fromJsonValue<ShardTeams>(value);
      const holders = holdersOf(teams).sort((a, b) => a - b);
      for (const piece of this.routes.pieces(range)) {
        const before = piece.value.holders;
        const assign = before.length === 0 ? MutationType.AssignEmptyRange : MutationType.AssignRange;
        for (const tag of holders) {
          if (!before.includes(tag)) handovers.push({ tag, mutation: rangeMutation(assign, piece) });
        }
        for (const tag of before) {
          if (!holders.includes(tag))
            handovers.push({ tag, mutation: rangeMutation(MutationType.UnassignRange, piece) });
        }
      }
      this.routes.set(range, { owners: teams.owners, holders, name: holders.join() });
    }
    this.changedShardKeys.clear();
    return handovers;
  }

  /** Mutations that rebuild the metadata from any earlier state. */
  snapshot(): Mutation[] {
    return [SNAPSHOT_START, ...this.rows.toArray().map(setMutation)];
  }

  private write(key: Bytes, value: Bytes | undefined): void {
    if (value === undefined) this.rows.delete(key);
    else this.rows.set(key, value);
    if (key.startsWith(SHARD_PREFIX)) this.changedShardKeys.add(key);
    else if (key !== METADATA_VERSION_KEY) this.settingsChanged = true;
  }
}
