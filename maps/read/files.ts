import { readFileSync, statSync } from 'node:fs';
import { decodeText } from '../../base/decode-text.js';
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
    const text = decodeText(attempt(() => readFileSync(path))).trimStart();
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
