// The values that flags take.
import { InvalidArgumentError } from 'commander';
import { type Bytes, fromText, type KeyRange } from '../../runtime/bytes.js';
import { parseLine } from '../../cli/tokens.js';
import { parseTimestamp } from './timestamp.js';

const LONGEST_TAG = 1000;

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text) || !Number.isSafeInteger(Number(text)))
    throw new InvalidArgumentError('Give a whole number.');
  return Number(text);
}

export function days(text: string): number {
  if (!/^\d*\.?\d+$/.test(text)) throw new InvalidArgumentError('Give a number of days, such as 7 or 0.5.');
  return Number(text);
}

export function tagName(text: string): string {
  if (text === '' || text.length > LONGEST_TAG) throw new InvalidArgumentError(`Give 1 to ${LONGEST_TAG} characters.`);
  return text;
}

export const repeated = (text: string, earlier: readonly string[] = []): string[] => [...earlier, text];

/** `BEGIN END`, or `BEGIN` for the keys from there to BEGIN\xff, spelled as in fdbcli. `;` separates several. */
export function keyRanges(text: string, earlier: readonly KeyRange[] = []): KeyRange[] {
  const statements = parseLine(text);
  if (statements.length === 0) throw new InvalidArgumentError("Give 'BEGIN END'.");
  const ranges = statements.map(({ tokens: [begin = '', end = `${begin}\xff`, ...more], problem }) => {
    if (problem || more.length > 0) throw new InvalidArgumentError(`Give 'BEGIN END'${problem ? `: ${problem}` : ''}.`);
    return { begin, end };
  });
  return [...earlier, ...ranges];
}

export function keyPrefix(text: string): Bytes {
  return fromText(text).replace(/\\(?:x([0-9a-fA-F]{2})|(\\)|)/g, (_, hex?: string, slash?: string) => {
    if (!hex && !slash) throw new InvalidArgumentError('After a backslash must come xHH or another backslash.');
    return slash ?? String.fromCharCode(parseInt(hex!, 16));
  });
}

export function timestamp(text: string): number {
  const time = parseTimestamp(text);
  if (time === undefined) {
    throw new InvalidArgumentError(
      'Give a time with its zone, such as 2026/12/31.23:59:59+0000 or 2026-12-31T23:59:59Z.',
    );
  }
  return time;
}

/** In UTC, as FoundationDB spells it. */
export const formatTime = (time: number): string =>
  `${new Date(time).toISOString().slice(0, 19).replaceAll('-', '/').replace('T', '.')}+0000`;

export const timeFields = (time: number) => ({ EpochSeconds: Math.floor(time / 1000), Timestamp: formatTime(time) });
