import { access, constants, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { invalid } from '../base/arguments.js';
import { messageOf } from '../base/errors.js';

/**
 * The file that a flag names for a result. It is checked at once, so that a slip costs no long run, and left as it is
 * until `write`. `inputs` are the paths, or lists of them, by what they are, that it must not replace.
 */
export async function outputFile(
  flag: string,
  path: string,
  inputs: Readonly<Record<string, unknown>>,
): Promise<{ write(text: string): Promise<void> }> {
  const refuse = (cause: unknown): never => {
    throw invalid(flag, `${path} cannot be written (${messageOf(cause)})`);
  };
  const statOf = (file: string) => stat(file).catch(() => undefined);
  // `--html --json` takes the second flag for the first one's value.
  if (path === '' || path.startsWith('--')) throw invalid(flag, 'give the name of the file to write');
  const target = await statOf(path);
  if (target?.isDirectory()) refuse('it is a folder');
  const paths = Object.entries(inputs).flatMap(([name, given]) => [given].flat().map((input) => [name, input]));
  for (const [name, input] of paths) {
    const source = typeof input === 'string' && (await statOf(input));
    if (source && target?.ino === source.ino && target.dev === source.dev)
      throw invalid(flag, `${path} is the ${name} itself; name another file`);
  }
  await access(target ? path : `${dirname(path)}/`, constants.W_OK).catch(refuse);
  return { write: (text) => writeFile(path, text).catch(refuse) };
}
