import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { longRuns, seeded, textFrom } from '../protocol/testing/properties.js';
import { fromBuffer } from '../runtime/bytes.js';
import { formatTokens, parseLine, printable } from './tokens.js';

test.each([
  ['  get\ta  ', [['get', 'a']]],
  ['a b;; c;', [['a', 'b'], ['c']]],
  ['set "a b;c" ""', [['set', 'a b;c', '']]],
  ['set a"b c"d e\\ f', [['set', 'ab cd', 'e f']]],
  [String.raw`\x00\xFe \"\\\;`, [['\0\xfe', '"\\;']]],
  [String.raw`\x20\x3b\x22\x5c`, [[' ;"\\']]],
  ['é', [['\xc3\xa9']]],
  ['', []],
])('%s is read', (line, commands) => {
  expect(parseLine(line)).toEqual(commands.map((tokens) => ({ tokens })));
});

test.each([
  ['a; get "b; c', ['get', 'b; c'], 'unterminated quote'],
  ['a; get \\x0; c', ['get'], 'malformed escape sequence'],
  ['a; get \\n', ['get'], 'malformed escape sequence'],
  ['a; get \\', ['get'], 'malformed escape sequence'],
])('%s is refused from its second command on', (line, tokens, problem) => {
  expect(parseLine(line)).toEqual([{ tokens: ['a'] }, { tokens, problem }]);
});

test('echoed commands can be typed again', () => {
  const token = fc.uint8Array({ minLength: 1 }).map((bytes) => fromBuffer(Buffer.from(bytes)));
  const property = fc.property(fc.array(fc.array(token, { minLength: 1 })), (commands) => {
    expect(parseLine(commands.map(formatTokens).join(';'))).toEqual(commands.map((tokens) => ({ tokens })));
  });
  fc.assert(property, seeded());
});

test('any line gives no more bytes than it has, and nothing after a problem', () => {
  const check = (line) => {
    const statements = parseLine(line);
    const bytes = statements.flatMap(({ tokens }) => tokens).join('');
    expect(bytes).not.toMatch(/[\u0100-\uffff]/);
    expect(bytes.length).toBeLessThanOrEqual(Buffer.byteLength(line));
    expect(statements.slice(0, -1).some(({ problem }) => problem)).toBe(false);
  };
  fc.assert(fc.property(textFrom('a', ' ', ';', '"', '\\', '\\x', '4f', '\n'), check), seeded(500));
  for (const line of longRuns(['"', '\\x41', 'a;'])) check(line);
});

test('values are shown with spaces and quotes, but no control bytes', () => {
  expect(printable('a "b"\\\n\x7f\xff')).toBe(String.raw`a "b"\\\x0a\x7f\xff`);
});
