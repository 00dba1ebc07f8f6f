// Users' values as JSON, for the command line, the HTTP routes and ingest.

/** In valid JSON, each string and number. With it, the digits of a number can be read before they are rounded. */
export const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** JSON for anything that MessagePack carries: bytes become base64, and numbers that JSON lacks become their names. */
export function toJson(value: unknown, indent?: number): string {
  function replace(this: Record<string, unknown>, key: string, converted: unknown): unknown {
    const original = this[key];
    if (original instanceof Uint8Array) return { base64: Buffer.from(original).toString('base64') };
    return typeof original === 'number' && !Number.isFinite(original) ? String(original) : converted;
  }
  return JSON.stringify(value, replace, indent);
}
