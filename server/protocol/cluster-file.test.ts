import { expect, test } from '@jest/globals';
import { formatClusterFile, parseConnectionString } from './cluster-file.js';
import { parseClusterFile } from './locator.js';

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
