import { createHash } from 'node:crypto';

/** A short fingerprint of a JSON value, whatever the order of its keys. */
export function digest(value: unknown): string {
  const sorted = (_key: string, part: unknown) =>
    part && typeof part === 'object' && !Array.isArray(part)
      ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)))
      : part;
  return createHash('sha256').update(JSON.stringify(value, sorted)).digest('hex').slice(0, 12);
}
