// The keys of a config file that name other files. Those lie relative to it, wherever the command is run from.
import { dirname, resolve } from 'node:path';
import { isPlainObject } from '../../base/arguments.js';
import { EarshotError } from '../../base/errors.js';
import { type Section, withModulesLoaded, withWorlds } from '../../broker/config/modules.js';
import { FILE_KEYS, isPemText } from '../../transports/backbone-options.js';
import { type ConfigFile, inFile } from './config-file.js';

export function withPathsResolved(options: Section, configPath: string): Section {
  const resolved = (section: Section, keys: readonly string[]): Section => {
    const paths = keys.flatMap((key) => {
      const path = section[key];
      return typeof path === 'string' && path !== '' && !isPemText(path)
        ? [[key, resolve(dirname(configPath), path)]]
        : [];
    });
    return { ...section, ...Object.fromEntries(paths) };
  };
  return {
    ...withWorlds(options, (world) => resolved(world, ['map'])),
    ...(isPlainObject(options.tls) && { tls: resolved(options.tls, FILE_KEYS) }),
    ...(Array.isArray(options.ingest) && {
      ingest: options.ingest.map((rule) => (isPlainObject(rule) ? resolved(rule, FILE_KEYS) : rule)),
    }),
    ...(Array.isArray(options.fences) && {
      fences: options.fences.map((fence) =>
        isPlainObject(fence)
          ? {
              ...resolved(fence, ['zones']),
              ...(isPlainObject(fence.forward) && { forward: resolved(fence.forward, FILE_KEYS) }),
            }
          : fence,
      ),
    }),
    ...(isPlainObject(options.transport) && { transport: resolved(options.transport, FILE_KEYS) }),
  };
}

/** Loads the engines and the interest rules that the file names. */
export async function withCodeLoaded(file: ConfigFile): Promise<ConfigFile> {
  const fault = (key: string, problem: string): Error =>
    new EarshotError('invalid-config', inFile({ key, problem }, file));
  return { ...file, options: await withModulesLoaded(file.options, dirname(file.name), fault) };
}
