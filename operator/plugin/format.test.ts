import { expect, test } from '@jest/globals';
import { bytes, span } from './format.js';

test.each([
  [undefined, '-'],
  [0, '0 B'],
  [1023, '1023 B'],
  [1536, '1.5 KiB'],
  [212_030_704, '202 MiB'],
  [2 ** 62, '4096 PiB'],
])('%s bytes are %s', (count, text) => expect(bytes(count)).toBe(text));

test.each([
  [0.4, '0s'],
  [59.9, '59s'],
  [130, '2m10s'],
  [3601, '1h'],
  [8 * 86_400 + 7300, '8d2h'],
])('%s seconds are %s', (seconds, text) => expect(span(seconds)).toBe(text));
