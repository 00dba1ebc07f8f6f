// Makes what other nodes sent safe to print.

/** Control characters but the line feed, line separators, and the marks that reorder text on the screen. */
const UNSAFE = /[^\P{Cc}\n]|[\u2028\u2029\p{Bidi_Control}]/gu;

/** Text that cannot steer a terminal. The escapes are JSON's, so a JSON document keeps its meaning. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** JSON for anything that MessagePack carries: bytes become base64, and numbers that JSON lacks become their names. */
export function toJson(value: unknown, indent?: number): string {
  function replace(this: Record<string, unknown>, key: string, converted: unknown): unknown {
    const original = this[key];
    if (original instanceof Uint8Array) return { base64: Buffer.from(original).toString('base64') };
    return typeof original === 'number' && !Number.isFinite(original) ? String(original) : converted;
  }
  return JSON.stringify(value, replace, indent);
}
