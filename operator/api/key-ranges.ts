/** The key ranges of a restore or a replication. */
import * as z from 'zod';
import type { Problem } from './fields.js';

const key = z
  .string()
  .max(1024)
  .regex(
    /^([ -[\]-~]|\\\\|\\x[0-9a-fA-F]{2})*$/,
    String.raw`write \\ for a backslash and \xHH for a byte outside ASCII`,
  );

export const keyRanges = z
  .array(
    z.strictObject({
      start: key.describe(String.raw`The first key. \xHH stands for a byte.`),
      end: key.describe('The first key that is left out.'),
    }),
  )
  .max(100);

/** Keys are in latin1, one character for each byte. */
export interface KeyRange {
  readonly start: string;
  readonly end: string;
}

/** fdbcli prints keys in the same way. */
export const bytesOf = (key: string): string =>
  key.replace(/\\(?:x(..)|\\)/g, (_escape, hex?: string) => (hex ? String.fromCharCode(parseInt(hex, 16)) : '\\'));

export const rangesIn = (written: z.infer<typeof keyRanges> = []): KeyRange[] =>
  written.map(({ start, end }) => ({ start: bytesOf(start), end: bytesOf(end) }));

export const rangeProblems = (ranges: readonly KeyRange[]): Problem[] =>
  ranges.flatMap(({ start, end }, index) =>
    start < end ? [] : [{ path: `spec.keyRanges[${index}]`, message: 'start must come before end' }],
  );
