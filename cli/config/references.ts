// The keys of a config file that name other files. Those lie relative to it, wherever the command is run from.
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isPlainObject } from '../../base/arguments.js';
import { EarshotError, messageOf, show } from '../../base/errors.js';
import { FILE_KEYS, isPemText } from '../../transports/backbone-options.js';
import type { ConfigFile } from './file.js';
import { inFile } from './options.js';

type Section = Readonly<Record<string, unknown>>;

const pathsOfRules = new WeakMap<object, string>();

/** Changes `world` and each of `worlds`. It copies them, since a YAML alias makes several of them one object. */
function withWorlds(options: Section, change: (world: Section, key: string) => Section): Section {
  const changed = (world: unknown, key: string): unknown => (isPlainObject(world) ? change(world, key) : world);
  const { world, worlds } = options;
  return {
    ...options,
    ...(world !== undefined && { world: changed(world, 'world') }),
    ...(isPlainObject(worlds) && {
      worlds: Object.fromEntries(Object.entries(worlds).map(([name, each]) => [name, changed(each, `worlds.${name}`)])),
    }),
  };
}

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
    ...(isPlainObject(options.transport) && { transport: resolved(options.transport, FILE_KEYS) }),
  };
}

/** Puts in the place of each `interest` path the rule that its module exports. */
export async function withRulesLoaded(file: ConfigFile): Promise<ConfigFile> {
  const paths = new Map<string, unknown>();
  withWorlds(file.options, (world, key) => {
    if (world.interest !== undefined) paths.set(key, world.interest);
    return world;
  });
  const rules = new Map<string, unknown>();
  for (const [key, path] of paths) rules.set(key, await loadRule(file, `${key}.interest`, path));
  const options = withWorlds(file.options, (world, key) =>
    rules.has(key) ? { ...world, interest: rules.get(key) } : world,
  );
  return { ...file, options };
}

/** The reverse, for options that go to another process. */
export function withRulePaths(options: Section): Section {
  return withWorlds(options, (world) =>
    typeof world.interest === 'function' ? { ...world, interest: pathsOfRules.get(world.interest) } : world,
  );
}

async function loadRule(file: ConfigFile, key: string, given: unknown): Promise<unknown> {
  const code = 'invalid-config';
  const fault = (problem: string): EarshotError => new EarshotError(code, inFile({ key, problem, code }, file));
  if (typeof given !== 'string' || given === '') throw fault(`expected the path of a module, got ${show(given)}`);
  const path = resolve(dirname(file.name), given);
  if (!existsSync(path)) throw fault(`${path}: there is no such file`);
  const { default: rule } = await import(pathToFileURL(path).href).catch((error: unknown) => {
    throw fault(`${path}: it cannot be loaded (${messageOf(error).split('\n')[0]})`);
  });
  if (typeof rule === 'function') {
    pathsOfRules.set(rule, path);
    return rule;
  }
  throw fault(`${path}: expected a function (viewer, object) => boolean as its default export, got ${show(rule)}`);
}
