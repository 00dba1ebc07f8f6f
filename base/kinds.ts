// Tells built-in values apart whatever realm made them. `instanceof` is false for those of an iframe, of a `node:vm`
// context, or of Node itself as seen from a test runner's sandbox.

/** Such as `Object`, `Array`, `Date` or `Map`. An instance of a user's own class is an `Object`. */
export function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

/** A `Buffer` is one too. */
export function isBytes(value: unknown): value is Uint8Array {
  return (value as Uint8Array | undefined)?.[Symbol.toStringTag] === 'Uint8Array' && ArrayBuffer.isView(value);
}

/** Not just anything with `then`, which for a query builder would run the query. */
export function isPromise(value: unknown): value is Promise<unknown> {
  if (typeof value !== 'object') return false;
  return value instanceof Promise || (value as Promise<unknown> | null)?.[Symbol.toStringTag] === 'Promise';
}
