// Converts between versions and times. Each log file has a point for every generation of the cluster that it spans,
// and from a point on, versions keep step with the clock. If the file ends just before a generation, it has that point too.
import { type Point } from '../../protocol/backup-records.js';
import type { ClockReading } from '../../protocol/mutation-log.js';
import { VERSIONS_PER_SECOND } from '../../protocol/versions.js';
import { Fault } from '../../runtime/faults.js';
import type { LogFile } from '../format/paths.js';
import type { Container } from './container.js';

const VERSIONS_PER_MILLISECOND = VERSIONS_PER_SECOND / 1000;

export const pointAt = ({ version, time }: Point, later: number): Point => ({
  version: later,
  time: time + (later - version) / VERSIONS_PER_MILLISECOND,
});

/** A proxy reads the clock some time after a version was handed out, so an epoch's least late reading is its best. */
export function pointsOf(readings: readonly (ClockReading & Point)[]): Point[] {
  const byEpoch = new Map<number, Point>();
  for (const reading of readings) {
    const known = byEpoch.get(reading.epoch);
    const point = pointAt(reading, (known ?? reading).version);
    if (!known || point.time < known.time) byEpoch.set(reading.epoch, point);
  }
  return [...byEpoch.values()];
}

/** Needs a point. The versions that a recovery skips are no later than the first of the next generation. */
export function timeIn(points: readonly Point[], version: number): number {
  const index = Math.max(
    0,
    points.findLastIndex((each) => each.version <= version),
  );
  return Math.min(pointAt(points[index]!, version).time, points[index + 1]?.time ?? Infinity);
}

/** Undefined if the container does not know. */
export async function timeOf(container: Container, logs: readonly LogFile[], version: number) {
  const log = logs.findLast(({ begin }) => begin <= version);
  if (!log || version > log.end) return undefined;
  const points = await container.clockOf(log);
  return points.length > 0 ? timeIn(points, version) : undefined;
}

/** The last version handed out by that time. It lies outside the logs if the time does. */
export async function versionAt(container: Container, logs: readonly LogFile[], time: number): Promise<number> {
  const unknown = () =>
    new Fault(`${container.shownUrl} has no record of times for that period. Give a version instead`);
  const clockOf = async (index: number) => {
    // Only the newest file can be without its index, while its agent is still at work.
    for (const log of logs.slice(Math.max(0, index - 1), index + 1).reverse()) {
      const points = await container.clockOf(log);
      if (points.length > 0) return points;
    }
    throw unknown();
  };
  let [low, high] = [0, Math.max(0, logs.length - 1)];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if ((await clockOf(middle))[0]!.time <= time) low = middle;
    else high = middle - 1;
  }
  const points = await clockOf(low);
  const index = Math.max(
    0,
    points.findLastIndex((point) => point.time <= time),
  );
  const version = points[index]!.version + Math.floor((time - points[index]!.time) * VERSIONS_PER_MILLISECOND);
  const next = points[index + 1]?.version;
  const log = logs[low]!;
  const found = Math.max(0, Math.min(version, log.end, (next ?? Infinity) - 1));
  if (found < log.begin || (await container.clockOf(log)).length > 0) return found;
  // The points of the file before say nothing of a recovery in this one.
  if (low < logs.length - 1) throw unknown();
  return log.end;
}
