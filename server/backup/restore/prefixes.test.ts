import { expect, test } from '@jest/globals';
import { movedRange, sourceRanges } from './prefixes.js';

test.each([
  ['', '', '', '\xff', '', '\xff'],
  ['', 'new/', '', '\xff', 'new/', 'new/\xff'],
  ['old/', 'new/', 'old/', 'old0', 'new/', 'new0'],
  ['old/', '', 'old/', 'old0', '', '\xff'],
  ['old/', '', 'old/a', 'old/\xff\x01', 'a', '\xff'],
])('less %j and plus %j, %j to %j is %j to %j', (removePrefix, addPrefix, begin, end, newBegin, newEnd) => {
  expect(movedRange({ begin, end }, { removePrefix, addPrefix })).toEqual({ begin: newBegin, end: newEnd });
});

test('ranges are joined, and must lie under the prefix to remove and before the system keys', () => {
  const none = { addPrefix: '', removePrefix: '' };
  const range = (begin: string, end: string) => ({ begin, end });
  expect(sourceRanges([range('c', 'e'), range('a', 'c'), range('x', 'y')], none)).toEqual([
    range('a', 'e'),
    range('x', 'y'),
  ]);
  expect(() => sourceRanges([range('a', 'c')], { ...none, removePrefix: 'a' })).toThrow('must start with the prefix');
  expect(() => sourceRanges([range('b', 'a')], none)).toThrow('begin before');
  expect(() => sourceRanges([range('a', '\xff\x02')], none)).toThrow('system keys');
  expect(() => sourceRanges([], { ...none, addPrefix: '\xff' })).toThrow('must not start');
});
