import { chromium, type Page } from 'playwright-core';
import { expect, onTestFinished, type TestContext } from 'vitest';
import { closedLater, PATIENTLY } from '../broker/running.js';
import { needProgram } from './servers.js';

const FLAGS = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];

/** Chromium, for the length of one test. */
export async function launchChromium(context: TestContext) {
  return closedLater(await chromium.launch({ executablePath: needProgram('chromium', context), args: FLAGS }));
}

/** Gives a function that opens a page. The test fails if a page throws, or asks anything of another host. */
export async function openBrowser(context: TestContext) {
  const browser = await launchChromium(context);
  const problems: string[] = [];
  onTestFinished(() => expect(problems).toEqual([]));
  return async (url: string, options: Parameters<typeof browser.newPage>[0] = {}): Promise<Page> => {
    const page = await browser.newPage(options);
    page.on('pageerror', ({ message }) => problems.push(message));
    page.on('request', (request) => request.url().startsWith(new URL(url).origin) || problems.push(request.url()));
    await page.goto(url);
    return page;
  };
}

export const textOf = (page: Page, selector: string) => expect.poll(() => page.innerText(selector), PATIENTLY);
