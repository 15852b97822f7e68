/** Remembers a pure function's results for as long as the object that it was given lives. That object must not change. */
export function memo<O extends object, K, V>(compute: (object: O, key: K) => V): (object: O, key: K) => V {
  const results = new WeakMap<O, Map<K, V>>();
  return (object, key) => {
    const known = results.get(object) ?? new Map<K, V>();
    if (!known.has(key)) results.set(object, known.set(key, compute(object, key)));
    return known.get(key)!;
  };
}
