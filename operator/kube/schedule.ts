/** Cron expressions, in UTC. */
import { CronExpressionParser } from 'cron-parser';
import type { Problem } from '../api/fields.js';
import { messageOf } from './client.js';

// The seed keeps `H`, which stands for a random value, the same from one pass to the next.
const parse = (schedule: string, currentDate: number) =>
  CronExpressionParser.parse(schedule, { currentDate, tz: 'UTC', hashSeed: schedule });

export const lastUpTo = (schedule: string, time: number): number =>
  parse(schedule, Math.floor(time / 1000) * 1000 + 1000)
    .prev()
    .getTime();

export function nextAfter(schedule: string, time: number): number {
  return parse(schedule, time).next().getTime();
}

export function scheduleProblem(path: string, schedule: string | undefined): Problem[] {
  if (schedule === undefined) return [];
  try {
    // The parser would take missing fields for stars, and run every minute.
    if (!/^\s*(@\w+|(\S+\s+){4,5}\S+)\s*$/.test(schedule)) throw new Error('it needs five fields');
    nextAfter(schedule, Date.now());
    return [];
  } catch (error) {
    return [{ path, message: `write a cron expression such as "0 3 * * 0" (${messageOf(error)})` }];
  }
}
