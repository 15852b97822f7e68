// Converts between versions and times. Each log file has a point for every generation of the cluster that it spans,
// and from a point on, versions keep step with the clock.
import { type Point, VERSIONS_PER_SECOND } from '../../protocol/backup-records.js';
import type { ClockReading } from '../../protocol/mutation-log.js';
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

/** Undefined if the container does not know. */
export async function timeOf(container: Container, logs: readonly LogFile[], version: number) {
  const log = logs.findLast(({ begin }) => begin <= version);
  if (!log || version > log.end) return undefined;
  const points = await container.clockOf(log);
  const point = points.findLast((each) => each.version <= version) ?? points[0];
  return point && pointAt(point, version).time;
}

/** The last version handed out by that time. It lies outside the logs if the time does. */
export async function versionAt(container: Container, logs: readonly LogFile[], time: number): Promise<number> {
  const clockOf = async (index: number) => {
    // Only the newest file can be without its index, while its agent is still at work.
    for (const log of logs.slice(Math.max(0, index - 1), index + 1).reverse()) {
      const points = await container.clockOf(log);
      if (points.length > 0) return points;
    }
    throw new Fault(`${container.shownUrl} has no record of times for that period. Give a version instead`);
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
  return Math.max(0, Math.min(version, next === undefined ? logs[low]!.end : next - 1));
}
