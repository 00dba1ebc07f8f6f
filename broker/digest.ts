// The short hash that ids and names are made from.
import { digest } from '../transports/digest.js';

export { digest };

const LONGEST_KEPT = 64;

/** A key for a map that takes little memory, however long the text is that a node has chosen. */
export function shortened(text: string): string {
  return text.length > LONGEST_KEPT ? digest(Buffer.from(text, 'utf16le')) : text;
}
