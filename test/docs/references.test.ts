// The manual's command lines, configs, links and paths name only what exists.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
// Loaded here, so that the time it takes is no part of a test's.
import '../../bench/experiments/registry.js';
import { runProgram } from '../../cli/program.js';
import type { CliSession } from '../../cli/session.js';
import { fitsConfigSchema } from '../support/config-schema.js';
import { blocksOf, FENCED, PAGES, root } from './pages.js';

async function helpFor(words: string[]): Promise<string> {
  let help = '';
  const output = { result: (_: object, text: string) => (help = text) };
  await runProgram({ output } as unknown as CliSession, [...words, '--help']);
  return help;
}

test('every command and flag is one that the help lists', async () => {
  const lines = blocksOf('sh').flatMap(({ page, code }) =>
    Array.from(
      code.replaceAll('\\\n', '').matchAll(/(?:^|npx |run (?:-s )?|\$\()earshot (?:-- )?([^#|)\n]*)/gm),
      ([, line]) => ({ page, line }),
    ),
  );
  expect(lines.length).toBeGreaterThan(20);
  for (const { page, line } of lines) {
    const words = /^(?:bench|store) [a-z][\w-]*|^\S*/.exec(line)?.[0].split(' ') ?? [];
    const help = await helpFor(words);
    expect.soft(help, `${page}: ${line}`).toContain(`Usage: earshot ${words.join(' ')} `);
    for (const [flag] of line.matchAll(/(?<= )--[a-z-]+/g))
      expect.soft(help.match(/--[a-z-]+/g), `${page}: ${line}`).toContain(flag);
  }
});

test("every config fits the config's schema", () => {
  const isOtherToolsFile = /^(apiVersion|services|scrape_configs|groups):/m;
  const configs = blocksOf('yaml').filter(({ code }) => !isOtherToolsFile.test(code));
  expect(configs.length).toBeGreaterThan(3);
  for (const { page, line, code } of configs) {
    fitsConfigSchema(parse(code));
    expect.soft(fitsConfigSchema.errors, `${page}, line ${line}`).toBeNull();
  }
});

test('every link leads to a file, and to a heading that it has', () => {
  const prose = (page: string): string => PAGES.get(page)?.replace(FENCED, '') ?? '';
  const anchorsOf = (page: string): string[] =>
    Array.from(prose(page).matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = [...PAGES.keys()].flatMap((page) =>
    Array.from(prose(page).matchAll(/\]\((?!\w+:)([^)#]*)#?([^)]*)\)/g), ([, path, anchor]) => ({
      page,
      anchor,
      target: path ? join(dirname(page), path) : page,
    })),
  );
  expect(links.length).toBeGreaterThan(50);
  const broken = links.filter(
    ({ target, anchor }) => !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  expect(broken.map(({ page, target, anchor }) => `${page}: ${target}#${anchor}`)).toEqual([]);
});

test('every source file and folder that is named from the root exists', () => {
  const folders = JSON.parse(readFileSync(join(root, 'tsconfig.json'), 'utf8')).include.join('|');
  const named = [...PAGES].flatMap(([page, text]) =>
    Array.from(text.matchAll(new RegExp(`\`((?:${folders}|test)/[\\w./-]*)\``, 'g')), ([, path]) => ({ page, path })),
  );
  expect(named.length).toBeGreaterThan(30);
  expect(named.filter(({ path }) => !existsSync(join(root, path)))).toEqual([]);
});
