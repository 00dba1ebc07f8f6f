// The browser game as its players meet it: the built page, a server in this process, and a person's keys and fingers.
import { fileURLToPath } from 'node:url';
import { signToken } from 'earshot/broker';
import { memoryStore } from 'earshot/store';
import type { Page } from 'playwright-core';
import { build, preview } from 'vite';
import { expect } from 'vitest';
import { CELL } from '../../examples/browser-game/rules.js';
import { brokerOptions } from '../../examples/browser-game/server/broker.js';
import { runGame } from '../../examples/browser-game/server/game.js';
import { closedLater, connectedNode, PATIENTLY, portOf, runningBroker } from '../broker/running.js';
import { scratchFolder } from '../cli/earshot.js';

const ROOT = fileURLToPath(new URL('../../examples/browser-game', import.meta.url));

export const PHONE = { viewport: { width: 390, height: 844 }, hasTouch: true, isMobile: true };

export const soon = <Value>(read: () => Value) => expect.poll(read, PATIENTLY);

/** Builds the page as one would to publish it. Its broker is down until `startBroker`. */
export async function servedGame() {
  const secret = crypto.randomUUID();
  const options = { ...brokerOptions(`${ROOT}/maps`, secret), graceMs: 20_000 };
  const earlier = await runningBroker(options);
  await earlier.close();
  const plugins = [
    { name: 'broker', transformIndexHtml: (html: string) => html.replace('ws://127.0.0.1:7400', earlier.url) },
  ];
  const config = { root: ROOT, plugins, logLevel: 'silent', build: { outDir: scratchFolder({}) } } as const;
  await build(config);
  const site = closedLater(await preview({ ...config, preview: { host: '127.0.0.1', port: 0 } }));
  return {
    url: site.resolvedUrls.local[0],
    startBroker: () => runningBroker({ ...options, port: portOf(earlier.url) }),
    async startServer(store = memoryStore()) {
      const token = signToken({ sub: 'server', exp: Date.now() / 1000 + 600, earshot: { admin: true } }, secret);
      const node = await connectedNode(earlier.url, { token });
      const town = await runGame(node, store);
      return { node, town };
    },
  };
}

/** Saves a walk across the map. In cells. */
export const put = (master, x: number, y: number): void =>
  master.move({ x: x * CELL, y: y * CELL }, { teleport: true });

/** What a screen reader is told of a canvas. */
export const labelOf = (page: Page, selector: string) => soon(() => page.getAttribute(selector, 'aria-label'));

export const inventoryOf = (page: Page) =>
  soon(async () => (await page.locator('#inventory li').allInnerTexts()).map(Number));

/** Real touches, which Playwright makes only one at a time. */
export async function fingersOn(page: Page) {
  const session = await page.context().newCDPSession(page);
  const touch = (
    type: 'touchStart' | 'touchMove' | 'touchEnd',
    ...touchPoints: { id: number; x: number; y: number }[]
  ) => session.send('Input.dispatchTouchEvent', { type, touchPoints });
  let walking = [];
  return {
    async drag(dx: number, dy: number): Promise<void> {
      await touch('touchStart', { id: 0, x: 80, y: 600 });
      walking = [{ id: 0, x: 80 + dx, y: 600 + dy }];
      await touch('touchMove', ...walking);
    },
    async lift(): Promise<void> {
      walking = [];
      await touch('touchEnd');
    },
    /** With another finger, if one is dragging. */
    async press(selector: string): Promise<void> {
      await page.waitForSelector(selector);
      const { x, y, width, height } = await page.locator(selector).boundingBox();
      expect(Math.min(width, height), selector).toBeGreaterThanOrEqual(44);
      const finger = { id: 1, x: x + width / 2, y: y + height / 2 };
      await touch('touchStart', ...walking, finger);
      await touch('touchEnd', finger);
    },
  };
}
