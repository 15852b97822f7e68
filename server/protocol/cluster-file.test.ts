import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { formatClusterFile, parseConnectionString } from './cluster-file.js';
import { FdbError } from './errors.js';
import { parseClusterFile } from './locator.js';
import { damage, longRuns, parsedOrRefused, seeded, textFrom } from './testing/properties.js';

const TEXT = '# made by hand\n my_db:Ab12@127.0.0.1:4500, [0:0::1]:4500:tls,\n  Log-1.Example.svc:4501 # the last\n';
const PARSED = {
  description: 'my_db',
  id: 'Ab12',
  coordinators: ['127.0.0.1:4500', '[::1]:4500:tls', 'log-1.example.svc:4501'],
};

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['a byte-order mark and CRLF', Buffer.from(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`)],
  ['bare CR', Buffer.from(TEXT.replaceAll('\n', '\r'))],
  ['UTF-16LE', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['UTF-16BE without a mark', Buffer.from(TEXT, 'utf16le').swap16()],
  ['our own spelling', Buffer.from(formatClusterFile(PARSED))],
])('reads a file in %s', (_, data) => {
  expect(parseClusterFile('f', data)).toEqual(PARSED);
});

test.each([
  ['a:b', 'expected exactly one'],
  ['a:b@h:1\na:b@h:2', 'expected exactly one'],
  ['a-b:c@h:1', 'the description "a-b"'],
  ['a:b_c@h:1', 'the id "b_c"'],
  ['a:b@h', 'the coordinator "h" is not host:port'],
  ['a:b@h:65536', 'is not host:port'],
  ['a:b@1.2.3.256:1', 'is not host:port'],
  ['a:b@h:1,', 'is not host:port'],
  ['a:b@[::1]:1,[0::1]:1', '[::1]:1 is listed twice'],
])('refuses %j', (text, cause) => {
  expect(() => parseConnectionString(text)).toThrow(cause);
});

const host = fc.oneof(
  fc.ipV4(),
  fc.ipV6().map((ip) => new URL(`ws://[${ip}]`).hostname),
  fc.stringMatching(/^[a-z][a-z0-9.-]{0,20}$/),
);
const connection = fc.record({
  description: fc.stringMatching(/^\w{1,20}$/),
  id: fc.stringMatching(/^[A-Za-z0-9]{1,32}$/),
  coordinators: fc.uniqueArray(
    fc
      .tuple(host, fc.integer({ min: 1, max: 65_535 }), fc.constantFrom('', ':tls'))
      .map(([h, p, tls]) => `${h}:${p}${tls}`),
    { minLength: 1, maxLength: 5 },
  ),
});
const read = (data) => parsedOrRefused(() => parseClusterFile('f', Buffer.from(data)), FdbError);

test('a connection string round-trips', () => {
  fc.assert(
    fc.property(connection, (given) => expect(read(formatClusterFile(given))).toEqual(given)),
    seeded(),
  );
});

test('any other file is refused with a code, or read as something that round-trips', () => {
  const damaged = fc.tuple(connection, damage).map(([given, spoil]) => spoil(Buffer.from(formatClusterFile(given))));
  const pieces = textFrom('a:b@', 'h', '1.2.3.4', '[::1]', ':', ':1', ':tls', '(fromHostname)', ',', '#', '\n', ' ');
  const property = fc.property(fc.oneof(damaged, pieces), (data) => {
    const found = read(data);
    if (found) expect(read(formatClusterFile(found))).toEqual(found);
  });
  fc.assert(property, seeded(500));
  for (const text of longRuns(
    ['a', ':', '1.', ' ', '['],
    [(run) => `${run}!`, (run) => `a:b@${run}!`, (run) => `a:b@[${run}]:1`],
  )) {
    expect(read(text)).toBeUndefined();
  }
});
