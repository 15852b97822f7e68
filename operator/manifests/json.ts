export type Fields = Record<string, unknown>;

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The value at a dotted path such as `spec.nodeName`. */
export const fieldAt = (object: unknown, path: string): unknown =>
  path.split('.').reduce((value, key) => (isFields(value) ? value[key] : undefined), object);

/** A deep copy without the fields that are undefined, as it would come off the wire. */
export const copyOf = <T>(value: T): T => JSON.parse(JSON.stringify(value)) as T;
