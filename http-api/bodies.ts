// Reads the JSON of bodies and queries.

import { checkKeys, checkObject, invalid } from '../base/arguments.js';
import { messageOf, show } from '../base/errors.js';
import { STRING_OR_NUMBER } from '../protocol/codec/json.js';

const DEFAULT_TTL_MS = 60_000;
/** The longest that one timer can wait, in whole days. */
const MOST_TTL_MS = 24 * 86_400_000;
const MAY_OVERFLOW = /(?<![\d.])\d{16}|[eE]\+?0*\d{3}/;

const decoder = new TextDecoder('utf-8', { fatal: true });

export function parseJson(text: string, path: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw invalid(path, `it is not valid JSON (${messageOf(error)})`);
  }
  // Other languages write ids of 64 bits as numbers, which would lose their last digits here.
  for (const [token] of MAY_OVERFLOW.test(text) ? text.matchAll(STRING_OR_NUMBER) : []) {
    if (token[0] === '"' || (/[.e]/i.test(token) ? Number.isFinite : Number.isSafeInteger)(Number(token))) continue;
    throw invalid(path, `the number ${show(token)} is too large to be kept exactly; send it as a string`);
  }
  return value;
}

function readBody(bytes: Uint8Array, known: readonly string[]): Record<string, unknown> {
  let text: string;
  try {
    text = decoder.decode(bytes);
  } catch {
    throw invalid('body', 'it is not UTF-8 text; send JSON, uncompressed');
  }
  if (text.trim() === '') throw invalid('body', 'it is empty; send a JSON object, such as {"attrs":{"lat":60.17}}');
  const body = checkObject(parseJson(text, 'body'), 'body');
  const [first] = Object.keys(body);
  // A tracker's own report, sent as it is.
  if (first !== undefined && typeof body[first] !== 'object' && !known.some((name) => name in body)) {
    const fields = `${known.slice(0, -1).join(', ')} and ${known.at(-1)}`;
    throw invalid('body', `${show(first)} is unknown; a body has ${fields}, and what filters see goes in attrs`);
  }
  checkKeys(body, 'body', known);
  return body;
}

export function readEvent(bytes: Uint8Array): { attrs: unknown; data: unknown } {
  const { attrs, data, dataBase64 } = readBody(bytes, ['attrs', 'data', 'dataBase64']);
  if (dataBase64 === undefined) return { attrs: attrs ?? {}, data };
  if (data !== undefined) throw invalid('body', 'give either data or dataBase64, not both');
  const binary = typeof dataBase64 === 'string' ? Buffer.from(dataBase64, 'base64') : undefined;
  if (binary?.toString('base64') !== dataBase64)
    throw invalid('dataBase64', `expected base64 with its padding, got ${show(dataBase64)}`);
  return { attrs: attrs ?? {}, data: binary };
}

export function readState(bytes: Uint8Array): { attrs: unknown; data: unknown; ttlMs: number } {
  const { attrs, data, ttlMs: given } = readBody(bytes, ['attrs', 'data', 'ttlMs']);
  const ttlMs = given ?? DEFAULT_TTL_MS;
  if (typeof ttlMs !== 'number' || ttlMs < 1 || ttlMs > MOST_TTL_MS)
    throw invalid('ttlMs', `expected milliseconds from 1 to ${MOST_TTL_MS}, got ${show(ttlMs)}`);
  return { attrs: attrs ?? {}, data: data ?? {}, ttlMs };
}
