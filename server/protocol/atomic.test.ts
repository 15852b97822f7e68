import { expect, test } from '@jest/globals';
import { applyAtomic } from './atomic.js';
import { MutationType } from './mutation.js';

test.each([
  ['Add', '\xff\xff\x01', '\x01\x00', '\x00\x00'],
  ['Add', '\xff', '\x01\x00\x00', '\x00\x01\x00'],
  ['Add', undefined, '\x05', '\x05'],
  ['And', undefined, '\x0f', '\x0f'],
  ['And', '', '\x0f', '\x00'],
  ['LegacyAnd', undefined, '\x0f', '\x00'],
  ['Or', '\x01\x02\x03', '\x10\x20', '\x11\x22'],
  ['Xor', '\x03', '\x01\x07', '\x02\x07'],
  ['Max', '\xff\x00', '\x00\x01', '\x00\x01'],
  ['Max', '\x09\x01\x01', '\x02', '\x09'],
  ['Max', '\x09', '', ''],
  ['Min', '\x09', '\x00\x01', '\x09\x00'],
  ['Min', undefined, '\x07', '\x07'],
  ['LegacyMin', undefined, '\x07', '\x00'],
  ['ByteMin', 'ab', 'b', 'ab'],
  ['ByteMax', 'ab', 'b', 'b'],
  ['AppendIfFits', 'a', 'b', 'ab'],
  ['CompareAndClear', 'a', 'a', undefined],
  ['CompareAndClear', 'a', 'b', 'a'],
])('%s of %j and %j is %j', (type, existing, operand, result) => {
  expect(applyAtomic(MutationType[type], existing, operand)).toBe(result);
});

test('an append that would pass the value limit changes nothing', () => {
  const existing = 'x'.repeat(99_999);
  expect(applyAtomic(MutationType.AppendIfFits, existing, 'y')).toHaveLength(100_000);
  expect(applyAtomic(MutationType.AppendIfFits, existing, 'yz')).toBe(existing);
});
