const SAMPLE_CHARS = 4096;

/** Binary data decodes to control characters, or to code points that are no character at all. */
export function isBinary(decoded: string): boolean {
  const text = decoded.slice(0, SAMPLE_CHARS);
  const isOdd = (char: string): boolean =>
    (char < ' ' && char !== '\x1e' && !/\s/.test(char)) || /[\p{Cs}\p{Co}\p{Cn}]/u.test(char);
  return text.includes('\0') || [...text].filter(isOdd).length > 4;
}
