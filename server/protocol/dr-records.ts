// What the two databases of a DR hold about it, as far as both the agents and `status` read it.
import type { Bytes, KeyRange } from '../runtime/bytes.js';
import { VERSIONS_PER_SECOND } from './versions.js';

export const DR_PREFIX = '\xff\x02/dr/';
/** In the destination: + the tag → the `DrRecord` of its latest DR. */
export const DR_TAG_PREFIX = `${DR_PREFIX}tag/`;
/** In the destination: + the DR's UID → its `DrProgress`. Apart from the record, which changes rarely. */
export const DR_PROGRESS_PREFIX = `${DR_PREFIX}progress/`;
/** In the destination: present while the agents are paused. */
export const DR_PAUSED_KEY = `${DR_PREFIX}paused`;
/** In the source: + the DR's UID → its `FeedRecord`. */
export const DR_FEED_PREFIX = `${DR_PREFIX}feed/`;
/** By what the database is to the agent: + the agent's id → its `AgentRecord`. */
export const DR_AGENT_PREFIXES = {
  source: `${DR_PREFIX}agent/source/`,
  destination: `${DR_PREFIX}agent/destination/`,
};

/** While it is `running` or `switching`, the destination is locked with its UID. */
export interface DrRecord {
  readonly tag: string;
  readonly uid: string;
  /** In order, and apart. */
  readonly ranges: readonly KeyRange[];
  /** `switching` has all of its locked source, and is `completed` once the reverse DR runs. */
  readonly state: 'running' | 'switching' | 'completed' | 'partiallyAborted' | 'aborted';
  /** The UID of the reverse DR. */
  readonly successor?: string;
  /** The version of this database that the reverse DR starts from. */
  readonly successorVersion?: number;
  /** It was aborted without finding its source, which may still be collecting. */
  readonly feedLeft?: boolean;
}

export interface DrCounts {
  readonly logBytes: number;
  readonly rangeBytes: number;
}

/** The destination's keys before `cursor` equal the source's at `version`, and it has no others. */
export interface DrProgress extends DrCounts {
  readonly version: number;
  /** Absent once the first copy is complete. */
  readonly cursor?: Bytes;
  /** Counts the commits, so that each takes effect once. */
  readonly step: number;
  /** The source's `taken` is known to have reached this. */
  readonly taken: number;
  /** The source was `behind` versions further when the destination's own version was `seenAt`. */
  readonly behind: number;
  readonly seenAt: number;
}

/** The source's side of a DR. Its mutation log has the DR's UID. */
export interface FeedRecord extends DrCounts {
  readonly tag: string;
  readonly uid: string;
  /** The log holds what the destination lacks after this version. Absent until an agent has started the log. */
  readonly taken?: number;
  readonly complete: boolean;
  /** A switch has locked the source with this UID, which the reverse DR will have. */
  readonly successor?: string;
}

export const isComplete = (progress?: DrProgress): boolean => progress !== undefined && progress.cursor === undefined;

export const secondsBetween = (earlier: number, later: number): number =>
  Math.max(0, later - earlier) / VERSIONS_PER_SECOND;

/** By the destination's version alone, so it needs neither the source nor two clocks that agree. */
export const estimateLag = ({ behind, seenAt }: DrProgress, now: number): number =>
  secondsBetween(seenAt - behind, now);

/** FoundationDB's words for the state. */
export function describeDr(state: DrRecord['state'], started: boolean, complete: boolean): string {
  if (state === 'aborted') return 'has been aborted';
  if (state === 'partiallyAborted') return 'has been partially aborted';
  if (state !== 'running') return 'has been completed';
  if (!started) return 'has been submitted';
  return complete ? 'is differential' : 'has been started';
}
