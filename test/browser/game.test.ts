import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Page } from 'playwright-core';
import { build, preview } from 'vite';
import { expect, it } from 'vitest';
import { signToken } from '../../broker/index.js';
import { runGame } from '../../examples/authoritative/game.js';
import { memoryStore } from '../../store/index.js';
import { closedLater, connectedNode, PATIENTLY, portOf, runningBroker } from '../broker/running.js';
import { run, scratchFolder, start } from '../cli/earshot.js';
import { openBrowser, textOf } from '../support/browser.js';

const fromRoot = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const example = (path: string): string => fromRoot(`examples/${path}`);
const viewport = { width: 720, height: 400 };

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
  const [ann, bob] = [await open(url, { viewport }), await open(url, { viewport })];
  await textOf(ann, '#status').toBe('Connecting…');
  const broker = await runningBroker({ ...options, port: portOf(earlier.url) });
  await textOf(ann, '#status').toBe('Waiting for a game server…');
  const server = await runGame(await connectedNode(broker.url), memoryStore(), () => 0.5);
  await expect.poll(() => server.masters.has('chest'), PATIENTLY).toBe(true);
  server.masters.get('chest').move({ x: 2, y: 2 });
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

  for (const avatar of avatars) if (avatar.type === 'player') avatar.move({ x: 32, y: 20 });
  await ann.keyboard.press('Space');
  await expect.poll(() => Math.min(...avatars.map(({ props }) => props.hp)), PATIENTLY).toBeLessThan(100);
});

/** The example's broker and server as processes of their own, and a node that can watch a character. */
async function startArena(env: Record<string, string>, port = 0) {
  const config = example('authoritative/earshot.yaml');
  const broker = start(['serve', '--config', config, '--port', String(port), '--admin-port', '0'], { env });
  const [url] = await broker.prints(/ws:\/\/127\.0\.0\.1:\d+/);
  const server = start([url], { env, program: fromRoot('dist/examples/authoritative/server.js') });
  await server.prints(/Serving/);
  const token = signToken(
    { sub: 'watcher', exp: Date.now() / 1000 + 600, earshot: { admin: true } },
    env.EARSHOT_SECRET,
  );
  const watcher = await connectedNode(url, { token });
  const world = await watcher.join('main', { player: false });
  const seen: string[] = [];
  // Walls hide the arena from any one point, so it follows the character.
  const watch = async (user: string) => {
    const view = world.view({ follow: user, range: 1, where: { type: 'player' } });
    for (const name of ['enter', 'leave'] as const) view.on(name, () => seen.push(name));
    await view.ready;
    return view;
  };
  return { url, broker, server, watcher, seen, watch };
}

async function stored(path: string) {
  const backup = join(scratchFolder({}), 'backup.jsonl');
  expect((await run(['store', 'export', path, backup])).code).toBe(0);
  return readFileSync(backup, 'utf8')
    .trim()
    .split('\n')
    .slice(1, -1)
    .map((line) => JSON.parse(line));
}

/** The page has this much gold, and can spend it. */
async function spendOneOf(gold: number, page: Page): Promise<void> {
  await textOf(page, '#status').toBe('');
  await textOf(page, '#gold').toBe(String(gold));
  await page.keyboard.press('KeyH');
  await textOf(page, '#gold').toBe(String(gold - 1));
}

it('a guest keeps one character and its gold through a refresh, a second tab, an absence and restarts', {
  timeout: 120_000,
}, async (context) => {
  const open = await openBrowser(context);
  const env = { EARSHOT_SECRET: crypto.randomUUID(), ARENA_DB: join(scratchFolder({}), 'arena.db'), LINGER_MS: '5000' };
  const [game, first] = await Promise.all([servedGame(), startArena(env)]);
  const url = `${game}?broker=${first.url}`;
  const page = await open(url, { viewport });
  await spendOneOf(10, page);
  const guest = await connectedNode(first.url, { guest: await page.evaluate('localStorage.guest') });
  await first.watch(guest.user);
  await guest.close();

  await page.reload();
  await spendOneOf(9, page);

  const tab = await open(url, {}, page);
  await spendOneOf(8, tab);
  await textOf(page, '#status').toMatch(/playing in another tab/);
  expect(first.seen).toEqual(['enter']);

  await tab.close();
  await expect.poll(() => first.seen, PATIENTLY).toEqual(['enter', 'leave']);
  await page.reload();
  await spendOneOf(7, page);
  await expect.poll(() => first.seen, PATIENTLY).toEqual(['enter', 'leave', 'enter']);

  await first.watcher.close();
  expect((await first.server.stop()).code).toBe(0);
  await first.broker.stop();
  const second = await startArena(env, portOf(first.url));
  await page.reload();
  await spendOneOf(6, page);

  // This time nothing is given a chance to save, and the page is left open.
  await second.watcher.close();
  await Promise.all([second.server.stop('SIGKILL'), second.broker.stop('SIGKILL')]);
  await textOf(page, '#status').toBe('Reconnecting…');
  const third = await startArena(env, portOf(first.url));
  const { objects } = await third.watch(guest.user);
  await expect.poll(() => third.seen, PATIENTLY).toEqual(['enter']);
  // Until the page has the new server's copy it still shows the old one, and what it sends to that is lost.
  const { x } = objects.get(guest.user);
  await page.keyboard.down('KeyD');
  await expect.poll(() => objects.get(guest.user).x, PATIENTLY).not.toBe(x);
  await page.keyboard.up('KeyD');
  await spendOneOf(5, page);
  await third.broker.stop();
  await textOf(page, '#status').toBe('Reconnecting…');
  expect((await third.server.stop()).code).toBe(0);
  const purses = (await stored(env.ARENA_DB)).map((object) => [object.id, object.private.gold]);
  expect(purses.sort()).toEqual([
    ['chest', 16],
    [guest.user, 4],
  ]);
  expect([first, second, third].map(({ server }) => server.printed.stderr)).toEqual(['', '', '']);
});

it.each(['SIGINT', 'SIGTERM'] as const)('`npm run game` saves the last step at %s', async (signal) => {
  const env = { PORT: '0', ARENA_DB: join(scratchFolder({}), 'arena.db') };
  const game = start([], { env, program: fromRoot('scripts/game.mjs') });
  const [, url] = await game.prints(/broker=(\S+)/);
  const node = await connectedNode(url, { guest: crypto.randomUUID() });
  const view = (await node.join()).view({ follow: node.user, range: 1 });
  await expect.poll(() => view.objects.get(node.user)?.boundTo, PATIENTLY).toBe(node.id);
  await view.objects.get(node.user).call('input', { dx: 0, dy: 1 });
  expect((await game.stop(signal)).code).toBe(0);
  expect((await stored(env.ARENA_DB)).find(({ id }) => id === node.user).heading).toBeCloseTo(Math.PI / 2);
});
