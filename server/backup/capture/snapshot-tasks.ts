// A snapshot is range files that cover the backup's keys once, each read at a version of its own. One task hands out
// the pieces in key order, paced over the interval, and writes the manifest; the others each copy a piece.
import type { Txn } from '../../client/txn.js';
import { type BackupRecord, fromRecord, type SnapshotProgress, toRecord } from '../../protocol/backup-records.js';
import { isError } from '../../protocol/errors.js';
import { VERSIONS_PER_SECOND } from '../../protocol/versions.js';
import { type Bytes, intersect, keyAfter, type KeyRange, prefixRange } from '../../runtime/bytes.js';
import type { RangeResult } from '../../runtime/runtime.js';
import type { OpenStore } from '../container/blob-store.js';
import { Container } from '../container/container.js';
import { pointAt } from '../container/time-index.js';
import { encodeManifest, type SnapshotPart } from '../format/manifest.js';
import { rangePath } from '../format/paths.js';
import { RangeFileWriter } from '../format/range-file.js';
import { queue, USER_KEYS } from '../jobs.js';
import { pagesOf } from '../tasks/mutation-log.js';
import { AGENT_ACCESS, type Task } from '../tasks/queue.js';
import { randomUid } from '../tasks/runner.js';
import { BackupTask, backupOf, partsPrefix, saveBackup, saveOrComplete, wake } from './state.js';

const MOST_PIECES_AT_ONCE = 32;
/** Keeps a task's state small, however long the keys are. */
const LONGEST_BOUNDARY = 1000;
/** In versions. The pace is set anew at least this often, since the data may have grown. */
const LONGEST_WAIT = 60 * VERSIONS_PER_SECOND;

interface Piece extends KeyRange {
  readonly number: number;
}

async function piecesLeft(txn: Txn, ranges: readonly KeyRange[], cursor: Bytes, bytes: number): Promise<KeyRange[]> {
  const left = ranges.flatMap((range) => intersect(range, { begin: cursor, end: USER_KEYS.end }) ?? []);
  const points = await Promise.all(left.map((range) => txn.getRangeSplitPoints(range, bytes)));
  return left.flatMap(({ begin, end }, i) => {
    const inner = points[i]!.map((key) => key.slice(0, LONGEST_BOUNDARY)).filter((key) => key > begin && key < end);
    const bounds = [...new Set([begin, ...inner, end])];
    return bounds.slice(1).map((bound, at) => ({ begin: bounds[at]!, end: bound }));
  });
}

export async function dispatchSnapshot(task: Task, openStore: OpenStore): Promise<void> {
  const { stored, scope, cluster } = task;
  const { ranges, snapshot: before } = await task.transact((txn) => backupOf(txn, stored));
  const left = await task.transact((txn) =>
    piecesLeft(txn, ranges, before!.cursor, cluster.host.knobs.backupFileBytes),
  );
  const copied = await task.transact(async (txn) => {
    const [backup, busy] = await Promise.all([backupOf(txn, stored), queue.count(txn, stored, BackupTask.range)]);
    if (left.length + busy === 0) return backup;
    const snapshot = backup.snapshot!;
    const now = await txn.getReadVersion();
    // A backup that is to stop has no reason to linger over its first snapshot.
    const span = backup.stopVersion && !backup.firstSnapshotEnd ? 0 : snapshot.intervalSeconds * VERSIONS_PER_SECOND;
    const dueAt = (i: number) =>
      snapshot.begin.version + Math.ceil((span * (snapshot.pieces + i + 1)) / (snapshot.pieces + left.length));
    const due = left.filter((_, i) => dueAt(i) <= now);
    const taken = due.slice(0, Math.max(0, MOST_PIECES_AT_ONCE - busy));
    taken.forEach((range, i) => {
      const piece: Piece = { ...range, number: snapshot.pieces + i };
      queue.add(txn, stored, BackupTask.range, piece, `.${piece.number}`);
    });
    const progress: SnapshotProgress = {
      ...snapshot,
      cursor: taken.at(-1)?.end ?? snapshot.cursor,
      pieces: snapshot.pieces + taken.length,
      lastDispatch: { version: now, time: scope.runtime.clock.wallTime(), piecesBehind: due.length - taken.length },
    };
    saveBackup(txn, { ...backup, snapshot: progress });
    // Each piece that is done wakes this task too.
    const waiting = taken.length === due.length && due.length < left.length;
    task.runAgain(txn, Math.min(waiting ? dueAt(due.length) : Infinity, now + LONGEST_WAIT));
    return undefined;
  });
  if (copied) await closeSnapshot(task, copied, openStore);
}

async function closeSnapshot(task: Task, { url }: BackupRecord, openStore: OpenStore): Promise<void> {
  const { stored, scope } = task;
  const prefix = partsPrefix(stored);
  const parts: SnapshotPart[] = [];
  for await (const rows of pagesOf(task, prefixRange(prefix))) {
    for (const [key, value] of rows)
      parts.push({ ...fromRecord<SnapshotPart>(value), begin: key.slice(prefix.length) });
  }
  const { path, data, endVersion } = encodeManifest(parts);
  await (await Container.open(scope, openStore, url)).write(path, [data]);
  await task.transact(async (txn) => {
    const backup = await backupOf(txn, stored);
    const begin = { version: await txn.getReadVersion(), time: scope.runtime.clock.wallTime() };
    const end = pointAt(begin, endVersion);
    txn.clearRange(prefixRange(prefix));
    task.runAgain(txn, 0);
    wake(txn, stored, BackupTask.log);
    saveOrComplete(txn, {
      ...backup,
      firstSnapshotEnd: backup.firstSnapshotEnd ?? end,
      lastSnapshotEnd: end,
      snapshot: { begin, intervalSeconds: Math.max(1, backup.intervalSeconds), cursor: '', pieces: 0 },
    });
  });
}

/** Writes as much of the piece as one version lasts for, and leaves the rest to its next run. */
export async function copyRange(task: Task<Piece>, openStore: OpenStore): Promise<void> {
  const { stored, scope, cluster, state: piece } = task;
  const { fetchBlockBytes, backupFileBytes } = cluster.host.knobs;
  const { url, snapshot } = await task.transact((txn) => backupOf(txn, stored));
  const container = await Container.open(scope, openStore, url);
  const limits = { rows: 2 ** 31 - 1, bytes: fetchBlockBytes, reverse: false };
  const [first, version] = await cluster.run(
    scope,
    (txn) => Promise.all([txn.getRange(piece.begin, piece.end, limits), txn.getReadVersion()]),
    AGENT_ACCESS,
  );
  const pageFrom = (begin: Bytes) =>
    cluster.readRange(scope, version, { begin, end: piece.end }, limits).catch((error: unknown) => {
      if (!isError(error, 'transaction_too_old', 'future_version', 'process_behind')) throw error;
      scope.runtime.reached('range file ends where its version ran out');
      return undefined;
    });

  let end = piece.end;
  async function* blocks() {
    const writer = new RangeFileWriter(piece.begin);
    let bytes = 0;
    for (let page: RangeResult | undefined = first; page;) {
      yield* writer.add(page.rows);
      for (const [key, value] of page.rows) bytes += key.length + value.length;
      end = page.more ? keyAfter(page.rows.at(-1)![0]) : piece.end;
      page = end < piece.end && bytes < 2 * backupFileBytes ? await pageFrom(end) : undefined;
    }
    yield* writer.finish(end);
  }
  const path = rangePath(snapshot!.begin.version, piece.number, version, randomUid(scope.runtime));
  const size = await container.write(path, blocks());

  await task.transact(async (txn) => {
    const backup = await backupOf(txn, stored);
    saveBackup(txn, { ...backup, rangeBytes: backup.rangeBytes + size });
    txn.set(partsPrefix(stored) + piece.begin, toRecord({ path, size, version, end }));
    if (end < piece.end) return task.runAgain(txn, 0, { ...piece, begin: end });
    task.finish(txn);
    wake(txn, stored, BackupTask.snapshot);
  });
}
