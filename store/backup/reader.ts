// Reads an export, a page of objects at a time, and refuses one that is damaged or cut short.
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { invalid } from '../../base/arguments.js';
import { messageOf, show } from '../../base/errors.js';
import type { StoredObject } from '../../protocol/world/store.js';
import { keyText } from '../rules.js';
import { PAGE_SIZE } from '../sql/connection.js';
import { checkFormat } from '../sql/rows.js';
import { countIn, FIRST_LINE, formatIn, objectIn } from './lines.js';

const utf8 = new TextDecoder('utf-8', { fatal: true });

/** The text of a line that was read as Latin-1. The decoder drops a byte-order mark. */
function decoded(raw: string): string {
  try {
    return utf8.decode(Buffer.from(raw, 'latin1'));
  } catch {
    throw new Error('it is not UTF-8 text; unpack the file, or save it as UTF-8');
  }
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`it is not a whole line of JSON (${messageOf(error)})`);
  }
}

/** Each line with its number. Lines are split as bytes, so that bad UTF-8 has a line too. */
async function* linesOf(path: string): AsyncIterable<[number: number, raw: string]> {
  const input = createReadStream(path, 'latin1');
  let number = 0;
  try {
    for await (const raw of createInterface({ input, crlfDelay: Number.POSITIVE_INFINITY })) yield [++number, raw];
  } catch (error) {
    throw invalid(path, `it cannot be read (${messageOf(error)})`);
  } finally {
    input.destroy();
  }
}

export async function* readExport(path: string): AsyncIterable<StoredObject[]> {
  const lineOfKey = new Map<string, number>();
  let next = 'first line' as 'first line' | 'object' | 'nothing';
  let page: StoredObject[] = [];
  let [format, lastNumber] = [0, 0];

  function take(line: unknown, number: number): void {
    const count = countIn(line);
    if (next === 'nothing') throw new Error('the export has ended already, and only one can be imported');
    if (next === 'first line') {
      format = formatIn(line) ?? 0;
      if (format === 0) throw new Error(`this is no export of a store, which begins with ${FIRST_LINE}`);
      next = 'object';
    } else if (count !== undefined) {
      if (count !== lineOfKey.size) throw new Error(`it counts ${count} objects, but the file has ${lineOfKey.size}`);
      next = 'nothing';
    } else {
      const object = objectIn(line);
      const earlier = lineOfKey.get(keyText(object.head));
      if (earlier) throw new Error(`${show(object.head.id)} is on line ${earlier} too`);
      lineOfKey.set(keyText(object.head), number);
      page.push(object);
    }
  }

  for await (const [number, raw] of linesOf(path)) {
    lastNumber = number;
    try {
      const text = decoded(raw).trim();
      if (text !== '') take(parsed(text), number);
    } catch (error) {
      throw invalid(`${path}, line ${number}`, messageOf(error));
    }
    checkFormat(format, path);
    if (page.length < PAGE_SIZE) continue;
    yield page;
    page = [];
  }
  if (next === 'first line') throw invalid(path, 'it is empty');
  if (next === 'object') throw invalid(`${path}, line ${lastNumber}`, 'the file is cut short here, with no last line');
  yield page;
}
