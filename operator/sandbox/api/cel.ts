import { Environment } from '@marcbachmann/cel-js';
import { messageOf } from '../../kube/client.js';
import { childPath, childSchema, type Rule, type Schema } from '../../manifests/schema.js';
import { invalidValue, type FieldError } from './errors.js';
import { isFields, type Fields } from './objects.js';

const environment = new Environment({ enableOptionalTypes: true })
  .registerVariable('self', 'dyn')
  .registerVariable('oldSelf', 'dyn');

/** Runs the `x-kubernetes-validations` of a value that fits its schema. `old` is what stood in its place, if anything. */
export function ruleErrors(value: unknown, old: unknown, schema: Schema, path = ''): FieldError[] {
  if (value === null) return [];
  const errors = (schema['x-kubernetes-validations'] ?? []).flatMap((rule) => {
    if (old === undefined && /\boldSelf\b/.test(rule.rule)) return [];
    const why = brokenBecause(rule, { self: typed(value, schema), oldSelf: typed(old ?? null, schema) });
    const field = `${path}${rule.fieldPath ?? ''}`.replace(/^\./, '') || '<nil>';
    return why === undefined ? [] : [invalidValue(field, value, why)];
  });

  if (Array.isArray(value) && schema.items) {
    const keys = schema['x-kubernetes-list-map-keys'];
    const oldItems = keys && Array.isArray(old) ? (old as Fields[]) : [];
    for (const [index, item] of (value as Fields[]).entries()) {
      const oldItem = oldItems.find((candidate) => keys?.every((key) => candidate[key] === item[key]));
      errors.push(...ruleErrors(item, oldItem, schema.items, `${path}[${index}]`));
    }
  } else if (isFields(value)) {
    for (const [key, child] of Object.entries(value)) {
      const rules = childSchema(schema, key);
      if (rules) errors.push(...ruleErrors(child, isFields(old) ? old[key] : undefined, rules, childPath(path, key)));
    }
  }
  return errors;
}

function brokenBecause({ rule, message, messageExpression }: Rule, variables: Fields): string | undefined {
  try {
    if (environment.evaluate(rule, variables) === true) return undefined;
    if (messageExpression) return String(environment.evaluate(messageExpression, variables));
    return message ?? `failed rule: ${rule}`;
  } catch (error) {
    return `${messageOf(error).split('\n')[0]} evaluating rule: ${message ?? rule}`;
  }
}

/** CEL tells integers from doubles, and takes a bigint for an integer. */
function typed(value: unknown, schema: Schema = {}): unknown {
  if (Number.isInteger(value) && schema.type !== 'number') return BigInt(value as number);
  if (Array.isArray(value)) return value.map((item) => typed(item, schema.items));
  if (!isFields(value)) return value;
  return new Map(Object.entries(value).map(([key, child]) => [key, typed(child, childSchema(schema, key))]));
}
