// Parses the attributes, filters and values that `pub` and `sub` take as arguments.
import { invalid, isPlainObject } from '../base/arguments.js';
import { messageOf, show } from '../base/errors.js';

type Kind = 'attrs' | 'filter';

/** With no leading zero, so that a name such as `007` stays text. */
const NUMBER = /^[-+]?((0|[1-9]\d*)(\.\d+)?|\.\d+)(e[-+]?\d+)?$/i;

/** Numbers that are more often names: a phone number, hexadecimal digits, and an id that is too long to keep its own. */
const DOUBTFUL = /^(\+.*|\d+e\d+|-\d{16,})$/i;

/** Is told of a value that may have been meant as text. */
export type Warn = (message: string) => void;

/** `before` is what stands ahead of the value on the command line. */
export function warnIfDoubtful(before: string, text: string, value: unknown, warn: Warn): void {
  if (typeof value !== 'number' || !DOUBTFUL.test(text) || String(value) === text) return;
  warn(`warning: ${before}${text} is taken as the number ${value}; for text, write ${before}'"${text}"'`);
}

function parseJson(text: string, path: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw invalid(path, `${show(text)} is not valid JSON (${messageOf(error)}); check the shell's quotes`);
  }
}

/** A number, `true`, `false`, JSON that starts with a quote or a bracket, or else the text itself. */
export function parseValue(text: string, path: string): unknown {
  if (/^\s*["[{]|^(true|false)$/.test(text)) return parseJson(text, path);
  const isLongSerial = /^\d+$/.test(text) && !Number.isSafeInteger(Number(text));
  return NUMBER.test(text) && Number.isFinite(Number(text)) && !isLongSerial ? Number(text) : text;
}

function parseCondition(text: string, path: string, kind: Kind): unknown {
  const ends = text.split('..');
  if (ends.length !== 2 || /^\s*["[{]/.test(text) || !ends.some((end) => NUMBER.test(end))) {
    return parseValue(text, path);
  }
  const asText = `for text, write '"${text}"'`;
  if (kind === 'attrs') throw invalid(path, `${show(text)} is a range, which only a filter can have; ${asText}`);
  if (text.includes('...') || !ends.every((end) => end === '' || NUMBER.test(end))) {
    throw invalid(path, `a range is low..high with two numbers, or one left out, got ${show(text)}; ${asText}`);
  }
  const [low, high] = ends.map(Number);
  if (ends[0] === '') return { lte: high };
  return ends[1] === '' ? { gte: low } : [low, high];
}

function entriesOf(word: string, kind: Kind, warn: Warn): [string, unknown][] {
  if (word.trimStart().startsWith('{')) {
    const object = parseJson(word, kind);
    if (isPlainObject(object)) return Object.entries(object);
  }
  const at = word.indexOf('=');
  const name = word.slice(0, at);
  // `x>=5` would otherwise be an equality on the attribute `x>`, and match nothing.
  if (at < 1 || /[<>!]$/.test(name)) {
    const forms = kind === 'filter' ? 'name=value, name=low..high' : 'name=value';
    throw invalid(kind, `expected ${forms} or a JSON object, got ${show(word)}`);
  }
  const value = parseCondition(word.slice(at + 1), `${kind}.${name}`, kind);
  warnIfDoubtful(`${name}=`, word.slice(at + 1), value, warn);
  return [[name, value]];
}

/** Attributes or a filter, from words that are each `name=value`, `name=low..high` or a JSON object. */
export function parseWords(words: readonly string[], kind: Kind, warn: Warn = () => {}): Record<string, unknown> {
  const entries = new Map<string, unknown>();
  for (const [name, value] of words.flatMap((word) => entriesOf(word, kind, warn))) {
    if (entries.has(name)) throw invalid(`${kind}.${name}`, 'is given twice; give it once');
    entries.set(name, value);
  }
  return Object.fromEntries(entries);
}
