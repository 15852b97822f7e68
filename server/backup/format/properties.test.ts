import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { MutationType } from '../../protocol/mutation.js';
import { decodeGroup, encodeGroup, versionBytes } from '../../protocol/mutation-log.js';
import { anyBytes, damage, longRuns, parsedOrRefused, seeded, textFrom } from '../../protocol/testing/properties.js';
import { Damaged } from '../../runtime/faults.js';
import { decodeLogBlock, LogFileWriter } from './log-file.js';
import { decodeManifest, encodeManifest } from './manifest.js';
import { asLogFiles, asManifestFiles, asRangeFiles, BLOCK_BYTES, logPath, manifestPath, rangePath } from './paths.js';
import { decodeRangeBlock, RangeFileWriter } from './range-file.js';

const BLOCK = 200;
const bytes = anyBytes(20);
const version = fc.maxSafeNat();
const eachBlock = (decode) => (blocks) => blocks.map((block, i) => decode(block, i === blocks.length - 1));

/** `write` gives a file's blocks, and `read` takes them. */
const FORMATS = {
  'a range file': {
    values: fc
      .uniqueArray(fc.tuple(bytes, bytes), { selector: ([key]) => key, maxLength: 20 })
      .map((rows) => rows.sort(([a], [b]) => (a < b ? -1 : 1))),
    write(rows) {
      const writer = new RangeFileWriter('', BLOCK);
      return [...writer.add(rows), ...writer.finish('\xff'.repeat(21))];
    },
    read: (blocks) => eachBlock(decodeRangeBlock)(blocks).flatMap(({ rows }) => rows),
  },
  'a log file': {
    values: fc.array(fc.record({ version, number: fc.nat(255), data: bytes }), { minLength: 1, maxLength: 20 }),
    write(parts) {
      const writer = new LogFileWriter(BLOCK);
      const place = ({ version, number }) => `${versionBytes(version)}\0\0\0${String.fromCharCode(number)}`;
      return [...writer.add(parts.map((part) => [place(part), part.data])), ...writer.finish()];
    },
    read: (blocks) => eachBlock(decodeLogBlock)(blocks).flat(),
  },
  'a group of mutations': {
    values: fc.array(
      fc.record({
        type: fc.constantFrom(MutationType.Set, MutationType.ClearRange, MutationType.Add),
        key: bytes,
        value: bytes,
      }),
    ),
    write: (mutations) => [encodeGroup(mutations)],
    read: ([group]) => decodeGroup(group),
  },
  'a manifest': {
    values: fc.uniqueArray(
      fc.record({
        path: fc.nat().map((n) => rangePath(1, n, n, 'uid')),
        range: fc.record({ begin: bytes, end: bytes }),
      }),
      { selector: ({ path }) => path, minLength: 1, maxLength: 4 },
    ),
    write: (files) => [encodeManifest(files.map(({ path, range }) => ({ path, ...range, size: 1, version: 1 }))).data],
    read: ([data]) => decodeManifest(data),
  },
};

describe.each(Object.entries(FORMATS))('%s', (_, { values, write, read }) => {
  test('round-trips', () => {
    fc.assert(
      fc.property(values, (value) => expect(read(write(value))).toEqual(value)),
      seeded(100),
    );
  });

  test('that is damaged is called so, or holds no more than its bytes can', () => {
    const property = fc.property(values, fc.nat(), damage, (value, which, spoil) => {
      const blocks = write(value).map((block, i, all) => (i === which % all.length ? spoil(block) : block));
      const found = parsedOrRefused(() => read(blocks), Damaged) ?? [];
      expect(found.length * 4).toBeLessThanOrEqual(Buffer.concat(blocks).length);
    });
    fc.assert(property, seeded());
  });
});

test('a manifest of any JSON is called damaged, or lists paths', () => {
  const odd = fc.oneof(fc.jsonValue(), fc.constant({ toString: 1 }));
  const property = fc.property(fc.oneof(odd, fc.array(odd)), odd, (files, keyRanges) => {
    const data = Buffer.from(JSON.stringify({ files, keyRanges }));
    for (const { path } of parsedOrRefused(() => decodeManifest(data), Damaged) ?? [])
      expect(typeof path).toBe('string');
  });
  fc.assert(property, seeded());
});

describe('file names', () => {
  const numbersIn = (path) =>
    [asRangeFiles, asLogFiles, asManifestFiles].flatMap((parse) =>
      parse([{ path, size: 0 }]).map(({ path: _path, size: _size, ...numbers }) => numbers),
    );

  test('round-trip', () => {
    const property = fc.property(version, version, fc.nat(), (begin, end, count) => {
      expect(numbersIn(rangePath(begin, count, end, 'uid'))).toEqual([{ version: end, blockSize: BLOCK_BYTES }]);
      expect(numbersIn(logPath(begin, end, 'uid'))).toEqual([{ begin, end, blockSize: BLOCK_BYTES }]);
      expect(numbersIn(manifestPath(begin, end, count))).toEqual([{ begin, end, totalBytes: count }]);
    });
    fc.assert(property, seeded(100));
  });

  test('of any other form are passed over, as are those with a number that cannot be counted with', () => {
    const check = (path) => expect(numbersIn(path).flatMap(Object.values).every(Number.isSafeInteger)).toBe(true);
    const fields = fc.array(fc.oneof(textFrom('1', '0', '-', '/'), fc.constantFrom('7', '9'.repeat(20))), {
      minLength: 3,
      maxLength: 4,
    });
    const property = fc.property(fc.constantFrom('range', 'log', 'snapshot'), fields, (kind, all) =>
      check(`a/${kind},${all}`),
    );
    fc.assert(property, seeded(500));
    for (const path of longRuns(['1', '/log,1', ',1'], [(run) => `a/log,${run}!`, (run) => `a/log,1,2,u,${run}`]))
      check(path);
  });
});
