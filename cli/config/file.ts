// Reads a config file of YAML or JSON, with errors that name the line and never show a secret.

import { readFile, stat } from 'node:fs/promises';
import {
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  type Scalar,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { isPlainObject } from '../../base/arguments.js';
import { decodeText } from '../../base/decode-text.js';
import { EarshotError, messageOf, show } from '../../base/errors.js';
import { merged } from '../../base/objects.js';
import { numberIn } from '../../tooling/parameters.js';
import { LOGIN_KEYS } from '../../transports/backbone-options.js';
import { complaintsAbout } from './complaints.js';
import type { ConfigFile } from './config-file.js';
import { withCodeLoaded, withPathsResolved } from './references.js';
import { type Environment, Variables } from './variables.js';

const MAX_BYTES = 1 << 20;
const NOT_TEXT = 'this is not a text file; a config is YAML or JSON';
/** In place of the parser's words, which would show the secret. */
const QUOTE_IT = 'the line cannot be read; put its secret in single quotes';
const QUOTE_NAME = 'YAML gives { and * a meaning, so put a name that has them in quotes, as in "{user}" or "*"';
const QUOTE_SELECTOR = 'YAML gives { and [ a meaning, so put a value that has them in quotes, as in "{user}/{device}"';

function fault(name: string, problem: string, line?: number): EarshotError {
  return new EarshotError('invalid-config', `${name}${line === undefined ? '' : `, line ${line}`}: ${problem}`);
}

/** With `only`, that option is read, and what is wrong with the others does not matter. */
export async function readConfig(path: string, environment: Environment, only?: string): Promise<ConfigFile> {
  let bytes: Uint8Array;
  try {
    const file = await stat(path);
    if (file.isDirectory() || file.isCharacterDevice()) throw fault(path, NOT_TEXT);
    if (file.size > MAX_BYTES) throw fault(path, 'the file is larger than 1 MB, which no config is; check the path');
    bytes = await readFile(path);
  } catch (error) {
    if (error instanceof EarshotError) throw error;
    const isAbsent = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw fault(
      path,
      isAbsent ? 'there is no such file; check the path' : `the file cannot be read (${messageOf(error)})`,
    );
  }
  return withCodeLoaded(parseConfig(bytes, path, environment, only));
}

/** JSON is read as the YAML that it also is, so a file's name does not matter. */
export function parseConfig(bytes: Uint8Array, name: string, environment: Environment, only?: string): ConfigFile {
  const variables = new Variables(textOf(bytes, name));
  const lineCounter = new LineCounter();
  const document = parseDocument(variables.masked, { lineCounter, prettyErrors: false, merge: true, stringKeys: true });
  // An unclosed bracket is noticed at the very end, past the last line that an editor shows.
  const lineAt = (offset = 0): number => lineCounter.linePos(Math.min(offset, variables.masked.trimEnd().length)).line;
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const line = lineAt(error.pos[0]);
    throw fault(name, variables.unmask(explain(error, variables.masked.split('\n').slice(0, line))), line);
  }

  const lines = new Map<string, number>();
  const texts = new Map<string, Scalar>();
  function visit(node: unknown, path: readonly string[]): void {
    if (isSeq(node)) for (const [index, item] of node.items.entries()) visit(item, [...path, String(index)]);
    for (const { key, value } of isMap(node) ? node.items : []) {
      if (!isScalar(key)) continue;
      const [text, line] = [String(key.source), lineAt(key.range?.[0])];
      if (variables.unmask(text) !== text) {
        throw fault(name, `${show(variables.unmask(text))}: a variable can stand in a value, but not in a key`, line);
      }
      lines.set([...path, text].join('.'), line);
      visit(value, [...path, text]);
    }
    const isDangling = isAlias(node) && !node.resolve(document);
    if (isDangling && isLogin(path)) throw fault(name, QUOTE_IT, lineAt(node.range?.[0]));
    if (isGrant(path) && (isDangling || isBareUser(node))) throw fault(name, QUOTE_NAME, lineAt(node.range?.[0]));
    // A layer or a password such as `01` or `true` is text, whatever YAML makes of it.
    if (isScalar(node) && node.value !== null && (isLayerName(path) || isLogin(path))) node.value = node.source;
    if (isScalar(node) && isRewrittenId(node, path)) node.value = node.source;
    if (!isScalar(node) || typeof node.value !== 'string') return;
    try {
      node.value = variables.fill(node.value, environment);
    } catch (cause) {
      if (only === undefined || path[0] === only)
        throw fault(name, `${path.join('.')}: ${messageOf(cause)}`, lineAt(node.range?.[0]));
      // An alias may still lead here, and must not find the variable's mask.
      node.value = null;
      return;
    }
    if (typed(node.value as string) !== node.value) texts.set(path.join('.'), node);
  }
  visit(document.contents, []);

  // Text, from a variable or in quotes, becomes a number or a boolean only where the schema refuses text, so that
  // `port: ${PORT}` works, and `cluster: ${NAME}` stays a name even if that is all digits. Some checks stop
  // at their first complaint, so they are asked again.
  while (texts.size > 0) {
    const before = texts.size;
    for (const { key } of complaintsAbout(optionsIn(document, name, only))) {
      const node = texts.get(key);
      if (node) node.value = typed(node.value as string);
      texts.delete(key);
    }
    if (texts.size === before) break;
  }
  return { name, options: optionsIn(document, name, only), lines };
}

function isGrant(path: readonly string[]): boolean {
  return path[0] === 'auth' && (path[1] === 'grants' || path[1] === 'guests');
}

/** Without quotes, `{user}` is an object with one key and no value. */
function isBareUser(node: unknown): node is YAMLMap {
  return isMap(node) && node.items.length === 1 && node.has('user') && node.items[0].value === null;
}

/** A rule's `when` compares text, so `0040` must not become 40. */
function isRewrittenId({ value, source = '' }: Scalar, path: readonly string[]): boolean {
  const isCondition = path[0] === 'ingest' && path[2] === 'when';
  return isCondition && typeof value === 'number' && !source.includes('.') && String(value) !== source;
}

function isLogin(path: readonly string[]): boolean {
  // In a grant's `where`, 3 and "3" are different values.
  if (path[0] === 'auth') return !isGrant(path);
  const isAccess = ['transport', 'ingest', 'fences'].includes(path[0]) && path[2] !== 'when' && path[2] !== 'attrs';
  return path[0] === 'adminToken' || (isAccess && LOGIN_KEYS.some((key) => key === path.at(-1)));
}

function isLayerName(path: readonly string[]): boolean {
  return (path[0] === 'world' && path[1] === 'walls') || (path[0] === 'worlds' && path[2] === 'walls');
}

/** The parser speaks of YAML's grammar, which hides the commonest slips. The line may hold a secret, so is not shown. */
function explain(error: YAMLError, linesUpTo: readonly string[]): string {
  const line = linesUpTo.at(-1) ?? '';
  const section = linesUpTo.findLast((each) => /^[\w"']/.test(each)) ?? '';
  if (error.code === 'MULTIPLE_DOCS') return 'a second document starts here; keep one';
  if (error.code === 'TAB_AS_INDENT') return error.message;
  if (/^\s*```/.test(line)) return 'this is a Markdown code fence; remove it';
  if (/(^|\s)\/[/*]/.test(line)) return 'a comment starts with #, in JSON too';
  if (line.includes('\u00a0')) return 'the line has a no-break space; retype it with plain spaces';
  if (error.code === 'MULTILINE_IMPLICIT_KEY') return 'expected "key: value", with a space after the colon';
  if (/\b(password|token|adminToken|secrets)\b/.test(line)) return QUOTE_IT;
  if (/^.?(ingest|fences)\b/.test(section) && /(:|,)\s+(\{\w+\}|\$\S*\[)/.test(line)) return QUOTE_SELECTOR;
  if (!/^.?auth\b/.test(section)) return error.message;
  const option = linesUpTo.findLast((each) => /\b(auth|secrets|jwksUrl|grants|guests)"?:/.test(each)) ?? '';
  if (!/\b(grants|guests)"?:/.test(option)) return QUOTE_IT;
  return /\{user\}|\*/.test(line) ? QUOTE_NAME : 'the line cannot be read; check its brackets, commas and indent';
}

function textOf(bytes: Uint8Array, name: string): string {
  const text = decodeText(bytes);
  if (text.includes('\0')) throw fault(name, NOT_TEXT);
  // YAML allows no escape character, and a file with one is not taken for UTF-8.
  if (text.includes('\x1b')) throw fault(name, "the file has a terminal's colour codes; remove them");
  if (text.trim() === '') throw fault(name, 'the file is empty; for the defaults, leave out --config');
  return text.replaceAll('\ufeff', '').replace(/\r{1,2}\n|\r/g, '\n');
}

function optionsIn(document: Document, name: string, only?: string): Record<string, unknown> {
  let options: unknown;
  try {
    options = document.toJS() ?? {};
  } catch (error) {
    throw fault(name, messageOf(error));
  }
  if (isPlainObject(options) && only !== undefined) options = { [only]: options[only] };
  if (isPlainObject(options)) return withPathsResolved(merged<unknown>(options, { $schema: undefined }), name);
  throw fault(name, `expected options by name, such as "port: 7400", got ${show(options)}`);
}

function typed(text: string): string | number | boolean {
  if (/^(true|false)$/i.test(text.trim())) return text.trim().toLowerCase() === 'true';
  // A decimal comma, unless it could be a mark between thousands.
  const number = numberIn(/^\s*[1-9]\d{0,2},\d{3}\s*$/.test(text) ? text : text.replace(',', '.'));
  return Number.isNaN(number) ? text : number;
}
