// Chooses the files that bring some key ranges to one version, and makes sure that they are all there.
import { intersect, type KeyRange } from '../../runtime/bytes.js';
import { Fault } from '../../runtime/faults.js';
import { RangeMap } from '../../runtime/range-map.js';
import { decodeManifest } from '../format/manifest.js';
import { blockCount, type LogFile, logPath, type ManifestFile, type RangeFile } from '../format/paths.js';
import { decodeRangeBlock } from '../format/range-file.js';
import { BadFile, type Container } from './container.js';
import { describe, type Description } from './description.js';

export class InvalidRestoreVersion extends Fault {
  constructor(container: Container, version: number | undefined) {
    super(
      version === undefined
        ? `The backup at ${container.shownUrl} is not restorable to any version`
        : `Restore version ${version} is not possible from ${container.shownUrl}`,
    );
  }
}

export interface PlannedFile extends RangeFile, KeyRange {}

export interface RestorePlan {
  readonly manifest: string;
  readonly rangeFiles: readonly PlannedFile[];
  /** The file that each restored key comes from. A mutation counts if it is later than that file. */
  readonly sources: RangeMap<PlannedFile | undefined>;
  /** In order. They may overlap. */
  readonly logs: readonly LogFile[];
  readonly firstVersion: number;
  readonly firstConsistentVersion: number;
}

export interface RestoreGoal {
  readonly version: number;
  readonly ranges: readonly KeyRange[];
  /** Keeps to the snapshot of an earlier plan, although the backup has gone on since. */
  readonly manifest?: string;
}

/** The end of the logs that there should be, so that a lost file is an error and not an earlier state. */
async function promisedLogEnd(container: Container, { maxLogEnd }: Description): Promise<number> {
  const [promised, recorded] = await Promise.all([container.logs(true), container.property('log_end_version')]);
  return promised.reduce((most, { end }) => Math.max(most, end), Math.max(maxLogEnd ?? 0, recorded ?? 0));
}

async function refuseUnsupported(container: Container, { partitioned }: Description): Promise<void> {
  if (partitioned) throw new Fault(`${container.shownUrl} has partitioned logs, which cannot be restored`);
  if (await container.isEncrypted()) throw new Fault(`${container.shownUrl} is encrypted, and cannot be restored`);
}

export async function latestVersion(container: Container, description: Description): Promise<number> {
  await refuseUnsupported(container, description);
  const version = Math.max((await promisedLogEnd(container, description)) - 1, description.restorable?.max ?? -1);
  if (version < 0) throw new InvalidRestoreVersion(container, undefined);
  return version;
}

export async function planRestore(container: Container, goal: RestoreGoal): Promise<RestorePlan> {
  const description = await describe(container);
  await refuseUnsupported(container, description);
  const manifest = await chooseSnapshot(container, description, goal);
  const sources = new RangeMap<PlannedFile | undefined>(undefined);
  const files = (await readSnapshot(container, manifest)).sort((a, b) => a.version - b.version);
  for (const file of files) {
    for (const range of goal.ranges.flatMap((each) => intersect(each, file) ?? [])) sources.set(range, file);
  }
  const used = new Set(sources.pieces().map(({ value }) => value));
  const rangeFiles = files.filter((file) => used.has(file));
  if (rangeFiles.length === 0) throw new Fault(`${container.shownUrl} holds no part of the ranges to restore`);
  const [firstVersion, firstConsistentVersion] = [rangeFiles[0]!.version, rangeFiles.at(-1)!.version];
  const logs = await chooseLogs(container, description, firstVersion + 1, goal.version);
  return { manifest: manifest.path, rangeFiles, sources, logs, firstVersion, firstConsistentVersion };
}

async function chooseSnapshot(container: Container, description: Description, goal: RestoreGoal) {
  const fits = ({ path, end }: ManifestFile) => (goal.manifest ? path === goal.manifest : end <= goal.version);
  const chosen = description.snapshots.findLast((snapshot) => fits(snapshot) && snapshot.expiredPercent === 0);
  if (chosen) return chosen;
  const isGone = ({ path }: ManifestFile) => !description.snapshots.some((snapshot) => snapshot.path === path);
  const lost = goal.manifest ?? (await container.manifests(true)).filter(isGone).findLast(fits)?.path;
  throw lost ? new BadFile(lost, 'missing, or has expired') : new InvalidRestoreVersion(container, goal.version);
}

async function readSnapshot(container: Container, manifest: ManifestFile): Promise<PlannedFile[]> {
  const entries = await (await container.reader({ ...manifest, blockSize: manifest.size || 1 }))(0, decodeManifest);
  const folders = new Set(entries.map(({ path }) => /^(?:kv)?ranges\/[\w-][\w.-]*\//.exec(path)?.[0]));
  if (folders.has(undefined)) throw new BadFile(manifest.path, 'damaged: it lists what is not a range file');
  const stored = new Map((await container.rangeFiles([...folders] as string[])).map((file) => [file.path, file]));
  const listed = entries.map(({ path, range }) => {
    const file = stored.get(path);
    if (!file) throw new BadFile(path, `missing, though ${manifest.path} lists it`);
    return { file, range };
  });
  const sizesAgree = listed.reduce((sum, { file }) => sum + file.size, 0) === manifest.totalBytes;
  const files: PlannedFile[] = [];
  // If the sizes are wrong, looking into each file finds the one that is to blame.
  for (const { file, range } of listed) {
    files.push({ ...file, ...(range && sizesAgree ? range : await readBounds(container, file, range)) });
  }
  if (!sizesAgree) throw new BadFile(manifest.path, 'damaged, or one of its files is: their sizes do not add up');
  return files;
}

async function readBounds(container: Container, file: RangeFile, expected: KeyRange | undefined): Promise<KeyRange> {
  const read = await container.reader(file);
  const last = await read(blockCount(file) - 1, decodeRangeBlock);
  const { begin } = blockCount(file) > 1 ? await read(0, decodeRangeBlock) : last;
  if (expected && expected.end !== last.end) throw new BadFile(file.path, 'damaged: it is cut short');
  return { begin, end: last.end };
}

/** Covers the versions from `first` to `last`, each time with the file that reaches furthest. */
async function chooseLogs(container: Container, description: Description, first: number, last: number) {
  const { logs } = description;
  const chosen: LogFile[] = [];
  for (let needed = first, next = 0; needed <= last; needed = chosen.at(-1)!.end) {
    let best: LogFile | undefined;
    for (let log; (log = logs[next]) && log.begin <= needed; next++) {
      if (log.end > needed && (!best || (log.end - best.end || log.size - best.size) > 0)) best = log;
    }
    if (!best) throw await explainGap(container, description, needed, last, logs[next]?.begin);
    chosen.push(best);
  }
  return chosen;
}

async function explainGap(container: Container, description: Description, at: number, last: number, until?: number) {
  const promisedEnd = await promisedLogEnd(container, description);
  if (last >= promisedEnd) return new InvalidRestoreVersion(container, last);
  const lost = (await container.logs(true)).find(({ begin, end }) => begin <= at && at < end);
  const begin = description.logs.findLast(({ end }) => end <= at)?.end;
  const pattern =
    begin === undefined ? `logs/*/*/log,*,${until ?? promisedEnd},*` : logPath(begin, until ?? promisedEnd, '*');
  return new BadFile(lost?.path ?? pattern, `missing: no log file holds version ${at}`);
}
