import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { ERROR_CODES } from '../../base/errors.js';
import { SERIES } from '../../broker/admin/series.js';
import { settingsFrom } from '../../broker/config/settings.js';
import { KINDS } from '../../broker/traffic.js';
import { readConfig } from '../../cli/config/file.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { Down, Up } from '../../protocol/messages.js';
import { makeCredentials } from '../support/credentials.js';

const pageOf = (page: string): string => readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8');

/** The first `columns` cells of each row in a section's tables, without their backticks. */
function rowsIn(page: string, heading: string, columns = 1): string[] {
  const section =
    pageOf(page)
      .split(/^#+ /m)
      .find((each) => each.startsWith(`${heading}\n`)) ?? '';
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

it('the docs name every metric', () => {
  const page = pageOf('operations.md');
  expect(SERIES.map(({ name }) => name).filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});

it('the configs in the docs for operators are taken', async (context) => {
  const { folder, certificate, write } = makeCredentials(context);
  const { cert, key } = certificate('broker');
  renameSync(cert, join(folder, 'fullchain.pem'));
  renameSync(key, join(folder, 'privkey.pem'));
  const blocks = [...`${pageOf('operations.md')}${pageOf('limits.md')}`.matchAll(/```yaml\n(.*?)```/gs)];
  const texts = blocks.map(([, text]) => parseAllDocuments(text)[0].toJS().data?.['earshot.yaml'] ?? text);
  const [EARSHOT_SECRET, EARSHOT_ADMIN_TOKEN] = ['s'.repeat(32), 't'.repeat(16)];
  const environment = { EARSHOT_SECRET, EARSHOT_ADMIN_TOKEN, EARSHOT_TRANSPORT: 'nats://127.0.0.1:4222' };
  const files = await Promise.all(texts.map((text, at) => readConfig(write(`${at}.yaml`, text), environment)));
  const settings = files.map(({ options }) => settingsFrom(options));
  expect(settings).toMatchObject([
    { origins: ['https://game.example'] },
    { admin: { host: '0.0.0.0', token: EARSHOT_ADMIN_TOKEN } },
    { limits: { maxViewRange: 500 }, serverLimits: { maxViewRange: Number.POSITIVE_INFINITY } },
  ]);
});
