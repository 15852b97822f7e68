import { defineService, jsonMethod } from '../rpc/service.js';
import * as is from '../rpc/shape.js';
import type { Tag } from '../shards.js';

/** In each image, for whoever restores it: the server's arguments, with its address, locality and knobs. */
export const COMMAND_LINE_FILE = 'fdbserver-arguments';

export interface SnapshotRequest {
  /** 32 hex digits. */
  readonly uid: string;
  readonly program: string;
  readonly args: readonly string[];
}

/** What one run of the program gets. The roles are spelled as it hears them. */
export type ImageSubject =
  | { readonly role: 'storage'; readonly ids: readonly Tag[] }
  | { readonly role: 'tlog'; readonly ids: readonly number[]; readonly end: number }
  | { readonly role: 'coord'; readonly key: string };

export const snapshotFields: is.Fields<SnapshotRequest> = {
  uid: is.string,
  program: is.string,
  args: is.list(is.string),
};

const ids = is.list(is.whole);
const subject = is.variants<ImageSubject, 'role'>('role', {
  storage: is.object({ role: is.string, ids }),
  tlog: is.object({ role: is.string, ids, end: is.whole }),
  coord: is.object({ role: is.string, key: is.string }),
});

/** Every server process has it. */
export const ImageService = defineService(12, {
  allows: jsonMethod(is.object({ program: is.string }), is.boolean),
  /** Answers once the program has succeeded. Withdrawing the request kills it. */
  takeImage: jsonMethod(is.object({ ...snapshotFields, subject }), is.none),
});

export const DistributorService = defineService(13, {
  /** Never answers: once paused, the shard map and the server list stay as they are while the request is open. */
  pause: jsonMethod(is.none, is.none),
  /** Answers with the listed servers. */
  whenPaused: jsonMethod(is.none, ids),
});
