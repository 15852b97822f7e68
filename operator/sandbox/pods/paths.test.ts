import { expect, test } from '@jest/globals';
import { pathMapper } from './paths.js';

const toHost = pathMapper(
  new Map(Object.entries({ '/tmp/box': '/tmp/box', '/tmp': '/tmp/box/t', '/var/a': '/A', '/var/a/b': '/B' })),
);

test.each([
  ['cat /var/a/x "/var/a/b/y" --dir=/var/a', 'cat /A/x "/B/y" --dir=/A'],
  ['file:///var/a/x ${DIR:-/var/a}', 'file:///A/x ${DIR:-/A}'],
  ['/tmp/x', '/tmp/box/t/x'],
])('%s is rewritten', (text, expected) => {
  expect(toHost(text)).toBe(expected);
});

test.each(['/var/abc', '/var/a.old', '/x/var/a', './tmp', '$A/tmp', '${A}/tmp', '"$A"/tmp', '/tmp/box/t/x'])(
  '%s stays',
  (text) => {
    expect(toHost(text)).toBe(text);
  },
);
