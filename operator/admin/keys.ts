import type { KeyRange } from '../api/key-ranges.js';

/** Any bytes as one token of an fdbcli command, or of `-k`, which is read in the same way. */
export const keyToken = (key: string): string =>
  key.replace(/[^A-Za-z0-9]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`) || '""';

export const rangeFlags = (ranges: readonly KeyRange[]): string[] =>
  ranges.flatMap(({ start, end }) => ['-k', `${keyToken(start)} ${keyToken(end)}`]);
