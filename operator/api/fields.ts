/** What a schema can say about a field beyond its type: rules for the API server, and how far this release honours it. */
import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';

export const GROUP = 'apps.foundationdb.org';
export const VERSION = 'v1beta2';

/** Something to correct in a resource. */
export interface Problem {
  readonly path: string;
  readonly message: string;
}

interface Rule<T> {
  /** In CEL, for the API server. */
  readonly rule: string;
  readonly message: string;
  /** The field to blame, below the one that carries the rule. */
  readonly path?: readonly string[];
  /** The same rule for the operator. A rule about `oldSelf` has none. */
  readonly holds?: (value: T) => boolean;
}

export function withRules<S extends z.ZodType>(schema: S, ...rules: Rule<z.output<S>>[]): S {
  let checked = schema;
  for (const { holds, message, path = [] } of rules) {
    if (holds) checked = checked.refine(holds, { message, path: [...path] });
  }
  const validations = rules.map(({ rule, message, path }) => ({
    rule,
    message,
    ...(path && { fieldPath: `.${path.join('.')}` }),
  }));
  return checked.meta({ 'x-kubernetes-validations': validations });
}

export function exactlyOneOf<T>(...names: (keyof T & string)[]): Rule<T> {
  return {
    rule: `${names.map((name) => `(has(self.${name}) ? 1 : 0)`).join(' + ')} == 1`,
    message: `give exactly one of ${names.join(', ')}`,
    holds: (value) => names.filter((name) => value[name] !== undefined).length === 1,
  };
}

export function unchanging(name: string): Rule<unknown> {
  return {
    rule: `has(self.${name}) ? has(oldSelf.${name}) && self.${name} == oldSelf.${name} : !has(oldSelf.${name})`,
    path: [name],
    message: 'it cannot change; make a new resource',
  };
}

interface Gap {
  readonly blocking: boolean;
  /** Values that ask for what happens anyway. */
  readonly harmless: readonly unknown[];
}

/** What a description says of a field that is not acted on. */
export const REMARKS = {
  'not needed': 'Accepted and not needed:',
  ignored: 'Not supported: it is named in the FullySupported condition.',
  blocking: 'Not supported: while it is set, the operator changes nothing.',
};

const gaps = new WeakMap<z.core.$ZodType, Gap>();
const EMPTY = [false, 0, '', [], {}];

export function field<S extends z.ZodType>(schema: S, description: string): z.ZodOptional<S> {
  return schema.optional().describe(description);
}

/** A field of the official operator whose purpose does not arise here. */
export function unneeded<S extends z.ZodType>(schema: S, why: string): z.ZodOptional<S> {
  return field(schema, `${REMARKS['not needed']} ${why}`);
}

/** A field that this release does not act on. The cluster runs without it. */
export function ignored<S extends z.ZodType>(schema: S, purpose: string, harmless: unknown[] = EMPTY) {
  const result = field(schema, `${purpose} ${REMARKS.ignored}`);
  gaps.set(result, { blocking: false, harmless });
  return result;
}

/** A field that this release does not act on, where carrying on without it could cost data or security. */
export function blocking<S extends z.ZodType>(schema: S, purpose: string, harmless: unknown[] = EMPTY) {
  const result = field(schema, `${purpose} ${REMARKS.blocking}`);
  gaps.set(result, { blocking: true, harmless });
  return result;
}

export interface UnsupportedField {
  readonly path: string;
  readonly blocking: boolean;
}

/** Lists the `ignored` and `blocking` fields that `value` sets. */
export function unsupportedFields(schema: z.core.$ZodType, value: unknown, path: string): UnsupportedField[] {
  if (value === undefined) return [];
  const gap = gaps.get(schema);
  if (gap) return gap.harmless.some((each) => isDeepStrictEqual(each, value)) ? [] : [{ path, blocking: gap.blocking }];
  if (schema instanceof z.ZodOptional) return unsupportedFields(schema.unwrap(), value, path);
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, child]) => {
    if (schema instanceof z.ZodRecord) return unsupportedFields(schema.valueType, child, `${path}.${key}`);
    const known = schema instanceof z.ZodObject && Object.hasOwn(schema.shape, key);
    return known ? unsupportedFields(schema.shape[key], child, `${path}.${key}`) : [];
  });
}

export function problemsOf(error: z.ZodError): Problem[] {
  return error.issues.map(({ path, message }) => ({ path: z.core.toDotPath(path), message }));
}

export const stringMap = z.record(z.string(), z.string());

/** An object that the API server stores as it is given. */
export const anyObject = z.looseObject({});

export const time = z.string().meta({ format: 'date-time' });

const condition = z.object({
  type: z.string().describe('What the condition is about.'),
  status: z.enum(['True', 'False', 'Unknown']).describe('Whether it holds.'),
  reason: z.string().describe('The cause, in one word.'),
  message: z.string().describe('The cause, for a person.'),
  lastTransitionTime: time.describe('When the status last changed.'),
  observedGeneration: field(z.int(), 'The generation of the spec that it was judged against.'),
});

export type Condition = z.infer<typeof condition>;

/** The fields of every resource's status. */
export function commonStatus(conditionTypes: string) {
  return {
    observedGeneration: field(z.int(), 'The generation of the spec that this status describes.'),
    conditions: field(
      z.array(condition).meta({ 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': ['type'] }),
      conditionTypes,
    ),
  };
}
