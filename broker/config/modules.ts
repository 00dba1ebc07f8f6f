// Engines and interest rules are code, so a config file, a flag or a message to another process names them by the path
// of a module. This loads such modules, and turns what was loaded back into paths.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { invalid, isPlainObject } from '../../base/arguments.js';
import { EarshotError, messageOf, show } from '../../base/errors.js';
import { acceptEngine } from '../../engines/accept-engine.js';
import type { EngineDefinition } from '../../engines/definition.js';
import { BUILT_IN_ENGINES } from '../../engines/registry.js';

/** Options, or a part of them, that have not been checked. */
export type Section = Readonly<Record<string, unknown>>;

/** Makes the error for a problem with the option that has this dotted key. */
type Fault = (key: string, problem: string) => Error;

const modulePaths = new WeakMap<object, string>();

/** The absolute path of the module from which an engine or a rule was loaded, if it was. */
export function modulePathOf(value: unknown): string | undefined {
  return modulePaths.get(value as object);
}

/**
 * Tells a module's path from an engine's name. A bare word counts as a name, so that a misspelt name is reported as
 * that.
 */
export const ENGINE_PATH = /[./\\]/;

export function isEnginePath(engine: unknown): engine is string {
  return typeof engine === 'string' && ENGINE_PATH.test(engine);
}

/** Loads a module's default export. `accept` checks the export, and throws if it is not usable. */
async function load<T extends object>(path: string, accept: (exported: unknown) => T): Promise<T> {
  const fault = (problem: string): EarshotError => new EarshotError('invalid-config', `${path}: ${problem}`);
  if (!existsSync(path)) throw fault('there is no such file');
  const { default: exported } = await import(pathToFileURL(path).href).catch((error: unknown) => {
    throw fault(`it cannot be loaded (${messageOf(error).split('\n')[0]})`);
  });
  try {
    const value = accept(exported);
    modulePaths.set(value, path);
    return value;
  } catch (error) {
    throw fault(messageOf(error));
  }
}

export function loadEngine(path: string): Promise<EngineDefinition> {
  return load(resolve(path), (exported) => {
    if (isPlainObject(exported)) return acceptEngine(exported, 'default', BUILT_IN_ENGINES);
    throw new TypeError(`expected an engine from defineEngine as its default export, got ${show(exported)}`);
  });
}

function loadRule(path: string): Promise<object> {
  return load(path, (exported) => {
    if (typeof exported === 'function') return exported;
    throw new TypeError(`expected a function (viewer, object) => boolean as its default export, got ${show(exported)}`);
  });
}

/**
 * Applies `change` to `world` and to each of `worlds`. The results are copies, since a YAML alias can make several
 * worlds share one object.
 */
export function withWorlds(options: Section, change: (world: Section, key: string) => Section): Section {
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

async function loadedIn({ engine, interest }: Section, key: string, folder: string, fault: Fault): Promise<Section> {
  const blame = (name: string) => (error: unknown) => Promise.reject(fault(`${key}.${name}`, messageOf(error)));
  const loaded: Record<string, unknown> = {};
  if (isEnginePath(engine)) loaded.engine = await loadEngine(resolve(folder, engine)).catch(blame('engine'));
  if (interest === undefined) return loaded;
  if (typeof interest !== 'string' || interest === '') {
    throw fault(`${key}.interest`, `expected the path of a module, got ${show(interest)}`);
  }
  return { ...loaded, interest: await loadRule(resolve(folder, interest)).catch(blame('interest')) };
}

/** Puts what each module exports in the place of its path, which is relative to `folder`. */
export async function withModulesLoaded(
  options: Section,
  folder = '.',
  fault: Fault = (key, problem) => invalid(key, problem, 'invalid-config'),
): Promise<Section> {
  const worlds = new Map<string, Section>();
  withWorlds(options, (world, key) => {
    worlds.set(key, world);
    return world;
  });
  for (const [key, world] of worlds) worlds.set(key, { ...world, ...(await loadedIn(world, key, folder, fault)) });
  return withWorlds(options, (_world, key) => worlds.get(key) as Section);
}

/** Replaces each loaded engine and rule with its module's path, for options that go to another process. */
export function withModulePaths(options: Section): Section {
  return withWorlds(options, (world) =>
    Object.fromEntries(Object.entries(world).map(([name, value]) => [name, modulePathOf(value) ?? value])),
  );
}
