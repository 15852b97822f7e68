import { setTimeout } from 'node:timers/promises';

/** Waits, but no longer than until `signal` aborts. */
export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  await setTimeout(ms, undefined, { signal }).catch(() => undefined);
}

/** A delay that doubles with each failure, spread a little so that retries do not fall together. */
export function backoff(failures: number, firstMs: number, longestMs: number): number {
  return Math.min(firstMs * 2 ** (failures - 1), longestMs) * (0.8 + 0.2 * Math.random());
}

/** Milliseconds since the epoch as Kubernetes writes a time: in UTC, to the second. */
export function rfc3339(time: number): string {
  return new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');
}
