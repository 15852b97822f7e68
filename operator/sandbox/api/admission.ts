import { isDeepStrictEqual } from 'node:util';
import { normalize, type UnknownField } from '../../manifests/schema.js';
import { ruleErrors } from './cel.js';
import { ApiError, forbidden, invalid, invalidValue, required, type FieldError } from './errors.js';
import { apiVersionOf, type Kind } from './kind.js';
import { copyOf, fieldAt, isFields, type ApiObject } from './objects.js';
import { schemaErrors } from './schema.js';
import type { Store } from './store.js';

export interface Strictness {
  /** What an unknown field leads to. It is dropped unless this is `Strict`. */
  fieldValidation?: string;
  warn?: (warning: string) => void;
}

export class UnknownFieldsError extends ApiError {
  constructor(
    { kind, version }: Kind,
    readonly fields: UnknownField[],
  ) {
    const list = fields.map(({ field }) => `unknown field "${field}"`).join(', ');
    super(
      'BadRequest',
      `${kind} in version "${version}" cannot be handled as a ${kind}: strict decoding error: ${list}`,
    );
  }
}

/** Makes a request's body into an object of the kind: pruned and defaulted, but not yet validated. */
export function decode<T extends ApiObject>(kind: Kind<T>, body: unknown, strictness: Strictness): T {
  if (!isFields(body)) throw new ApiError('BadRequest', `the body of the request must be a ${kind.kind} object`);
  const header = { apiVersion: apiVersionOf(kind), kind: kind.kind };
  const object = { ...header, ...copyOf(body), metadata: copyOf(body.metadata ?? {}) } as T;
  if (object.apiVersion !== header.apiVersion || object.kind !== header.kind) {
    const given = `${object.apiVersion} ${object.kind}`;
    throw new ApiError('BadRequest', `the object is a ${given}, not a ${header.apiVersion} ${header.kind}`);
  }
  if (!isFields(object.metadata)) throw new ApiError('BadRequest', 'metadata must be an object');

  const unknown = normalize(object, kind.schema);
  if (unknown.length > 0 && strictness.fieldValidation === 'Strict') throw new UnknownFieldsError(kind, unknown);
  if (strictness.fieldValidation !== 'Ignore') {
    for (const { field } of unknown) strictness.warn?.(`unknown field "${field}"`);
  }
  return object;
}

/** Sets the kind's defaults and throws unless the object may be stored in place of `old`. */
export function admit<T extends ApiObject>(store: Store, kind: Kind<T>, object: T, old?: T): void {
  const check = (errorsOf: (candidate: T) => FieldError[]) => {
    let errors = errorsOf(object);
    // What was stored under an earlier schema must not block edits of other fields.
    if (old && errors.length > 0) {
      const tolerated = errorsOf(old).filter(({ field }) =>
        isDeepStrictEqual(fieldAt(old, field), fieldAt(object, field)),
      );
      errors = errors.filter((error) => !tolerated.some((earlier) => isDeepStrictEqual(earlier, error)));
    }
    if (errors.length > 0) throw invalid(kind, object.metadata.name ?? '', errors);
  };
  check((candidate) => schemaErrors(candidate, kind.schema));
  kind.prepare?.(object, old, store);
  check((candidate) => [
    ...metadataErrors(kind, candidate, old),
    ...(kind.validate?.(candidate, old) ?? []),
    ...ruleErrors(candidate, old, kind.schema),
  ]);
}

const NAMES = {
  subdomain: {
    pattern: /^(?=.{1,253}$)[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$/,
    rule: "a lowercase RFC 1123 subdomain must consist of at most 253 lower case alphanumeric characters, '-' or '.', and must start and end with an alphanumeric character",
  },
  label: {
    pattern: /^(?=.{1,63}$)[a-z0-9]([-a-z0-9]*[a-z0-9])?$/,
    rule: "a lowercase RFC 1123 label must consist of at most 63 lower case alphanumeric characters or '-', and must start and end with an alphanumeric character",
  },
  any: { pattern: /^(?!\.\.?$)[^/%]+$/, rule: "may not be '.' or '..', nor contain '/' or '%'" },
};

export function nameErrors(field: string, name: string | undefined, style: keyof typeof NAMES): FieldError[] {
  if (!name) return [required(field)];
  return NAMES[style].pattern.test(name) ? [] : [invalidValue(field, name, NAMES[style].rule)];
}

const LABEL_VALUE = /^(?=.{0,63}$)([A-Za-z0-9]([-\w.]*[A-Za-z0-9])?)?$/;
const LABEL_KEY = /^([a-z0-9]([-a-z0-9.]*[a-z0-9])?\/)?(?=.{1,63}$)[A-Za-z0-9]([-\w.]*[A-Za-z0-9])?$/;
const LABEL_RULE =
  "must be at most 63 alphanumeric characters, '-', '_' or '.', and start and end with an alphanumeric character";

function metadataErrors(kind: Kind, { metadata }: ApiObject, old?: ApiObject): FieldError[] {
  const errors = nameErrors('metadata.name', metadata.name, kind.names ?? 'subdomain');
  const mismatches = (field: string, texts: string[], pattern: RegExp) =>
    texts.filter((text) => !pattern.test(text)).map((text) => invalidValue(field, text, LABEL_RULE));
  errors.push(
    ...mismatches('metadata.labels', Object.keys(metadata.labels ?? {}), LABEL_KEY),
    ...mismatches('metadata.labels', Object.values(metadata.labels ?? {}), LABEL_VALUE),
    ...mismatches('metadata.annotations', Object.keys(metadata.annotations ?? {}), LABEL_KEY),
  );
  for (const owner of metadata.ownerReferences ?? []) {
    const missing = (['apiVersion', 'kind', 'name', 'uid'] as const).filter((field) => !owner[field]);
    errors.push(...missing.map((field) => required(`metadata.ownerReferences.${field}`)));
  }
  if (old?.metadata.deletionTimestamp && metadata.finalizers?.some((it) => !old.metadata.finalizers?.includes(it))) {
    errors.push(forbidden('metadata.finalizers', 'no new finalizers can be added if the object is being deleted'));
  }
  return errors;
}
