/** Returns the value of a key, and creates it on first use. The value may be `undefined`. */
export function getOrCreate<K, V>(map: Map<K, V>, key: K, create: (key: K) => V): V {
  const known = map.get(key);
  if (known !== undefined || map.has(key)) return known as V;
  const created = create(key);
  map.set(key, created);
  return created;
}
