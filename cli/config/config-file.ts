// A config file as it has been read, and how a complaint about an option is traced to its line.
import type { Complaint } from './complaints.js';

export interface ConfigFile {
  readonly name: string;
  /** Not checked yet, since flags may override or complete them. */
  readonly options: Readonly<Record<string, unknown>>;
  /** The line of each dotted key. */
  readonly lines: ReadonlyMap<string, number>;
}

/** The complaint as a user reads it: the file, the line, the key and the problem, as far as each is known. */
export function inFile({ key, problem }: Omit<Complaint, 'code'>, file: ConfigFile | undefined): string {
  const path = key === '' ? [] : key.split('.');
  // An unknown key is blamed on its section, and quoted at the start of the problem.
  const quoted = /^"(.*?)" is /.exec(problem)?.[1];
  const parents = path.map((_, dropped) => path.slice(0, path.length - dropped));
  const line = [[...path, quoted], ...parents].map((keys) => file?.lines.get(keys.join('.'))).find(Boolean);
  return [line ? `${file?.name}, line ${line}` : file?.name, key, problem].filter(Boolean).join(': ');
}
