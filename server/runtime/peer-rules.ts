// FoundationDB's language for `--tls_verify_peers`. Whatever is not plainly understood is refused.
import { type Bytes, fromText, toText } from './bytes.js';
import { TlsFault } from './faults.js';

export const FIELDS = ['CN', 'C', 'L', 'ST', 'O', 'OU', 'UID', 'DC', 'subjectAltName'] as const;
export type Field = (typeof FIELDS)[number];
export type Party = 'subject' | 'issuer' | 'root';

export interface Condition {
  readonly party: Party;
  readonly field: Field;
  /** `>=` asks for a prefix and `<=` for a suffix. */
  readonly operator: '=' | '>=' | '<=';
  readonly value: Bytes;
}

/** A peer must meet all of one rule. */
export interface Rule {
  readonly checkValid: boolean;
  readonly checkUnexpired: boolean;
  readonly conditions: readonly Condition[];
}

const PARTIES = new Map<string, Party>([
  ['S', 'subject'],
  ['Subject', 'subject'],
  ['I', 'issuer'],
  ['Issuer', 'issuer'],
  ['R', 'root'],
  ['Root', 'root'],
]);
const NAME_KIND = /^(DNS|URI|IP|EMAIL):(?=[^])/;

export function parsePeerRules(text: string): Rule[] {
  return splitAt('|', fromText(text)).map((rule) => {
    const terms = splitAt(',', rule);
    if (terms.length > 1 && terms.at(-1) === '') terms.pop();
    const checks = { checkValid: true, checkUnexpired: true };
    const conditions = terms.flatMap((term) => {
      if (!term.startsWith('Check.')) return parseCondition(term);
      const [, name, digit] = /^Check\.(Valid|Unexpired)=([01])$/.exec(term) ?? [];
      if (!name) throw invalid(term, 'the checks are Check.Valid and Check.Unexpired, each =0 or =1');
      checks[`check${name as 'Valid' | 'Unexpired'}`] = digit === '1';
      return [];
    });
    return { ...checks, conditions };
  });
}

function invalid(term: Bytes, why: string): TlsFault {
  return new TlsFault(`The peer rules cannot hold ${JSON.stringify(toText(term.slice(0, 200)))}: ${why}`);
}

function splitAt(separator: string, text: Bytes): Bytes[] {
  const parts = [];
  let start = 0;
  for (let i = 0; i < text.length; i++) {
    if (text[i] === '\\') i++;
    else if (text[i] === separator) parts.push(text.slice(start, (start = i + 1) - 1));
  }
  return [...parts, text.slice(start)];
}

function parseCondition(term: Bytes): Condition {
  const [head, prefix = 'S', name, operator] = /^(?:(\w+)\.)?(\w+)([<>]?=)/.exec(term) ?? [];
  if (!head) throw invalid(term, 'a condition is FIELD=VALUE, FIELD>=PREFIX or FIELD<=SUFFIX');
  const party = PARTIES.get(prefix);
  if (!party) throw invalid(term, `before a field comes one of ${[...PARTIES.keys()].join(', ')}`);
  const field = FIELDS.find((known) => known === name);
  if (!field) throw invalid(term, `the fields are ${FIELDS.join(', ')}`);
  const spelled = term.slice(head.length);
  if (spelled === '') throw invalid(term, 'the value is empty');
  // As in RFC 4514: these need a backslash, and so do # at the start and a space at either end.
  const value = spelled.replace(/\\([ "#+,;<=>|\\])|\\([\da-f]{2})|["+;<>\\\0]|^[# ]| $/gi, (found, plain, hex) => {
    if (!plain && !hex) throw invalid(term, `${JSON.stringify(found)} needs a backslash before it there`);
    return (plain as string | undefined) ?? String.fromCharCode(parseInt(hex as string, 16));
  });
  if (field === 'subjectAltName' && !NAME_KIND.test(value)) {
    throw invalid(term, 'a name follows DNS:, URI:, IP: or EMAIL:');
  }
  return { party, field, operator: operator as Condition['operator'], value };
}

/** `values` are all that the certificate has for the field, and alternative names begin with their kind. */
export function meets({ field, operator, value }: Condition, values: readonly Bytes[]): boolean {
  // A name that has the field twice could pass for either of two parties.
  if (field !== 'subjectAltName' && values.length !== 1) return false;
  const kind = field === 'subjectAltName' ? NAME_KIND.exec(value)![0] : '';
  return values.some((actual) => {
    if (operator === '=') return actual === value;
    if (operator === '>=') return actual.startsWith(value);
    return actual.startsWith(kind) && actual.slice(kind.length).endsWith(value.slice(kind.length));
  });
}
