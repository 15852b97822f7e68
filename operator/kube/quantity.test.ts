import { expect, test } from '@jest/globals';
import { bytesOf } from './quantity.js';

test.each([
  ['16G', 16e9],
  ['1.5Gi', 1536 * 2 ** 20],
  ['1536Mi', 1536 * 2 ** 20],
  ['2Ki', 2048],
  ['2k', 2000],
  ['1e9', 1e9],
  ['1E', 1e18],
  ['5000m', 5],
  [1000, 1000],
  ['16GB', NaN],
])('%s is %s bytes', (quantity, bytes) => expect(bytesOf(quantity)).toBe(bytes));
