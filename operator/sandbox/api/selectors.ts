import { ApiError } from './errors.js';
import type { Kind } from './kind.js';
import { fieldAt, type ApiObject } from './objects.js';

export type Selector = (object: ApiObject) => boolean;

const LABEL_TERM = /^(!?)\s*([\w./-]+)(?:\s*(==|=|!=)\s*([\w.-]*)|\s+(in|notin)\s*\(([\w\s.,-]*)\))?$/;
const FIELD_TERM = /^([\w.]+)(==|=|!=)(.*)$/;

/** The test that the `labelSelector` and `fieldSelector` of a request describe. */
export function parseSelectors(kind: Kind, query: URLSearchParams): Selector {
  const terms = (name: string) => (query.get(name) || undefined)?.split(/,(?![^(]*\))/).map((it) => it.trim()) ?? [];
  const tests = [...terms('labelSelector').map(labelTest), ...terms('fieldSelector').map((it) => fieldTest(kind, it))];
  return (object) => tests.every((test) => test(object));
}

function labelTest(term: string): Selector {
  const [, not, key, comparison, value, membership, set] = LABEL_TERM.exec(term) ?? [];
  const values = value === undefined ? set?.split(',').map((it) => it.trim()) : [value];
  if (!key || (not && values)) throw new ApiError('BadRequest', `unable to parse requirement: "${term}"`);
  const negated = not === '!' || comparison === '!=' || membership === 'notin';
  return ({ metadata: { labels = {} } }) =>
    negated !== (Object.hasOwn(labels, key) && (values?.includes(labels[key]!) ?? true));
}

function fieldTest(kind: Kind, term: string): Selector {
  const [, field, comparison, value] = FIELD_TERM.exec(term) ?? [];
  if (!field) throw new ApiError('BadRequest', `invalid selector: '${term}'`);
  if (!['metadata.name', 'metadata.namespace', ...(kind.selectable ?? [])].includes(field)) {
    throw new ApiError('BadRequest', `field label not supported: ${field}`);
  }
  return (object) => (comparison === '!=') !== (String(fieldAt(object, field) ?? '') === value);
}
