type Node = Record<string, unknown>;

const isNode = (value: unknown): value is Node => typeof value === 'object' && value !== null;

/**
 * Replaces each part of a freshly parsed value by the same part of `model` where the two are equal, down to the order
 * of their keys, so that it is held only once. Neither may be changed afterwards.
 */
export function share<T>(value: T, model: unknown): T {
  if (value === model) return model as T;
  if (!isNode(value) || !isNode(model) || Array.isArray(value) !== Array.isArray(model)) return value;
  const node: Node = value;
  const [keys, modelKeys] = [Object.keys(node), Object.keys(model)];
  let equal = keys.length === modelKeys.length;
  for (const [position, key] of keys.entries()) {
    if (Object.hasOwn(model, key)) node[key] = share(node[key], model[key]);
    equal &&= key === modelKeys[position] && node[key] === model[key];
  }
  return equal ? (model as T) : value;
}
