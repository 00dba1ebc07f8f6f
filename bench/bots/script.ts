// Loads a user's bot or game server, with errors that say what to change.
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { EarshotError, messageOf, show } from '../../base/errors.js';
import type { Bot, BotOptions } from '../../testing/bot.js';

export interface Script {
  readonly play: Bot;
  readonly options: BotOptions | undefined;
}

const fault = (path: string, problem: string): EarshotError =>
  new EarshotError('invalid-argument', `${path}: ${problem}`);

export function checkScriptExists(path: string): void {
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file) throw fault(path, 'there is no such file; check the path');
  if (!file.isFile()) throw fault(path, 'this is not a file; give the path of a JavaScript module');
}

/** What a script threw, with the place in the user's code, if its stack has one. */
export function describeThrown(thrown: unknown): string {
  const own = new URL('../../', import.meta.url).href;
  const places = String(Object(thrown).stack).match(/(?<=^ +at (?:.*\(|async )?)(?:file:\/)?\/[^()\n]*:\d+(?=:\d+)/gm);
  const place = places?.find((each) => !each.startsWith(own) || each.startsWith(`${own}examples/`));
  const message = messageOf(thrown).split('\n')[0];
  return place ? `${message} (at ${decodeURI(place.replace('file://', ''))})` : message;
}

export async function loadScript(path: string): Promise<Script> {
  const exported = await import(pathToFileURL(resolve(path)).href).catch((error: unknown) => {
    if (Object(error).code === 'ERR_UNKNOWN_FILE_EXTENSION' && /\.[cm]?tsx?$/.test(path)) {
      const remedy = 'compile it and name the .js file, or set NODE_OPTIONS to load it, as with "--import tsx"';
      throw fault(path, `Node ${process.versions.node} cannot run this TypeScript; ${remedy}`);
    }
    const kind = error instanceof SyntaxError ? 'a syntax error: ' : '';
    throw fault(path, `it cannot be loaded: ${kind}${describeThrown(error)}`);
  });
  // TypeScript that was compiled to CommonJS has its exports one level down.
  const { default: play, options } = exported.default?.__esModule ? exported.default : exported;
  if (typeof play !== 'function') {
    throw fault(path, `expected a function (node, context) as its default export, got ${show(play)}`);
  }
  if (options !== undefined && typeof options !== 'function') {
    throw fault(path, `expected its export "options" to be a function (context), got ${show(options)}`);
  }
  return { play, options };
}
