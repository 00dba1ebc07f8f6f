import type { RequestListener } from 'node:http';
import { join } from 'node:path';
import { type BrowserContextOptions, chromium, type LaunchOptions, type Page } from 'playwright-core';
import { build, createLogger, type Rolldown } from 'vite';
import { expect, onTestFinished, type TestContext } from 'vitest';
import { closedLater, PATIENTLY } from '../broker/running.js';
import { needProgram } from './servers.js';
import { userProject } from './user-project.js';

const FLAGS = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];

/** Chromium, for the length of one test. */
export async function launchChromium(context: TestContext, options: LaunchOptions = {}) {
  return closedLater(
    await chromium.launch({ executablePath: needProgram('chromium', context), args: FLAGS, ...options }),
  );
}

/**
 * Gives a function that opens a page, with storage of its own or as another tab beside a page.
 * The test fails if a page throws, or asks anything of another host.
 */
export async function openBrowser(context: TestContext) {
  const browser = await launchChromium(context);
  const problems: string[] = [];
  onTestFinished(() => expect(problems).toEqual([]));
  return async (url: string, options: BrowserContextOptions = {}, beside?: Page): Promise<Page> => {
    const page = await (beside?.context() ?? (await browser.newContext(options))).newPage();
    page.on('pageerror', ({ message }) => problems.push(message));
    page.on('request', (request) => request.url().startsWith(new URL(url).origin) || problems.push(request.url()));
    await page.goto(url);
    return page;
  };
}

export const textOf = (page: Page, selector: string) => expect.poll(() => page.innerText(selector), PATIENTLY);

/** Builds a page round a script, with Vite's defaults, and no polyfill. Returns the files by URL path. */
export async function bundle(game: string): Promise<Map<string, string>> {
  const html =
    '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><script type="module" src="/game.js"></script>';
  const root = await userProject({ 'index.html': html, 'game.js': game });
  const warnings: string[] = [];
  const warn = (message: string): void => void warnings.push(message);
  const customLogger = { ...createLogger('silent'), warn, warnOnce: warn };
  const options = {
    root,
    configFile: false,
    customLogger,
    logLevel: 'warn',
    cacheDir: join(root, 'cache'),
    build: { write: false },
  } as const;
  const { output } = (await build(options)) as Rolldown.RolldownOutput;
  expect(warnings).toEqual([]);
  return new Map(output.map((file) => [`/${file.fileName}`, file.type === 'chunk' ? file.code : String(file.source)]));
}

export function serve(files: Map<string, string>): RequestListener {
  return (request, response) => {
    const [path] = String(request.url).split('?');
    response.writeHead(files.has(path) ? 200 : 404, {
      'content-type': path.endsWith('.js') ? 'text/javascript' : 'text/html',
    });
    response.end(files.get(path));
  };
}
