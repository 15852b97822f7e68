/**
 * Turns a time into a version for tools that cannot once the source database is gone. Versions advance by a million a
 * second, except that they stand still in an outage and jump in a recovery. The index has a point on each side of those.
 */
import type { Point } from '../api/backup.js';
import { rfc3339 } from '../kube/time.js';

const VERSIONS_PER_MS = 1000;
/** Times are known to the second, so a smaller difference is noise. */
const TOLERANCE_MS = 2000;
const MOST_POINTS = 400;

const timeOf = ({ time }: Point) => Date.parse(time!);
const offsetOf = (point: Point) => timeOf(point) - point.version / VERSIONS_PER_MS;

/**
 * Apple's engine dates a version by a record from up to 10 s before, so one just after a recovery gets a time 100 s too
 * late. No version is later than `now`, or than one that is known to follow it.
 */
export function corrected(point: Point, known: readonly Point[], now: number): Point {
  const later = known.filter(({ version, time }) => time && version >= point.version);
  const bound = Math.min(now, ...later.map(timeOf));
  return point.time && timeOf(point) > bound + TOLERANCE_MS ? { ...point, time: rfc3339(bound) } : point;
}

/** Adds the points that say something new, and drops those from before `earliest`. The last is always the newest. */
export function extendIndex(index: readonly Point[], earliest: Point, latest: Point): Point[] {
  const points = [
    earliest,
    ...index.filter(({ version }) => version > earliest.version && version < latest.version),
    latest,
  ];
  const kept: Point[] = [];
  const timed = points.filter(({ time }) => time);
  for (const [position, point] of timed.entries()) {
    const neighbours = [kept.at(-1), timed[position + 1]];
    if (neighbours.some((other) => !other || Math.abs(offsetOf(other) - offsetOf(point)) > TOLERANCE_MS))
      kept.push(point);
  }
  return kept.slice(-MOST_POINTS);
}

/** Errs towards an earlier version, so that nothing from after `time` is restored. Undefined outside the index. */
export function versionAt(index: readonly Point[], time: number): number | undefined {
  const before = index.findLast((point) => timeOf(point) <= time);
  const after = index.find((point) => timeOf(point) >= time);
  if (!before || !after) return undefined;
  // The extra second makes up for times that were rounded down.
  const latestOffset = Math.max(offsetOf(before), offsetOf(after)) + TOLERANCE_MS + 1000;
  return Math.max(before.version, Math.floor((time - latestOffset) * VERSIONS_PER_MS));
}
