import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { TlsFault } from './faults.js';
import { FIELDS, meets, parsePeerRules } from './peer-rules.js';

const SEEDED = { seed: 4514, numRuns: 500 };
const PREFIXES = { subject: ['', 'S.', 'Subject.'], issuer: ['I.', 'Issuer.'], root: ['R.', 'Root.'] };

const byte = fc.oneof(fc.constantFrom(...' "#+,;<=>|\\aZ0'), fc.nat(255).map(String.fromCharCode));
const condition = fc
  .record({
    party: fc.constantFrom(...Object.keys(PREFIXES)),
    field: fc.constantFrom(...FIELDS),
    operator: fc.constantFrom('=', '>=', '<='),
    value: fc.string({ unit: byte, minLength: 1 }),
  })
  .map((each) => ({ ...each, value: (each.field === 'subjectAltName' ? 'URI:' : '') + each.value }));
const rule = fc.record({ checkValid: fc.boolean(), checkUnexpired: fc.boolean(), conditions: fc.array(condition) });

function spell({ checkValid, checkUnexpired, conditions }, style: number) {
  const escape = (character) =>
    style % 2 && ' "#+,;<=>|\\'.includes(character)
      ? `\\${character}`
      : `\\${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const terms = conditions.map(({ party, field, operator, value }) => {
    return PREFIXES[party][style % PREFIXES[party].length] + field + operator + value.replace(/\W/g, escape);
  });
  return [`Check.Valid=${+checkValid}`, ...terms, ...(checkUnexpired ? [] : ['Check.Unexpired=0'])].join();
}

test('any rules come back from any of their spellings', () => {
  const roundTrip = (rules, style) =>
    expect(parsePeerRules(rules.map((each) => spell(each, style)).join('|'))).toEqual(rules);
  fc.assert(fc.property(fc.array(rule, { minLength: 1, maxLength: 3 }), fc.nat(5), roundTrip), SEEDED);
});

test('other text is refused with a fault, and never waives a check that it does not name', () => {
  const piece = fc.oneof(
    byte,
    fc.constantFrom('CN=a', 'I.', 'O', '>=', 'Check.Valid=', 'Check.Unexpired=', '1', ',', '|'),
  );
  const outcomes = new Set();
  const judge = (text) => {
    let rules;
    try {
      rules = parsePeerRules(text);
    } catch (error) {
      outcomes.add('refused');
      return expect(error).toBeInstanceOf(TlsFault);
    }
    outcomes.add('read');
    for (const { checkValid, checkUnexpired, conditions } of rules) {
      expect(checkValid || text.includes('Check.Valid=0')).toBe(true);
      expect(checkUnexpired || text.includes('Check.Unexpired=0')).toBe(true);
      expect(conditions.length > 0 || text.includes('Check.')).toBe(true);
    }
  };
  fc.assert(fc.property(fc.string({ unit: piece, maxLength: 6 }), judge), { ...SEEDED, numRuns: 3000 });
  expect(outcomes.size).toBe(2);
  for (const unit of ['\\', ',', '|', 'a', ' ', 'a.'])
    expect(() => parsePeerRules(`${unit.repeat(200_000)};`)).toThrow(TlsFault);
});

test.each([
  ['CN=a|', 'a condition is FIELD=VALUE'],
  ['CN=a,,O=b', 'a condition is FIELD=VALUE'],
  ['CN=a, O=b', 'a condition is FIELD=VALUE'],
  ['CN=', 'the value is empty'],
  ['CN=#0403', 'needs a backslash'],
  ['CN=a ', 'needs a backslash'],
  ['CN=a+O=b', 'needs a backslash'],
  ['CN=a\\', 'needs a backslash'],
  ['CN=\\4g', 'needs a backslash'],
  ['cn=a', 'the fields are CN'],
  ['X.CN=a', 'before a field comes one of S'],
  ['Check.Valid=2', 'each =0 or =1'],
  ['Check.Valid>=0', 'each =0 or =1'],
  ['subjectAltName=example.test', 'a name follows DNS:'],
  ['subjectAltName<=DNS:', 'a name follows DNS:'],
])('%j is refused', (text, cause) => {
  expect(() => parsePeerRules(text)).toThrow(cause);
});

test.each([
  ['O=Acme Inc.,', ['Acme Inc.'], true],
  ['O=Acme', ['Acme Inc.'], false],
  ['O>=Acme', ['Acme Inc.'], true],
  ['O<=Acme', ['Acme Inc.'], false],
  ['O=\\c3\\a9é', ['\xc3\xa9\xc3\xa9'], true],
  ['OU=a', ['a', 'b'], false],
  ['OU=a', [], false],
  ['subjectAltName<=DNS:.test', ['IP:10.0.0.1', 'DNS:a.test'], true],
  ['subjectAltName<=DNS:.test', ['EMAIL:me@a.test'], false],
  ['subjectAltName<=DNS:S:a', ['DNS:a'], false],
])('%s on %j is %s', (text, values, verdict) => {
  expect(meets(parsePeerRules(text)[0].conditions[0], values)).toBe(verdict);
});
