import { expect, test } from '@jest/globals';
import { formatTime, keyPrefix, keyRanges, timestamp } from './arguments.js';

test.each([
  ['2026/12/20.01:31:45+0000', '2026-12-20T01:31:45.000Z'],
  ['2018/12/31.23:59:59-0800', '2019-01-01T07:59:59.000Z'],
  ['2026-12-20T07:01:45.250+05:30', '2026-12-20T01:31:45.250Z'],
  ['2026-12-20T01:31:45.123456789Z', '2026-12-20T01:31:45.123Z'],
])('%s is %s', (text, time) => expect(new Date(timestamp(text)).toISOString()).toBe(time));

test.each(['2026/12/20.01:31:45', '2026/02/30.00:00:00+0000', '2026-13-01T00:00:00Z', 'yesterday'])(
  '%s is no time',
  (text) => expect(() => timestamp(text)).toThrow('with its zone'),
);

test("times are shown in FoundationDB's spelling", () => {
  expect(formatTime(1797730305_999)).toBe('2026/12/20.01:31:45+0000');
});

test('keys are spelled as in fdbcli', () => {
  expect(keyRanges('"" \\x01; é', [{ begin: 'a', end: 'b' }])).toEqual([
    { begin: 'a', end: 'b' },
    { begin: '', end: '\x01' },
    { begin: '\xc3\xa9', end: '\xc3\xa9\xff' },
  ]);
  expect(() => keyRanges('a b c')).toThrow('BEGIN END');
  expect(keyPrefix('a b\\\\\\xFe')).toBe('a b\\\xfe');
  expect(() => keyPrefix('a\\x1')).toThrow('backslash');
});
