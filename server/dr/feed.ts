// The source's side of a DR: its record there, its mutation log, and the reads that an agent makes.
//
// Invariant: every read checks the record in the same transaction, so a log that has been ended or trimmed, or a
// database that is not the source, is never taken for one in which nothing happened.
import { command, type Database, USER_KEYS } from '../backup/jobs.js';
import { endLog, startLog, trimLog } from '../backup/tasks/mutation-log.js';
import type { Job } from '../backup/tasks/queue.js';
import type { Txn } from '../client/txn.js';
import { toRecord } from '../protocol/backup-records.js';
import { DR_FEED_PREFIX, type DrProgress, type DrRecord, type FeedRecord, isComplete } from '../protocol/dr-records.js';
import type { Mutation } from '../protocol/mutation.js';
import { decodeGroup, logRowKeys, type VersionedKeys } from '../protocol/mutation-log.js';
import { type Bytes, intersect, keyAfter, type KeyRange, type Row, toBuffer } from '../runtime/bytes.js';
import { Fault, TimedOut } from '../runtime/faults.js';
import { dropLock, readRecord } from './state.js';
import { readCeiling } from './versions.js';

/** After this an agent lets go of the task, since another may have a better way to the source. */
const ANSWER_LIMIT = 20_000;

export const readFeed = (txn: Txn, uid: string) => readRecord<FeedRecord>(txn, DR_FEED_PREFIX + uid);
export const saveFeed = (txn: Txn, feed: FeedRecord): void => txn.set(DR_FEED_PREFIX + feed.uid, toRecord(feed));
export const newFeed = ({ tag, uid }: Job): FeedRecord => ({ tag, uid, complete: false, logBytes: 0, rangeBytes: 0 });

export async function existingFeed(txn: Txn, { uid, tag }: Job): Promise<FeedRecord> {
  const feed = await readFeed(txn, uid);
  if (feed) return feed;
  throw new Fault(`The source does not know the DR on tag \`${tag}': it is another database, or has been cleaned up`);
}

/** Gives the version after which the log has every mutation of a locked database, or of keys that are yet to be read. */
export async function startFeed(txn: Txn, feed: FeedRecord, ranges: readonly KeyRange[]): Promise<number> {
  const taken = await txn.getReadVersion();
  startLog(txn, feed.uid, ranges);
  saveFeed(txn, { ...feed, taken });
  return taken;
}

export function endFeed(txn: Txn, uid: string): void {
  endLog(txn, uid);
  txn.clear(DR_FEED_PREFIX + uid);
}

/** Ends the feed, if there is one, and lifts the lock of a switch that was left half done. */
export async function abandonFeed(txn: Txn, uid: string): Promise<void> {
  const feed = await readFeed(txn, uid);
  if (!feed) return;
  endFeed(txn, uid);
  if (feed.successor) await dropLock(txn, feed.successor);
}

/** Rows as they were at one version. */
export interface Page {
  readonly version: number;
  readonly rows: readonly Row[];
  /** Where the next page begins, if there is one. */
  readonly next: Bytes | undefined;
}

/** The mutations of whole versions, up to and with `through`. */
export interface Stretch {
  readonly mutations: readonly Mutation[];
  readonly through: number;
  /** The source's version when it was read. */
  readonly present: number;
  /** No versionstamp in the source was higher then. */
  readonly ceiling: number;
}

/** What an agent asks of the source. */
export class Feed {
  private readonly keys: VersionedKeys;
  private readonly limits: { bytes: number };

  constructor(
    private readonly source: Database,
    private readonly dr: DrRecord,
  ) {
    this.keys = logRowKeys(dr.uid);
    this.limits = { bytes: source.cluster.host.knobs.fetchBlockBytes };
  }

  /** Starts the log unless that has been done, and gives the version that it follows. */
  begin(): Promise<number> {
    return this.ask(async (txn) => {
      const feed = await existingFeed(txn, this.dr);
      return feed.taken ?? startFeed(txn, feed, this.dr.ranges);
    });
  }

  readPage(cursor: Bytes): Promise<Page> {
    const left = { begin: cursor, end: USER_KEYS.end };
    const [range, following] = this.dr.ranges.flatMap((each) => intersect(each, left) ?? []);
    return this.ask(async (txn) => {
      const version = await txn.getReadVersion();
      if (!range) return { version, rows: [], next: undefined };
      const { rows, more } = await txn.getRange(range.begin, range.end, this.limits);
      return { version, rows, next: more ? keyAfter(rows.at(-1)![0]) : following?.begin };
    });
  }

  /** About a page of the log, but never a part of a version, however large that is. It ends at `last` or before. */
  async readStretch(progress: DrProgress, last = Infinity): Promise<Stretch> {
    const { keys } = this;
    const first = await this.readLog(progress, keys.at(progress.version + 1), last);
    let { rows } = first;
    let through = Math.min(last, first.present);
    if (first.more) {
      const cut = keys.versionOf(rows.at(-1)![0]);
      const whole = rows.filter(([key]) => keys.versionOf(key) < cut);
      [rows, through] = whole.length > 0 ? [whole, cut - 1] : [await this.completeVersion(progress, rows, cut), cut];
    }
    const groups = new Map<number, Bytes>();
    for (const [key, part] of rows) groups.set(keys.versionOf(key), (groups.get(keys.versionOf(key)) ?? '') + part);
    const mutations = [...groups.values()].flatMap((group) => decodeGroup(toBuffer(group)));
    return { mutations, through, present: first.present, ceiling: first.ceiling };
  }

  /** Drops from the log what the destination has committed. */
  trim(progress: DrProgress): Promise<void> {
    const { version, logBytes, rangeBytes } = progress;
    return this.ask(async (txn) => {
      const feed = await existingFeed(txn, this.dr);
      if (feed.taken! > version) return;
      await trimLog(txn, feed.uid, version + 1);
      saveFeed(txn, { ...feed, taken: version, complete: isComplete(progress), logBytes, rangeBytes });
    });
  }

  private async completeVersion(progress: DrProgress, start: readonly Row[], version: number): Promise<Row[]> {
    this.source.scope.runtime.reached('DR reads one version in several pages');
    const all = [...start];
    for (;;) {
      const { rows, more } = await this.readLog(progress, keyAfter(all.at(-1)![0]), version);
      all.push(...rows);
      if (!more) return all;
    }
  }

  private readLog(progress: DrProgress, begin: Bytes, last: number) {
    return this.ask(async (txn) => {
      const present = await txn.getReadVersion();
      const [{ taken = 0 }, ceiling, page] = await Promise.all([
        existingFeed(txn, this.dr),
        readCeiling(txn),
        txn.getRange(begin, this.keys.at(Math.min(last, present) + 1), this.limits),
      ]);
      const sourceWentBack = taken < progress.taken || present < progress.version;
      if (sourceWentBack || taken > progress.version) {
        const side = sourceWentBack ? 'source' : 'destination';
        throw new Fault(`The ${side} has gone back in time, as from a disk snapshot: abort the DR and start another`);
      }
      return { ...page, present, ceiling: Math.max(ceiling, present) };
    });
  }

  private ask<T>(body: (txn: Txn) => Promise<T>): Promise<T> {
    return this.source.scope
      .within(ANSWER_LIMIT, (scope) => command({ ...this.source, scope }, body))
      .catch((error: unknown) => {
        throw error instanceof TimedOut ? new Fault('The source does not answer') : error;
      });
  }
}
