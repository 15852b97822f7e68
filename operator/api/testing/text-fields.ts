/** Finds every field of a schema that takes text, and makes specs that set one of them. */
import * as z from 'zod';

/** For each field one of these must be valid. Add to them when a new field takes none. */
const SAMPLES = [
  'foundationdb',
  'key@store',
  'knob_a=1',
  'header=x-a:1',
  '7.3.69',
  '60d',
  '0 * * * *',
  'db:id@db-log-1.db.ns.svc.cluster.local:4501',
  '2030-01-01T00:00:00Z',
  'a'.repeat(32),
  'S.CN=a',
];

export const samplesFor = (schema: z.ZodType): string[] => SAMPLES.filter((text) => schema.safeParse(text).success);

/** The least value that the schema takes. */
function least(schema) {
  if (schema instanceof z.ZodArray) return [];
  if (schema instanceof z.ZodString) return samplesFor(schema)[0];
  const needed = Object.entries(schema.shape ?? {}).filter(([, field]) => !(field instanceof z.ZodOptional));
  return Object.fromEntries(needed.map(([name, field]) => [name, least(field)]));
}

export interface TextField {
  readonly path: string;
  readonly schema: z.ZodType;
  /** A copy of `base` with the text in this field. */
  set(base: unknown, text: string): unknown;
}

export function* textFields(schema, path = 'spec'): Generator<TextField> {
  function* below(child, step: string | number, shown: string) {
    for (const field of textFields(child, path + shown)) {
      const set = (base = least(schema), text) =>
        Object.assign(structuredClone(base), { [step]: field.set(base[step], text) });
      yield { ...field, set };
    }
  }
  if (schema instanceof z.ZodString) yield { path, schema, set: (_base, text) => text };
  else if (schema instanceof z.ZodOptional) yield* textFields(schema.unwrap(), path);
  else if (schema instanceof z.ZodUnion) for (const option of schema.options) yield* textFields(option, path);
  else if (schema instanceof z.ZodArray) yield* below(schema.element, 0, '[]');
  else if (schema instanceof z.ZodRecord) yield* below(schema.valueType, 'general', '.*');
  else if (schema instanceof z.ZodObject) {
    for (const [name, child] of Object.entries(schema.shape)) yield* below(child, name, `.${name}`);
  } else if (!['number', 'boolean', 'enum', 'literal'].includes(schema.def.type)) {
    throw new Error(`${path} is of the kind ${schema.def.type}, which may hold text`);
  }
}
