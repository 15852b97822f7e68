// A container's description, as `fdbbackup describe` prints it.
import { VERSIONS_PER_SECOND } from '../../protocol/versions.js';
import type { Container } from '../container/container.js';
import type { Description } from '../container/description.js';
import { timeOf } from '../container/time-index.js';
import { formatTime, timeFields } from './arguments.js';

export const VERSIONS_PER_DAY = 86_400 * VERSIONS_PER_SECOND;

type Times = ReadonlyMap<number, number | undefined>;

/** Each with its name in text and in JSON. */
function landmarks(description: Description) {
  const all = [
    ['ExpiredEndVersion', 'ExpiredEnd', description.expiredEnd],
    ['UnreliableEndVersion', 'UnreliableEnd', description.unreliableEnd],
    ['MinLogBeginVersion', 'MinLogBegin', description.minLogBegin],
    ['ContiguousLogEndVersion', 'ContiguousLogEnd', description.contiguousLogEnd],
    ['MaxLogEndVersion', 'MaxLogEnd', description.maxLogEnd],
    ['MinRestorableVersion', 'MinRestorablePoint', description.restorable?.min],
    ['MaxRestorableVersion', 'MaxRestorablePoint', description.restorable?.max],
  ] as const;
  return all.flatMap(([label, field, version]) => (version === undefined ? [] : [{ label, field, version }]));
}

export async function timesIn(container: Container, description: Description): Promise<Times> {
  const versions = description.snapshots.flatMap(({ begin, end }) => [begin, end]);
  const times = new Map<number, number | undefined>();
  for (const version of new Set([...versions, ...landmarks(description).map((each) => each.version)])) {
    const time = await timeOf(container, description.logs, version);
    // Rounded inwards, so that the time shown can be restored to.
    times.set(version, time && version === description.restorable?.min ? Math.ceil(time / 1000) * 1000 : time);
  }
  return times;
}

const snapshotBytes = ({ snapshots }: Description) => snapshots.reduce((sum, { totalBytes }) => sum + totalBytes, 0);

export function descriptionText(url: string, description: Description, times: Times = new Map()): string {
  const { restorable, partitioned, snapshots, maxLogEnd } = description;
  const show = (version: number) => {
    const time = times.get(version);
    if (time !== undefined) return `${version} (${formatTime(time)})`;
    if (maxLogEnd === undefined) return `${version}`;
    const days = (Math.abs(maxLogEnd - version) / VERSIONS_PER_DAY).toFixed(2);
    return `${version} (maxLogEnd ${version > maxLogEnd ? '+' : '-'}${days} days)`;
  };
  return [
    `URL: ${url}`,
    `Restorable: ${restorable !== undefined}`,
    `Partitioned logs: ${partitioned}`,
    ...snapshots.map(
      (each) =>
        `Snapshot:  startVersion=${show(each.begin)}  endVersion=${show(each.end)}  totalBytes=${each.totalBytes}  ` +
        `restorable=${each.restorable}  expiredPct=${each.expiredPercent.toFixed(2)}`,
    ),
    `SnapshotBytes: ${snapshotBytes(description)}`,
    ...landmarks(description).map(({ label, version }) => `${label}:`.padEnd(25) + show(version)),
  ].join('\n');
}

export const sixDigits = (number: number): number => Number(number.toPrecision(6));

export function descriptionJson(url: string, description: Description, times: Times = new Map()): object {
  const { restorable, partitioned, snapshots, maxLogEnd } = description;
  const show = (version: number) => {
    const time = times.get(version);
    if (time !== undefined) return { Version: version, ...timeFields(time) };
    return { Version: version, RelativeDays: maxLogEnd && sixDigits((version - maxLogEnd) / VERSIONS_PER_DAY) };
  };
  return {
    SchemaVersion: '1.0.0',
    URL: url,
    Restorable: restorable !== undefined,
    Partitioned: partitioned,
    Snapshots: snapshots.map((each) => ({
      Start: show(each.begin),
      End: show(each.end),
      Restorable: each.restorable,
      TotalBytes: each.totalBytes,
      PercentageExpired: sixDigits(each.expiredPercent),
    })),
    TotalSnapshotBytes: snapshotBytes(description),
    ...Object.fromEntries(landmarks(description).map(({ field, version }) => [field, show(version)])),
  };
}
