import { array, blob, type Decoded, nothing, optional, struct, uint } from '../rpc/codec.js';
import { defineService, jsonMethod, method } from '../rpc/service.js';
import * as is from '../rpc/shape.js';
import { logReport } from './report-shapes.js';

/** Encoded mutations, one after another, for every storage server in `tags`. */
const message = struct({ tags: array(uint), data: blob });
export type LogMessage = Decoded<typeof message>;

/** Also the stored form of a commit in the log's files. */
export const logRecord = struct({ version: uint, knownCommitted: uint, messages: array(message) });
export type LogRecord = Decoded<typeof logRecord>;

/** The tag had mutations at `version`, and may have had earlier ones, that the log no longer holds. */
export const tagFloor = struct({ tag: uint, version: uint });
export type TagFloor = Decoded<typeof tagFloor>;

const peekRequest = struct({
  tag: uint,
  after: uint,
  /** Given when the reader knows that the history holds this generation up to here. Otherwise: what is committed. */
  through: optional(uint),
});
export type PeekRequest = Decoded<typeof peekRequest>;

const peekEntry = struct({ version: uint, data: blob });
export type PeekEntry = Decoded<typeof peekEntry>;

const peekReply = struct({
  /** In order; a version may have several. */
  entries: array(peekEntry),
  /** The reply covers the versions up to here, which is above `after`. */
  through: uint,
  knownCommitted: uint,
  /** If above `after`, mutations that were asked for are missing. */
  floor: uint,
});
export type PeekReply = Decoded<typeof peekReply>;

export interface LockReply {
  readonly durable: number;
  readonly knownCommitted: number;
  /** Its last block was unreadable. That is nearly always a write that was never acknowledged, but may be damage. */
  readonly tornTail: boolean;
}

export const LogService = defineService(6, {
  /** Answers once this record and all before it are synced. */
  push: method(struct({ previous: uint, record: logRecord }), nothing),
  /** Every log of the generation has synced this version. */
  markCommitted: method(uint, nothing),
  /** Fails once the log is locked. */
  confirmLive: method(nothing, nothing),
  /** Never answers, and fails once the log is locked. */
  waitLocked: method(nothing, nothing),
  /** Refuses all further pushes. A log that has restarted is always locked. */
  lock: jsonMethod(
    is.none,
    is.object<LockReply>({ durable: is.whole, knownCommitted: is.whole, tornTail: is.boolean }),
  ),
  /** Waits for something to give; fails with `tlog_stopped` if there never will be. */
  peek: method(peekRequest, peekReply),
  /** The tag's mutations up to `version` are durable elsewhere. */
  pop: method(tagFloor, nothing),
  /** Pops, up to `version`, every storage server's tag but those listed. */
  popOthers: jsonMethod(is.object({ tags: is.list(is.whole), version: is.whole }), is.none),
  report: jsonMethod(is.none, logReport),
  /** Never answers: the log drops no file for as long as the request is open. */
  holdFiles: method(nothing, nothing),
});
