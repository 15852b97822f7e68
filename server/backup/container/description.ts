// What a container can be restored to, going by the names of its files.
import type { LogFile, ManifestFile } from '../format/paths.js';
import type { Container } from './container.js';

export interface DescribedSnapshot extends ManifestFile {
  readonly restorable: boolean;
  readonly expiredPercent: number;
}

export interface Description {
  readonly snapshots: readonly DescribedSnapshot[];
  readonly logs: readonly LogFile[];
  readonly partitioned: boolean;
  /** Files from before this have been removed. */
  readonly expiredEnd?: number;
  /** Files from before this may have been removed. */
  readonly unreliableEnd?: number;
  readonly minLogBegin?: number;
  readonly contiguousLogEnd?: number;
  readonly maxLogEnd?: number;
  /** The latest window in which every version can be restored. */
  readonly restorable?: { readonly min: number; readonly max: number };
}

/** Joins the logs, which are in order, into stretches without gaps. */
function stretchesOf(logs: readonly LogFile[]): { begin: number; end: number }[] {
  const stretches = [];
  for (const { begin, end } of logs) {
    const last: { end: number } | undefined = stretches.at(-1);
    if (last && begin <= last.end) last.end = Math.max(last.end, end);
    else stretches.push({ begin, end });
  }
  return stretches;
}

export async function describe(container: Container): Promise<Description> {
  const [manifests, allLogs, partitioned, expiredEnd, unreliableEnd] = await Promise.all([
    container.manifests(),
    container.logs(),
    container.isPartitioned(),
    container.property('expired_end_version'),
    container.property('unreliable_end_version'),
  ]);
  const floor = Math.max(expiredEnd ?? 0, unreliableEnd ?? 0);
  const logs = allLogs.filter(({ end }) => end > floor);
  const stretches = stretchesOf(logs);
  const stretchOf = (snapshot: ManifestFile) =>
    stretches.find(({ begin, end }) => begin <= snapshot.begin && snapshot.end < end);

  const snapshots = manifests.map((manifest): DescribedSnapshot => {
    const { begin, end } = manifest;
    // A snapshot of one version needs no logs.
    const restorable = begin >= floor && (begin === end || stretchOf(manifest) !== undefined);
    return {
      ...manifest,
      restorable,
      expiredPercent: begin < floor ? 100 * Math.min(1, (floor - begin) / (end - begin)) : 0,
    };
  });
  const usable = snapshots.filter(({ restorable }) => restorable);
  const newest = usable.findLast(stretchOf) ?? usable.at(-1);
  const stretch = newest && stretchOf(newest);
  const oldest = stretch ? usable.find((snapshot) => stretchOf(snapshot) === stretch) : newest;
  return {
    snapshots,
    logs,
    partitioned,
    expiredEnd,
    unreliableEnd,
    minLogBegin: stretches[0]?.begin,
    contiguousLogEnd: (stretch ?? stretches[0])?.end,
    maxLogEnd: stretches.at(-1)?.end,
    restorable: oldest && { min: oldest.end, max: stretch ? stretch.end - 1 : oldest.end },
  };
}
