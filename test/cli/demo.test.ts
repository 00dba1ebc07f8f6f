import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../client-sdk/index.js';
import { eventually, run, scratchFile, silentServer, start } from './earshot.js';
import { TOWN } from './town.js';

test('with its port taken, the demo picks another, where its bots can be seen walking', async () => {
  await silentServer(7400);
  const demo = start(['demo', '--bots', '6', '--open-ground', '--admin-port', 'off']);
  const [, url] = await demo.prints(/connect\('(ws:[^']+)'\)/);
  expect(url).not.toMatch(/:7400$/);
  const node = await connect(url);
  onTestFinished(() => node.close());
  const moved = new Set();
  (await node.join()).view({ x: 0, y: 0, range: 1000 }).on('update', ({ id }) => moved.add(id));
  await eventually(() => expect(moved.size).toBe(6));
  await demo.prints(/^\d+ s, 7 nodes, 5 in view, [1-9][\d,]* updates\/s.*\n/m);
  const { code, stdout, stderr } = await demo.stop();
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).not.toContain('\x1b');
});

test('with --map, the bots walk it, each on its own side of the wall', async () => {
  const demo = start(['demo', '--bots', '6', '--brokers', '1', '--port', '0', '--map', scratchFile('town.tmj', TOWN)]);
  const [, url] = await demo.prints(/world of 80 x 48.*connect\('(ws:[^']+)'\)/s);
  const node = await connect(url);
  onTestFinished(() => node.close());
  const world = await node.join();
  const sides = [];
  world.view({ follow: '0', range: 1000 }).on('update', ({ x }) => sides.push(x < 40));
  await eventually(() => expect(sides.length).toBeGreaterThan(20));
  expect(new Set(sides).size).toBe(1);
});

test('--seconds ends it, and --json gives its totals', async () => {
  const { code, json } = await run(['demo', '--bots', '4', '--port', '0', '--seconds', '0.3', '--json']);
  expect(code).toBe(0);
  expect(json()).toMatchObject({ bots: 4, nodes: 4, urls: [json().url, expect.any(String)] });
  expect(json().adminUrl).toMatch(/^http:/);
  expect(json().seconds).toBeGreaterThanOrEqual(0.3);
});

test.each([
  [['--quota', '0'], '--quota: expected a number above 0'],
  [['--open-ground', '--map', 'town.tmx'], 'cannot be used with'],
])('%j is refused', async (flags, message) => {
  const { code, stderr } = await run(['demo', ...flags]);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});
