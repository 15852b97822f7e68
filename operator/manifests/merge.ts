import { isFields, type Fields } from './json.js';

/** The lists of the built-in kinds that a strategic patch merges, with the fields that identify an item. */
const MERGE_KEYS = new Map([
  ...['containers', 'initContainers', 'env', 'volumes', 'imagePullSecrets', 'secrets'].map(
    (list): [string, string[]] => [list, ['name']],
  ),
  ['volumeMounts', ['mountPath']],
  ['ports', ['containerPort', 'port']],
  ['conditions', ['type']],
  ['ownerReferences', ['uid']],
  ['finalizers', []],
]);

/** RFC 7386, and with `strategic` the lists and `$` directives that Kubernetes adds to it. */
export function merged(target: unknown, patch: unknown, strategic = false): unknown {
  if (!isFields(patch)) return patch;
  const replaces = strategic && patch.$patch === 'replace';
  const result = new Map(isFields(target) && !replaces ? Object.entries(target) : []);
  const isDirective = (key: string) => strategic && key.startsWith('$');

  for (const [key, value] of Object.entries(patch)) {
    if (isDirective(key)) continue;
    if (value === null || (strategic && isFields(value) && value.$patch === 'delete')) result.delete(key);
    else if (strategic && Array.isArray(value) && MERGE_KEYS.has(key))
      result.set(key, mergedList(key, result.get(key), value));
    else result.set(key, merged(result.get(key), value, strategic));
  }
  for (const [key, value] of Object.entries(patch)) {
    if (isDirective(key) && Array.isArray(value)) applyDirective(result, key, value);
  }
  return Object.fromEntries(result);
}

function identify(list: string, item: unknown): unknown {
  return isFields(item)
    ? MERGE_KEYS.get(list)
        ?.map((key) => item[key])
        .join()
    : item;
}

function mergedList(list: string, target: unknown, patch: unknown[]): unknown[] {
  const directive = (item: unknown) => (item as Fields | null)?.$patch;
  if (patch.some((item) => directive(item) === 'replace')) return patch.filter((item) => !directive(item));
  const items = new Map((Array.isArray(target) ? target : []).map((item: unknown) => [identify(list, item), item]));
  for (const item of patch) {
    const id = identify(list, item);
    if (directive(item) === 'delete') items.delete(id);
    else items.set(id, merged(items.get(id), item, true));
  }
  return [...items.values()];
}

function applyDirective(fields: Map<string, unknown>, key: string, values: unknown[]): void {
  const [directive, list = ''] = key.split('/');
  const items = fields.get(list);
  if (directive === '$retainKeys') {
    for (const field of fields.keys()) if (!values.includes(field)) fields.delete(field);
  } else if (directive === '$deleteFromPrimitiveList' && Array.isArray(items)) {
    fields.set(
      list,
      items.filter((item) => !values.includes(item)),
    );
  } else if (directive === '$setElementOrder' && Array.isArray(items)) {
    const order = values.map((item) => identify(list, item));
    fields.set(
      list,
      items.toSorted((a, b) => order.indexOf(identify(list, a)) - order.indexOf(identify(list, b))),
    );
  }
}
