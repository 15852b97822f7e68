/**
 * Keys and values inside the engine: a string with one character, 0 to 255, for each byte.
 * Such strings order with `<` as the bytes do, serve as Map keys and pass through JSON.
 */
export type Bytes = string;

/** From `begin` up to, but without, `end`. */
export interface KeyRange {
  readonly begin: Bytes;
  readonly end: Bytes;
}

export type Row = readonly [key: Bytes, value: Bytes];

export const toBuffer = (bytes: Bytes): Buffer => Buffer.from(bytes, 'latin1');
export const fromBuffer = (buffer: Buffer): Bytes => buffer.toString('latin1');
export const fromText = (text: string): Bytes => Buffer.from(text).toString('latin1');
export const toText = (bytes: Bytes): string => toBuffer(bytes).toString();

export const compareBytes = (a: Bytes, b: Bytes): number => (a < b ? -1 : a === b ? 0 : 1);
export const minBytes = (a: Bytes, b: Bytes): Bytes => (a < b ? a : b);
export const maxBytes = (a: Bytes, b: Bytes): Bytes => (a > b ? a : b);

export const keyAfter = (key: Bytes): Bytes => key + '\0';
export const inRange = (key: Bytes, range: KeyRange): boolean => key >= range.begin && key < range.end;

/** The keys in both ranges, or undefined if there are none. */
export function intersect(a: KeyRange, b: KeyRange): KeyRange | undefined {
  const begin = maxBytes(a.begin, b.begin);
  const end = minBytes(a.end, b.end);
  return begin < end ? { begin, end } : undefined;
}

/** Every key that starts with `prefix`, which must hold a byte other than \xff. */
export function prefixRange(prefix: Bytes): KeyRange {
  let length = prefix.length;
  while (prefix[length - 1] === '\xff') length--;
  if (length === 0) throw new RangeError('A key prefix must hold a byte other than \\xff');
  return { begin: prefix, end: prefix.slice(0, length - 1) + String.fromCharCode(prefix.charCodeAt(length - 1) + 1) };
}
