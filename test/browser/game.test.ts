import { fileURLToPath } from 'node:url';
import type { Page } from 'playwright-core';
import { build, preview } from 'vite';
import { expect, it } from 'vitest';
import { runGame } from '../../examples/authoritative/game.js';
import { closedLater, connectedNode, PATIENTLY, portOf, runningBroker } from '../broker/running.js';
import { scratchFolder } from '../cli/earshot.js';
import { openBrowser, textOf } from '../support/browser.js';

const example = (path: string): string => fileURLToPath(new URL(`../../examples/${path}`, import.meta.url));

async function servedGame(): Promise<string> {
  const options = { root: example('browser-game'), logLevel: 'silent', build: { outDir: scratchFolder({}) } } as const;
  await build(options);
  return closedLater(await preview({ ...options, preview: { host: '127.0.0.1', port: 0 } })).resolvedUrls.local[0];
}

/** Walks until the other page has seen it move, and checks that both then draw it in the same place. */
async function walkInSightOf(walker: Page, watcher: Page, key: string): Promise<void> {
  const before = await watcher.innerText('#others');
  await walker.keyboard.down(key);
  await textOf(watcher, '#others').not.toBe(before);
  await walker.keyboard.up(key);
  const agrees = async () =>
    (await watcher.innerText('#others')) ===
    `${await walker.innerText('#name')} at ${await walker.innerText('#place')}`;
  await expect.poll(agrees, PATIENTLY).toBe(true);
}

it("two pages wait for a broker, see each other move, and play on after their broker's restart", {
  timeout: 90_000,
}, async (context) => {
  const open = await openBrowser(context);
  const options = { world: { map: example('authoritative/arena.map') }, graceMs: 20_000 };
  const game = await servedGame();
  const earlier = await runningBroker(options);
  await earlier.close();
  const url = `${game}?broker=${earlier.url}`;
  const viewport = { width: 720, height: 400 };
  const [ann, bob] = [await open(url, { viewport }), await open(url, { viewport })];
  await textOf(ann, '#status').toBe('Connecting…');
  const broker = await runningBroker({ ...options, port: portOf(earlier.url) });
  await textOf(ann, '#status').toBe('Waiting for a game server…');
  const server = await runGame(await connectedNode(broker.url), () => 0.5);
  for (const page of [ann, bob]) await textOf(page, '#others').toMatch(/^\w+ \w+ at 32.0, 20.0$/);
  await walkInSightOf(ann, bob, 'KeyD');
  await walkInSightOf(bob, ann, 'ArrowRight');

  const avatars = [...server.masters.values()];
  await broker.close();
  await textOf(ann, '#status').toBe('Reconnecting…');
  await runningBroker({ ...options, port: portOf(broker.url) });
  for (const page of [ann, bob]) await textOf(page, '#status').toBe('');
  await walkInSightOf(ann, bob, 'KeyA');
  expect([...server.masters.values()]).toEqual(avatars);

  for (const avatar of avatars) avatar.move({ x: 32, y: 20 });
  await ann.keyboard.press('Space');
  await expect.poll(() => Math.min(...avatars.map(({ props }) => props.hp)), PATIENTLY).toBeLessThan(100);
});
