import { crc32 } from 'node:zlib';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { packRow, unpackRow } from './row-format.js';

const bytes = fc.uint8Array({ maxLength: 300, size: 'max' }).map((each) => Buffer.from(each).toString('latin1'));

test('short and long rows alike have the CRC-32 that format 1 names', () => {
  const property = fc.property(fc.constantFrom('', '\u0100'), bytes, bytes, (prefix, rest, value) => {
    const key = prefix + rest;
    const stored = packRow(key, value);
    expect(stored.readUInt32LE()).toBe(crc32(Buffer.concat([Buffer.from(key), Buffer.from(value, 'latin1')])));
    expect([unpackRow(key, stored), unpackRow(`${key}x`, stored)]).toEqual([value, undefined]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
