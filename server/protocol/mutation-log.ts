// A mutation log is a copy of every committed mutation in some key ranges, which the commit proxies write into the
// database in the same version. Its reader, a backup or DR agent, clears what it has taken.
import { type Bytes, inRange, intersect, keyAfter, type KeyRange, prefixRange } from '../runtime/bytes.js';
import { Damaged } from '../runtime/faults.js';
import { isAtomic } from './atomic.js';
import { rangeMutation, rangeOf } from './metadata.js';
import { type Mutation, MutationType } from './mutation.js';

/** + the log's id + a version + a part number → a part of that version's `encodeGroup`. */
const ROWS_PREFIX = '\xff\x02/mutationLog/rows/';
/** + the log's id + a version → a `ClockReading` as JSON. */
const CLOCK_PREFIX = '\xff\x02/mutationLog/clock/';

export const VERSION_BYTES = 8;
export const GROUP_PART_BYTES = 10_000;

/** When a proxy saw a version. Within an epoch, versions keep step with the clock; between epochs they leap. */
export interface ClockReading {
  readonly epoch: number;
  readonly time: number;
}

/** Sorts as the version does. */
export function versionBytes(version: number): Bytes {
  const buffer = Buffer.alloc(VERSION_BYTES);
  buffer.writeBigUInt64BE(BigInt(version));
  return buffer.toString('latin1');
}

/** Bytes that are missing count as zeros. */
export const readVersionBytes = (bytes: Bytes): number =>
  Number(Buffer.from(bytes.padEnd(VERSION_BYTES, '\0'), 'latin1').readBigUInt64BE());

/** The keys of one log's rows, or of its clock readings. */
export class VersionedKeys {
  readonly all: KeyRange;

  constructor(readonly prefix: Bytes) {
    this.all = prefixRange(prefix);
  }

  at(version: number): Bytes {
    return this.prefix + versionBytes(version);
  }

  between(begin: number, end: number): KeyRange {
    return { begin: this.at(begin), end: this.at(end) };
  }

  versionOf(key: Bytes): number {
    return readVersionBytes(key.slice(this.prefix.length));
  }
}

export const logRowKeys = (id: string) => new VersionedKeys(`${ROWS_PREFIX}${id}/`);
export const logClockKeys = (id: string) => new VersionedKeys(`${CLOCK_PREFIX}${id}/`);

/** The protocol version with which FoundationDB marks a group. */
const GROUP_FORMAT = 0x0fdb00b062010001n;
const GROUP_HEADER_BYTES = 12;
const MUTATION_HEADER_BYTES = 12;
/** Debugging marks and a no-op, which FoundationDB's storage servers skip. */
const WITHOUT_EFFECT = [3, 4, 5];

/** One version's mutations, as FoundationDB's backups hold them. */
export function encodeGroup(mutations: readonly Mutation[]): Buffer {
  let length = 0;
  for (const { key, value } of mutations) length += MUTATION_HEADER_BYTES + key.length + value.length;
  const group = Buffer.allocUnsafe(GROUP_HEADER_BYTES + length);
  let at = group.writeUInt32LE(length, group.writeBigUInt64LE(GROUP_FORMAT));
  for (const { type, key, value } of mutations) {
    for (const number of [type, key.length, value.length]) at = group.writeUInt32LE(number, at);
    at += group.write(key, at, 'latin1');
    at += group.write(value, at, 'latin1');
  }
  return group;
}

export function decodeGroup(group: Buffer): Mutation[] {
  if (group.length < GROUP_HEADER_BYTES || group.readUInt32LE(8) !== group.length - GROUP_HEADER_BYTES) {
    throw new Damaged('a group of mutations is incomplete');
  }
  const mutations: Mutation[] = [];
  for (let at = GROUP_HEADER_BYTES; at < group.length;) {
    const keyAt = at + MUTATION_HEADER_BYTES;
    if (keyAt > group.length) throw new Damaged('a mutation is cut short');
    const type: MutationType = group.readUInt32LE(at);
    const valueAt = keyAt + group.readUInt32LE(at + 4);
    at = valueAt + group.readUInt32LE(at + 8);
    if (at > group.length) throw new Damaged('a mutation is cut short');
    if (WITHOUT_EFFECT.includes(type)) continue;
    if (type > MutationType.ClearRange && !isAtomic(type)) throw new Damaged(`a mutation has the unknown type ${type}`);
    const [key, value] = [group.toString('latin1', keyAt, valueAt), group.toString('latin1', valueAt, at)];
    mutations.push({ type, key, value });
  }
  return mutations;
}

/** In FoundationDB's terms, which have no clear of a single key. */
export function mutationsWithin(ranges: readonly KeyRange[], mutations: readonly Mutation[]): Mutation[] {
  const taken: Mutation[] = [];
  for (const mutation of mutations) {
    const { type, key } = mutation;
    if (type === MutationType.ClearRange) {
      for (const range of ranges) {
        const cleared = intersect(range, rangeOf(mutation));
        if (cleared) taken.push(rangeMutation(type, cleared));
      }
    } else if (ranges.some((range) => inRange(key, range))) {
      taken.push(type === MutationType.Clear ? { type: MutationType.ClearRange, key, value: keyAfter(key) } : mutation);
    }
  }
  return taken;
}
