// Plain objects whose keys come from users, and so may be anything.

/** Sets an own property whatever its name: plain assignment to `__proto__` would change the prototype instead. */
export function setOwn<T>(target: Record<string, T>, name: string, value: T): void {
  if (name !== '__proto__') target[name] = value;
  else Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true });
}

/** A copy of `base` with `changes` merged in at the top level; `undefined` removes. */
export function merged<T>(
  base: Readonly<Record<string, T>>,
  changes: Record<string, T | undefined>,
): Record<string, T> {
  const result = { ...base };
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) delete result[name];
    else setOwn(result, name, value);
  }
  return result;
}
