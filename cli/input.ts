// Reads the text that a flag points to: a file, or standard input.
import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { invalid } from '../base/arguments.js';
import { messageOf, show } from '../base/errors.js';
import { isBinary } from '../base/is-binary.js';

const MOST_MEGABYTES = 64;

/** `path` is `-` for standard input. */
export async function readInput(path: string, flag: string): Promise<string> {
  const name = path === '-' ? 'standard input' : show(path);
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      length += chunk.length;
      if (length > MOST_MEGABYTES * 2 ** 20) throw new Error(`it is larger than ${MOST_MEGABYTES} MB`);
      chunks.push(chunk);
    }
  } catch (error) {
    const isAbsent = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw invalid(flag, `${name} cannot be read: ${isAbsent ? 'there is no such file' : messageOf(error)}`);
  }
  const { decodeText } = await import('../base/decode-text.js');
  const bytes = Buffer.concat(chunks);
  const text = length === 0 ? '' : decodeText(bytes).replace(/^\ufeff+/, '');
  if (!isUtf8(bytes) && isBinary(text)) throw invalid(flag, `${name} is binary, not text`);
  if (text.trim() === '') throw invalid(flag, `${name} is empty`);
  return text;
}
