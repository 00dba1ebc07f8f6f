// What becomes of a node when its page goes.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { connectedNode, PATIENTLY, runningBroker } from '../broker/running.js';
import { bundle, launchChromium, serve } from '../support/browser.js';

const GAME = `
import { connect } from 'earshot';

const say = (words) => node.publish('words', {}, words);
addEventListener('pagehide', () => window.node?.status === 'connected' && say('before'));
window.connect = connect;
const node = await connect('ws://' + location.host + '/earshot', { retry: true });
const me = (await node.join()).spawn({ id: 'page', type: 'player', x: 0, y: 0 });
await me.ready;
addEventListener('pagehide', ({ persisted }) => node.status === 'connected' && say(persisted ? 'kept' : 'after'));
Object.assign(window, { node, me });
`;

it('a page says goodbye as it goes, unless it is kept', { timeout: 90_000 }, async (context) => {
  const browser = await launchChromium(context, { ignoreDefaultArgs: ['--disable-back-forward-cache'] });
  const server = createServer(serve((await bundle(GAME)).set('/other.html', '<!doctype html>')));
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const page = await browser.newPage();
  const problems: string[] = [];
  page.on('pageerror', ({ message }) => problems.push(message));
  const hasStarted = () => expect.poll(() => page.evaluate('window.node?.status'), PATIENTLY).toBe('connected');

  // The page is opened before there is a broker.
  const refused = page.waitForEvent('websocket').then((socket) => socket.waitForEvent('socketerror'));
  await page.goto(`${origin}/index.html`);
  await refused;
  // With so long a grace, only a goodbye removes an object.
  const { url } = await runningBroker({ server, path: '/earshot', graceMs: 120_000 });
  await hasStarted();
  const node = await connectedNode(url);
  const heard: unknown[] = [];
  await node.subscribe('words', {}, ({ data }) => heard.push(data));
  const view = (await node.join()).view({ x: 0, y: 0, range: 100 });
  await view.ready;
  view.on('leave', (_object, reason) => heard.push(reason));
  const hears = async (...words: string[]) => {
    await expect.poll(() => [...heard], PATIENTLY).toEqual(words);
    heard.length = 0;
  };

  // A refresh finds its id free.
  const firstId = await page.evaluate('node.id');
  await expect.poll(() => view.objects.get('page')?.owner, PATIENTLY).toBe(firstId);
  await page.reload();
  await hasStarted();
  const id = await page.evaluate('node.id');
  await expect.poll(() => view.objects.get('page')?.owner, PATIENTLY).toBe(id);
  await hears('before', 'after', 'destroyed');

  // A page that is kept for the Back button keeps its object, and goes on as the same node.
  await page.goto(`${origin}/other.html`);
  await hears('before', 'kept');
  await sleep(500);
  await page.evaluate('history.back()');
  await hasStarted();
  await page.evaluate('me.move({ x: 5 })');
  await expect.poll(() => view.objects.get('page'), PATIENTLY).toMatchObject({ x: 5, owner: id });
  await hears();

  const cdp = await page.context().newCDPSession(page);
  const listeners = async () => {
    const { result } = await cdp.send('Runtime.evaluate', { expression: 'window' });
    const all = await cdp.send('DOMDebugger.getEventListeners', { objectId: result.objectId });
    return all.listeners.filter(({ type }) => type === 'pagehide').length;
  };
  const before = await listeners();
  await page.evaluate(`connect('${url}').then((second) => void (window.second = second))`);
  expect(await listeners()).toBe(before + 1);
  await page.evaluate('second.close()');
  expect(await listeners()).toBe(before);

  await page.close({ runBeforeUnload: true });
  await hears('before', 'after', 'destroyed');
  expect(problems).toEqual([]);
});
