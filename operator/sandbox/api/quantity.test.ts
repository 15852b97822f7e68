import { expect, test } from '@jest/globals';
import { parseQuantity } from './quantity.js';

test('quantities have decimal and binary suffixes', () => {
  const texts = ['2', '100m', '1k', '16G', '1.5Gi', '1e3', '1E', '1GB'];
  expect(texts.map(parseQuantity)).toEqual([2, 0.1, 1000, 16e9, 1.5 * 2 ** 30, 1000, 1e18, NaN]);
});
