import { readFileSync, statSync } from 'node:fs';
import { MapError } from '../error.js';
import { checkLimit, LIMITS } from '../limits.js';

/** Reads the files of one map as text, within one budget of bytes. */
export class Files {
  private bytesRead = 0;

  text(path: string): string {
    const stats = attempt(() => statSync(path));
    // Reading a pipe or a device might never end.
    if (!stats.isFile())
      throw new MapError(stats.isDirectory() ? 'it is a folder, not a file' : 'it is not a plain file');
    this.bytesRead += stats.size;
    checkLimit(this.bytesRead, LIMITS.fileBytes, 'bytes');
    const text = decode(attempt(() => readFileSync(path))).trimStart();
    if (text === '') throw new MapError('the file is empty');
    return text;
  }
}

function attempt<T>(work: () => T): T {
  try {
    return work();
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    throw new MapError(code === 'ENOENT' ? 'there is no such file' : `it cannot be read (${code ?? message})`, {
      cause,
    });
  }
}

/** Every format starts with an ASCII character, so a zero byte gives away UTF-16 even without a byte order mark. */
function decode(bytes: Buffer): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return bytes.toString('utf16le');
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0) {
    const whole = bytes.subarray(0, bytes.length - (bytes.length % 2));
    return whole.swap16().toString('utf16le');
  }
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return bytes.toString('latin1');
  }
}
