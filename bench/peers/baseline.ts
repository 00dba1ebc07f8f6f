// The baseline is another built package of Earshot, whose broker and SDK are measured beside this one's.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { invalid } from '../../base/arguments.js';

/** All that is used of a baseline. Every release has these files, and none of them shows how the wire is laid out. */
interface Modules {
  'client-sdk/node.js': typeof import('../../client-sdk/node.js');
  'testing/index.js': typeof import('../../testing/index.js');
  /** Its own, since only that knows how to stand in for the frames that a client leaves unread. */
  'bench/peers/servers/earshot.js': unknown;
}

const FILES: readonly (keyof Modules)[] = ['client-sdk/node.js', 'testing/index.js', 'bench/peers/servers/earshot.js'];

/** Loads a module of the package in the folder `baseline`, or of this package if there is none. */
export function importFrom<File extends keyof Modules>(
  baseline: string | undefined,
  file: File,
): Promise<Modules[File]> {
  const url =
    baseline === undefined ? new URL(`../../${file}`, import.meta.url) : pathToFileURL(join(baseline, 'dist', file));
  return import(url.href);
}

/** Resolves with the absolute path of `folder`, once its modules have been found to load. */
export async function checkBaseline(folder: string): Promise<string> {
  const baseline = resolve(folder);
  for (const file of FILES) {
    if (!existsSync(join(baseline, 'dist', file))) {
      throw invalid('--baseline', `${folder} has no dist/${file}; name the folder of a built package of Earshot`);
    }
    await importFrom(baseline, file).catch(({ message }: Error) => {
      throw invalid('--baseline', `${folder} cannot be loaded (${message.split('\n')[0]}); install its dependencies`);
    });
  }
  return baseline;
}
