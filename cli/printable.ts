// Makes what other nodes sent safe to print.

/** Control characters but the line feed, line separators, and the marks that reorder text on the screen. */
const UNSAFE = /[^\P{Cc}\n]|[\u2028\u2029\p{Bidi_Control}]/gu;

/** Text that cannot steer a terminal. The escapes are JSON's, so a JSON document keeps its meaning. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
