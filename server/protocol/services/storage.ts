import type { Bytes } from '../../runtime/bytes.js';
import {
  array,
  bool,
  bytes,
  claim,
  type Codec,
  type Decoded,
  keyRange,
  optional,
  row,
  struct,
  uint,
} from '../rpc/codec.js';
import { defineService, jsonMethod, Lane, method } from '../rpc/service.js';
import * as is from '../rpc/shape.js';
import { storageReport } from './report-shapes.js';
import * as shapes from './shapes.js';

export interface GetRequest {
  readonly version: number;
  readonly key: Bytes;
  /** Here and below: the transaction may read the keys from \xff on. */
  readonly systemKeys: boolean;
}

/** Bounds the size of a reply. */
export const MOST_KEYS_PER_GET = 32;

/** Written out, since these are the most frequent messages by far. */
const getRequest: Codec<GetRequest> = {
  write: (writer, { version, key }) => (writer.uint(version), writer.bytes(key)),
  read: (reader) => ({ version: reader.uint(), key: reader.bytes(), systemKeys: reader.claimed }),
};

export interface GetManyRequest {
  readonly version: number;
  readonly keys: readonly Bytes[];
  readonly systemKeys: boolean;
}

const keyList = array(bytes);
const getManyRequest: Codec<GetManyRequest> = {
  write: (writer, { version, keys }) => (writer.uint(version), keyList.write(writer, keys)),
  read: (reader) => ({ version: reader.uint(), keys: keyList.read(reader), systemKeys: reader.claimed }),
};

const rangeRequest = struct({
  version: uint,
  range: keyRange,
  limits: struct({ rows: uint, bytes: uint, reverse: bool }),
  systemKeys: claim,
});
export type RangeRequest = Decoded<typeof rangeRequest>;

const watchRequest = struct({ version: uint, key: bytes, value: optional(bytes), systemKeys: claim });
export type WatchRequest = Decoded<typeof watchRequest>;

const reading = { repeatable: true, claims: ({ systemKeys }: { systemKeys: boolean }) => systemKeys };

const holdingMethod = jsonMethod(
  is.object({ version: is.whole, ranges: is.list(shapes.keyRange) }),
  is.list(is.boolean),
  {
    maxRequestBytes: Infinity,
  },
);

/**
 * Reads fail with `wrong_shard_server` unless the server has all the keys asked for, with `transaction_too_old`, or
 * with `future_version` if it does not reach the version within a second.
 */
export const StorageService = defineService(7, {
  get: method(getRequest, optional(bytes), reading),
  /** The server may stop short of the limits, with `more` set. */
  getRange: method(rangeRequest, struct({ rows: array(row), more: bool }), reading),
  /** Answers with a version, at or above the given one, at which the key's value is not `value`. Never too old. */
  watch: method(watchRequest, uint, { ...reading, lane: Lane.Watch }),
  /** The estimated size of each range. */
  measure: method(array(keyRange), array(uint)),
  /** Keys inside the range that cut it into pieces of about `bytes`. */
  splitPoints: method(struct({ range: keyRange, bytes: uint, systemKeys: claim }), array(bytes), reading),
  /** For each range: has the server, at `version` or later, all of it in a form that survives a crash? */
  holdsDurably: holdingMethod,
  report: jsonMethod(is.none, storageReport),
  getMany: method(getManyRequest, array(optional(bytes)), reading),
  /** The same as `holdsDurably`, whether or not it would survive a crash. */
  holds: holdingMethod,
});
