import type { Page } from 'playwright-core';
import { expect, it } from 'vitest';
import { ADMIN, AUTH, tokenFor } from '../access/tokens.js';
import { connectedNode, PATIENTLY, runningBackbone, runningBroker } from '../broker/running.js';
import { scratchFile, start } from '../cli/earshot.js';
import { openBrowser, textOf } from '../support/browser.js';
import { clickAt, MARKUP, pixelOf } from './inspector-map.js';

const WALL = [
  [60, 20],
  [64, 20],
  [64, 80],
  [60, 80],
];

async function colourAt(page: Page, canvas: string, x: number, y: number): Promise<string> {
  const read = (element: HTMLCanvasElement, at: { x: number; y: number }) =>
    [...element.getContext('2d').getImageData(at.x, at.y, 1, 1).data].join();
  return page.locator(canvas).evaluate(read, await pixelOf(page, x, y));
}

it('shows a cluster behind its token, explains a view, and keeps text as text', {
  timeout: 90_000,
}, async (context) => {
  const open = await openBrowser(context);
  const shared = { transport: await runningBackbone(), world: { map: { width: 160, height: 100, walls: [WALL] } } };
  const adminToken = 'correct-horse-battery';
  const config = scratchFile('earshot.json', JSON.stringify({ ...shared, adminToken, port: 0, adminPort: 0 }));
  const serve = start(['serve', '--config', config, '--json']);
  const { url, adminUrl } = await serve.json();
  const peer = await runningBroker(shared);
  const [near, far] = [await connectedNode(url), await connectedNode(peer.url)];
  const [world, other] = [await near.join(), await far.join()];
  other.view({ follow: other.spawn({ id: 'guard', type: 'guard', x: 40, y: 50 }), range: 35 });
  world.spawn({ id: 'thief', type: 'thief', x: 70, y: 50 });
  world.spawn({ id: 'distant', type: 'thief', x: 140, y: 50 });
  world.spawn({ id: MARKUP, type: MARKUP, x: 40, y: 25, tags: { [MARKUP]: MARKUP }, props: { [MARKUP]: MARKUP } });
  (await near.join(MARKUP)).spawn({ type: 'rock', x: 5, y: 5 });

  const page = await open(adminUrl, { httpCredentials: { username: '', password: adminToken } });
  await textOf(page, '#totals').toMatch(/^4 objects\s+2 nodes/);
  expect(await page.locator('#links line').count()).toBe(1);
  const drawn = (canvas: string, x: number, y: number) => expect.poll(() => colourAt(page, canvas, x, y), PATIENTLY);
  await drawn('#ground', 62, 50).toBe('42,54,77,255');
  await drawn('#live', 70, 50).toBe('76,201,240,255');
  await drawn('#live', 40, 50).toBe('255,180,84,255');
  await page.selectOption('#colour', 'owner');
  await drawn('#live', 70, 50).not.toBe('76,201,240,255');

  await clickAt(page, 40, 50);
  await textOf(page, '#node').toMatch(/guard\s.*on broker [\w-]{16}\s+in view\s+2\s.*\d B\/s/s);
  await drawn('#live', 55, 50).not.toBe('0,0,0,0');
  await drawn('#live', 67, 40).toBe('0,0,0,0');
  await clickAt(page, 70, 50);
  await textOf(page, '#verdict').toMatch(/^Behind a wall/);
  await clickAt(page, 140, 50);
  await textOf(page, '#verdict').toMatch(/^Out of range\s+It is 100 away/);

  await page.selectOption('#colour', 'type');
  await page.locator('#held-list button', { hasText: MARKUP }).click();
  await textOf(page, '#verdict').toMatch(/^Seen/);
  for (const part of ['#object-name', '#object-fields', '#legend']) await textOf(page, part).toContain(MARKUP);
  expect(await page.locator('u, img[onerror]').count()).toBe(0);
  await page.selectOption('#world', MARKUP);
  await textOf(page, '#totals').toMatch(/^1 object\s/);

  const boiler = near.state('sensors', 'ann\u202e', { atNs: 1.8e18, temp: 20 });
  await boiler.ready;
  await page.goto(`${adminUrl}/#topic=sensors`);
  await page.reload();
  await textOf(page, '#totals').toMatch(/^1 state\s/);
  near.state('sensors', 'other', { atNs: 1.8e18, temp: 1e308 });
  await textOf(page, '#totals').toMatch(/^2 states\s/);
  await page.fill('#search', 'ann');
  await textOf(page, 'body').toContain('ann<U+202E>');

  await serve.stop();
  await textOf(page, '#notice').toMatch(/does not answer/);
});

it('takes a signed token as the password, in front of several brokers', { timeout: 90_000 }, async (context) => {
  const open = await openBrowser(context);
  const options = {
    adminToken: 'correct-horse-battery',
    adminPort: 0,
    auth: { ...AUTH, guests: { worlds: { main: { spawn: [{}] } } } },
  };
  const config = scratchFile('earshot.json', JSON.stringify(options));
  const { url, adminUrl } = await start([
    'serve',
    '--port',
    '0',
    '--brokers',
    '2',
    '--config',
    config,
    '--json',
  ]).json();
  const guest = await connectedNode(url, { guest: 'the secret that Ann keeps' });
  await (await guest.join()).spawn({ type: 'player', x: 0, y: 0 }).ready;
  const openWith = (grants) =>
    open(adminUrl, { httpCredentials: { username: 'ops', password: tokenFor('ops', grants) } });
  await textOf(await openWith(ADMIN), '#totals').toMatch(/^1 object\s/);
  await textOf(await openWith({}), 'body').toMatch(/its token does not grant admin/);
});

it("the demo's visitor steers a player, and sees the quota at work", { timeout: 90_000 }, async (context) => {
  const open = await openBrowser(context);
  const demo = start(['demo', '--bots', '12', '--quota', '1', '--port', '0', '--admin-port', '0']);
  const [, url, adminUrl] = await demo.prints(/connect\('(ws:[^']+)'\).*(http:\S+)\n/s);
  const world = await (await connectedNode(url)).join();
  const { objects } = world.view({ follow: 'you', range: 1 });
  const page = await open(adminUrl);
  await textOf(page, '#node-name').toBe('you');
  await expect.poll(() => objects.has('you'), PATIENTLY).toBe(true);
  const you = objects.get('you');
  const { x } = you;
  await page.focus('#colour');
  await page.selectOption('#colour', 'type');
  await page.keyboard.down('ArrowLeft');
  await expect.poll(() => you.x, PATIENTLY).toBeLessThan(x - 2);
  await page.keyboard.up('ArrowLeft');
  expect(await page.inputValue('#colour')).toBe('type');
  expect(world.map.walkable(you.x, you.y)).toBe(true);

  await textOf(page, '#chart-about').toMatch(/% of 20 kB used/);
  expect(await page.locator('#chart .curve').count()).toBeGreaterThan(0);
  const tinted = () =>
    page.locator('#live').evaluate((canvas: HTMLCanvasElement) => {
      const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
      let count = 0;
      for (let at = 0; at < data.length; at += 4) if (data[at] > 220 && data[at + 1] < 100) count++;
      return count;
    });
  await expect.poll(tinted, PATIENTLY).toBeGreaterThan(5000);
  await page.uncheck('#cells');
  await expect.poll(tinted, PATIENTLY).toBeLessThan(500);
  expect(await demo.stop()).toMatchObject({ code: 0, stderr: '' });
});
