import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { damage, longRuns, parsedOrRefused, seeded } from '../protocol/testing/properties.js';
import { ConfError, parseConf } from './conf.js';
import { readPlan } from './programs.js';

const value = fc.string({ unit: 'grapheme' }).filter((text) => !/["\ufffd]/.test(text));
const sections = fc.dictionary(
  fc.stringMatching(/^[a-z]{1,6}(\.\d{1,4})?$/),
  fc.dictionary(fc.stringMatching(/^[a-z][a-z0-9_]{0,8}$/), value, { maxKeys: 4, noNullPrototype: true }),
  { maxKeys: 4, noNullPrototype: true },
);

const format = (given, ending = '\n') =>
  Object.entries(given)
    .flatMap(([name, settings]) => [
      `[${name}] ; a comment`,
      ...Object.entries(settings).map(([key, text]) => ` ${key} = "${text}" # another`),
    ])
    .join(ending);

test('any values round-trip in quotes, in either encoding and with any line ending', () => {
  const encoding = fc.constantFrom('utf8', 'utf16le');
  const property = fc.property(sections, encoding, fc.constantFrom('\n', '\r\n'), (given, encoding, ending) => {
    const read = [...parseConf(Buffer.from(`\ufeff${format(given, ending)}`, encoding))].map(([name, { settings }]) => [
      name,
      Object.fromEntries([...settings].map(([key, { value }]) => [key, value])),
    ]);
    expect(Object.fromEntries(read)).toEqual(given);
  });
  fc.assert(property, seeded(100));
});

test('any other file is refused with its line, or gives commands that can be started', () => {
  const check = (data) => {
    const programs = parsedOrRefused(() => readPlan(Buffer.from(data)), ConfError)?.programs ?? [];
    for (const [, { launch }] of programs) expect(launch.command.join(' ')).not.toMatch(/[\0\n]/);
  };
  const whole = (given) => Buffer.from(`[general]\ncommand = /bin/true\n${format(given)}`);
  fc.assert(
    fc.property(sections, damage, (given, spoil) => check(spoil(whole(given)))),
    seeded(),
  );
  const frames = [(run) => run, (run) => `[${run}`, (run) => `[a]${run}x`, (run) => `[a.1]\ncommand = x${run}x`];
  for (const text of longRuns(['a', ' ', '"', '" '], frames)) check(text);
});
