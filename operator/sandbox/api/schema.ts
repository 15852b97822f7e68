import { Ajv, type ErrorObject, type ValidateFunction } from 'ajv';
import { QUANTITY } from '../../kube/quantity.js';
import { childPath, type Schema } from '../../manifests/schema.js';
import { invalidValue, required, type FieldError } from './errors.js';
import type { Fields } from './objects.js';

const ajv = new Ajv({
  allErrors: true,
  verbose: true,
  strict: false,
  logger: false,
  validateSchema: false,
  unicodeRegExp: false,
  code: { optimize: false },
  formats: {
    quantity: QUANTITY,
    byte: (text: string) => /^[A-Za-z0-9+/\r\n]*={0,2}\s*$/.test(text),
    'date-time': (text: string) => /^\d{4}-\d\d-\d\dT/.test(text) && !Number.isNaN(Date.parse(text)),
  },
});
const validators = new WeakMap<Schema, ValidateFunction>();

export function schemaErrors(object: unknown, schema: Schema): FieldError[] {
  const validate = validators.get(schema) ?? ajv.compile(schema);
  validators.set(schema, validate);
  if (validate(object)) return [];
  // An `anyOf` that fails reports each of its branches too; the summary is enough.
  const errors = validate.errors!.filter(({ schemaPath }) => !/\/(anyOf|oneOf)\/\d+\//.test(schemaPath));
  return errors.map((error) => describe(error, pathOf(object, error.instancePath)));
}

function describe({ keyword, params, data, message, schema }: ErrorObject, field: string): FieldError {
  if (keyword === 'required') return required(childPath(field, String(params.missingProperty)));
  if (keyword === 'enum') {
    const supported = (schema as unknown[]).map((value) => JSON.stringify(value)).join(', ');
    const text = `Unsupported value: ${JSON.stringify(data)}: supported values: ${supported}`;
    return { field, reason: 'FieldValueNotSupported', message: text };
  }
  const wording: Record<string, string | undefined> = {
    type: `must be of type ${params.type}`,
    minimum: `should be greater than or equal to ${params.limit}`,
    maximum: `should be less than or equal to ${params.limit}`,
    pattern: `should match '${params.pattern}'`,
  };
  const types = keyword === 'anyOf' ? (schema as Schema[]).flatMap(({ type }) => type ?? []) : [];
  const why = types.length > 0 ? `must be of type ${types.join(',')}` : (wording[keyword] ?? message);
  return invalidValue(field, data, `${field} in body ${why}`);
}

/** Turns the JSON pointer `/a/0/b` into `a[0].b`. */
function pathOf(object: unknown, pointer: string): string {
  let path = '';
  for (const step of pointer.split('/').slice(1)) {
    const key = step.replaceAll('~1', '/').replaceAll('~0', '~');
    path = Array.isArray(object) ? `${path}[${key}]` : childPath(path, key);
    object = (object as Fields)[key];
  }
  return path;
}
