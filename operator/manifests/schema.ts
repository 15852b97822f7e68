import { copyOf, isFields } from './json.js';

export interface Rule {
  rule: string;
  message?: string;
  messageExpression?: string;
  fieldPath?: string;
}

/** The part of a structural schema that is needed to find unknown fields, defaults and rules. */
export interface Schema {
  type?: string;
  format?: string;
  pattern?: string;
  anyOf?: Schema[];
  nullable?: boolean;
  default?: unknown;
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema;
  'x-kubernetes-preserve-unknown-fields'?: boolean;
  'x-kubernetes-list-map-keys'?: string[];
  'x-kubernetes-validations'?: Rule[];
  /** Built-in kinds do not keep empty lists and maps. */
  'x-omit-empty'?: boolean;
}

type Model = { attributeTypeMap: { baseName: string; type: string; format: string }[] };

const QUANTITY_FIELDS = new Set(['limits', 'requests', 'capacity', 'overhead', 'sizeLimit', 'divisor']);
const OPEN: Schema = { 'x-kubernetes-preserve-unknown-fields': true };

const models = new Map<string, Promise<Schema>>();

/** The schema of a built-in type, such as `V1Pod`, from the field lists of the Kubernetes client. */
export function fromModel(name: string): Promise<Schema> {
  if (!models.has(name)) models.set(name, loadModel(name));
  return models.get(name)!;
}

/** One file at a time, since few of the library's models are needed. */
async function loadModel(name: string): Promise<Schema> {
  const module: Record<string, Model> = await import(`@kubernetes/client-node/dist/gen/models/${name}.js`);
  const properties = module[name]!.attributeTypeMap.map(async (it) => [
    it.baseName,
    await fromType(it.type, it.baseName, it.format),
  ]);
  return { type: 'object', properties: Object.fromEntries(await Promise.all(properties)) };
}

async function fromType(type: string, field: string, format: string): Promise<Schema> {
  const item = /^Array<(.*)>$/.exec(type)?.[1];
  if (item) return { type: 'array', items: await fromType(item, field, format), 'x-omit-empty': true };
  const entry = /^\{ \[key: string\]: (.*); \}$/.exec(type)?.[1];
  if (entry)
    return { type: 'object', additionalProperties: await fromType(entry, field, format), 'x-omit-empty': true };

  if (/V\d/.test(type) && type !== 'V1MicroTime') return fromModel(type);
  if (type === 'any') return OPEN;
  if (type === 'boolean') return { type };
  if (type === 'number') return { type: 'integer' };
  if (type === 'IntOrString') return { anyOf: [{ type: 'integer' }, { type: 'string' }] };
  return { type: 'string', format: QUANTITY_FIELDS.has(field) ? 'quantity' : format || undefined };
}

const METADATA = await fromModel('V1ObjectMeta');

export function fromDefinition(definition: object): Schema {
  const schema = copyOf(definition) as Schema;
  const properties = { ...METADATA.properties, ...schema.properties?.metadata?.properties };
  const header = { apiVersion: { type: 'string' }, kind: { type: 'string' }, metadata: { type: 'object', properties } };
  return { ...schema, properties: { ...schema.properties, ...header } };
}

export function childSchema({ properties, additionalProperties }: Schema, key: string): Schema | undefined {
  if (properties && Object.hasOwn(properties, key)) return properties[key];
  return additionalProperties === true ? OPEN : additionalProperties || undefined;
}

export const childPath = (path: string, key: string): string => (path ? `${path}.${key}` : key);

export interface UnknownField {
  field: string;
  /** The fields that the schema has in that place. */
  known: string[];
}

/** Drops nulls and unknown fields and fills in defaults, in place. Gives the fields that it dropped. */
export function normalize(value: unknown, schema: Schema, path = ''): UnknownField[] {
  const { items, properties = {} } = schema;
  if (Array.isArray(value)) return items ? value.flatMap((item, i) => normalize(item, items, `${path}[${i}]`)) : [];
  if (!isFields(value) || (schema.type !== 'object' && !schema.properties)) return [];

  for (const [key, property] of Object.entries(properties)) {
    const absent = value[key] === undefined || (value[key] === null && !property.nullable);
    if (absent && property.default !== undefined) value[key] = copyOf(property.default);
  }
  return Object.entries(value).flatMap(([key, child]) => {
    const rules = childSchema(schema, key);
    if (!rules && schema['x-kubernetes-preserve-unknown-fields']) return [];
    if (!rules || isOmitted(child, rules)) {
      delete value[key];
      return rules ? [] : [{ field: childPath(path, key), known: Object.keys(properties) }];
    }
    if (rules.format === 'quantity' && typeof child === 'number') value[key] = String(child);
    return normalize(child, rules, childPath(path, key));
  });
}

function isOmitted(value: unknown, schema: Schema): boolean {
  if (value === null) return !schema.nullable;
  return schema['x-omit-empty'] === true && typeof value === 'object' && Object.keys(value).length === 0;
}
