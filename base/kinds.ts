// Tells built-in values apart whatever realm made them. `instanceof` is false for those of an iframe, of a `node:vm`
// context, or of Node itself as seen from a test runner's sandbox.

/** A plain object or an instance of a user's own class, and not such as a `Map`, an `Error` or a boxed value. */
export function isOrdinaryObject(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object Object]';
}

export function isDate(value: unknown): value is Date {
  return Object.prototype.toString.call(value) === '[object Date]';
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
