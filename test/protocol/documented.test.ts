import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { KINDS } from '../../broker/traffic.js';
import { ERROR_CODES } from '../../protocol/errors.js';
import { Down, Up } from '../../protocol/frames.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';

/** The first `columns` cells of each row in a section's tables, without their backticks. */
function rowsIn(page: string, heading: string, columns = 1): string[] {
  const text = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8');
  const section = text.split(/^#+ /m).find((each) => each.startsWith(`${heading}\n`)) ?? '';
  const rows = section.split('\n').filter((line) => /^\| [`\d]/.test(line));
  return rows.map((row) =>
    row
      .replaceAll('`', '')
      .split(/ *\| */)
      .slice(1, 1 + columns)
      .join(' '),
  );
}

it('the docs have a row for every error code, limit and kind of message', () => {
  expect(rowsIn('errors.md', 'Codes').sort()).toEqual([...ERROR_CODES].sort());
  expect(rowsIn('limits.md', 'The limits').sort()).toEqual(Object.keys(DEFAULT_LIMITS).sort());
  expect(rowsIn('broker.md', 'Stats')).toEqual(expect.arrayContaining([...KINDS]));
});

it.each([
  ['From the node', Up],
  ['From the broker', Down],
])('the docs give the number of every op under "%s"', (heading, ops) => {
  const expected = Object.entries(ops).flatMap(([name, op]) => (typeof op === 'number' ? `${op} ${name}` : []));
  expect(rowsIn('protocol.md', heading, 2)).toEqual(expect.arrayContaining(expected));
});
