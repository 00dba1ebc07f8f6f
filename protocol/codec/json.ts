// Users' values as JSON, for the command line and the HTTP routes.

/** JSON for anything that MessagePack carries: bytes become base64, and numbers that JSON lacks become their names. */
export function toJson(value: unknown, indent?: number): string {
  function replace(this: Record<string, unknown>, key: string, converted: unknown): unknown {
    const original = this[key];
    if (original instanceof Uint8Array) return { base64: Buffer.from(original).toString('base64') };
    return typeof original === 'number' && !Number.isFinite(original) ? String(original) : converted;
  }
  return JSON.stringify(value, replace, indent);
}
