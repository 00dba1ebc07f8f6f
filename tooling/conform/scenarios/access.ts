// Connecting, and who a node is: users, guests, tokens and their renewal.
import { createHash } from 'node:crypto';
import { type Grants, signToken } from '../../../broker/index.js';
import type { Handle } from '../handle.js';
import { check, has, same } from '../judging.js';
import type { Scenario, Stage } from '../stage.js';

const SECRET = 'a secret for brokers that live for a second';
const auth = { secrets: [SECRET] };

const tokenOf = (sub: string, earshot: Grants, seconds = 600): string =>
  signToken({ sub, exp: Date.now() / 1000 + seconds, earshot }, SECRET);
const listening = (...topics: string[]): Grants => ({ subscribe: topics.map((topic) => ({ topic })) });

async function closesWith({ talk }: Stage, node: Handle, code: string): Promise<void> {
  await talk.becomes(`the errors of a node that is ended with ${code}`, () => node.fired('error', 'code'), [code]);
  await talk.becomes('its last status', () => node.fired('status', 'status').at(-1), 'closed');
}

async function renewal(stage: Stage): Promise<void> {
  await stage.start({ auth });
  stage.expectedErrors = ['unauthorized'];
  const server = await stage.server({ token: tokenOf('server', { admin: true }) });
  // The first connection may be slow, while the client's code is compiled, and must not use up a token's time.
  await stage.client({ token: tokenOf('ann', {}) });
  const token = tokenOf('ann', listening('news'), 3);
  const [node, fixed] = await Promise.all([stage.client({ token, renews: true }), stage.client({ token })]);
  await node.do('setToken', { token: tokenOf('ann', listening('news')) });
  const news = await node.make('subscribe', { topic: 'news', filter: {} });
  await closesWith(stage, fixed, 'unauthorized');
  await stage.sleep(100);
  server.publish('news', {}, 'late');
  await stage.talk.becomes('events after the first token has expired', () => news.fired('message', 'data'), ['late']);
  same('errors of a node that renews', node.fired('error'), []);
  const statuses = node.fired('status', 'status');
  check(
    'a node that renews',
    statuses.includes('reconnecting') && 'it lost its connection, so it did not answer Renew',
  );
}

async function regrant(stage: Stage): Promise<void> {
  await stage.start({ auth });
  stage.expectedErrors = ['forbidden'];
  const [proxy, server] = [await stage.proxy(), await stage.server({ token: tokenOf('server', { admin: true }) })];
  const node = await stage.client({
    urls: [proxy.url],
    token: tokenOf('ann', { publish: [{ topic: 'vans' }] }),
    renews: true,
  });
  const state = await node.make('state', { topic: 'vans', key: 'van', attrs: {} });
  await node.refuses('forbidden', 'subscribe', { topic: 'news', filter: {} });
  await node.do('setToken', { token: tokenOf('ann', listening('news')) });
  await node.do('renewToken');
  await stage.talk.becomes('a state that is no longer granted', () => state.fired('lost', 'reason'), ['forbidden']);
  const news = await node.make('subscribe', { topic: 'news', filter: {} });
  await node.do('setToken', { token: tokenOf('bob', listening('news')) });
  await node.refuses('unauthorized', 'renewToken');
  // The next Hello must have the token that was accepted.
  proxy.cut();
  proxy.mend();
  server.publish('news', {}, 'still');
  await stage.talk.becomes('events after a refused token and a drop', () => news.fired('message', 'data'), ['still']);
}

async function tokens(stage: Stage): Promise<void> {
  await stage.start({ auth });
  stage.expectedErrors = ['forbidden', 'kicked'];
  const urls = [stage.brokers[0].url];
  await stage.root.refuses('unauthorized', 'connect', { urls });
  await stage.root.refuses('unauthorized', 'connect', { urls, token: tokenOf('ann', {}, -60) });
  const game = await stage.game('main', { token: tokenOf('server', { admin: true }) });
  game.handle('door', 'open', () => 'open');
  await game.spawn({ id: 'gate', type: 'door', x: 0, y: 0 }).ready;
  const main = { views: [{ maxRange: 50 }], call: ['door.open'] };
  const { node, world } = await stage.player({ token: tokenOf('ann', { worlds: { main } }) });
  has('connect', node.made, { user: 'ann' });
  await node.refuses('forbidden', 'join', { world: 'vault' });
  await node.refuses('forbidden', 'state', { topic: 'vans', key: 'van', attrs: {} });
  await world.refuses('forbidden', 'spawn', { options: { type: 'dragon', x: 0, y: 0 } });
  await world.refuses('forbidden', 'view', { options: { x: 0, y: 0, range: 51 } });
  const view = await stage.view(world, { x: 0, y: 0, range: 50 });
  await view.refuses('forbidden', 'update', { options: { x: 900, y: 0, range: 51 } });
  await view.holds({ gate: {} });
  same('a call that is granted', await view.do('call', { object: 'gate', name: 'open' }), 'open');
  await view.refuses('forbidden', 'call', { object: 'gate', name: 'smash' });

  const mute = await stage.client({ token: tokenOf('bob', {}) });
  await mute.do('publish', { topic: 'news', attrs: {} });
  await stage.talk.becomes('errors after a refused publish', () => mute.fired('error', 'code'), ['forbidden']);
  const kicked = await stage.client({ token: tokenOf('cat', {}) });
  await stage.brokers[0].kick('cat');
  await closesWith(stage, kicked, 'kicked');
}

async function guests(stage: Stage): Promise<void> {
  await stage.start({ auth: { guests: { worlds: { main: { spawn: [{ id: '{user}' }] } } } } });
  const guest = `the secret of guest ${stage.dice.below(1e9)}`;
  const user = `guest~${createHash('sha256').update(`earshot guest ${guest}`).digest('hex').slice(0, 32)}`;
  const { node, world } = await stage.player({ guest });
  has('connect', node.made, { user });
  await world.make('spawn', { options: { id: user, type: 'player', x: 0, y: 0 } });
  await stage.root.refuses('unauthorized', 'connect', { urls: [stage.brokers[0].url], user: 'ann' });
}

async function connecting(stage: Stage): Promise<void> {
  await stage.start();
  const dead = await stage.proxy();
  dead.cut();
  await stage.root.refuses('unreachable', 'connect', { urls: [dead.url] });
  const [node, other] = [
    await stage.client({ urls: [dead.url, stage.brokers[0].url], user: 'Zoë' }),
    await stage.client(),
  ];
  has('connect with a user', node.made, { user: 'Zoë' });
  has('connect with none', other.made, { user: null });
  check('two nodes', node.made.nodeId === other.made.nodeId && 'they have one id, so their secrets are not random');

  const [server, heard] = [await stage.server(), [] as unknown[]];
  await server.subscribe('news', {}, ({ from }) => heard.push(from));
  const vans = server.watch('vans').on('leave', (_, reason) => heard.push(reason));
  await node.make('state', { topic: 'vans', key: 'van', attrs: {} });
  await stage.talk.becomes("the client's states", () => vans.items.size, 1);
  void node.do('publish', { topic: 'news', attrs: {} });
  await node.do('close');
  await stage.talk.becomes('what others see of a close', () => heard, [node.made, 'destroyed']);
  await stage.talk.becomes('the last status', () => node.fired('status', 'status').at(-1), 'closed');
  await node.refuses('closed', 'publish', { topic: 'news', attrs: {} });
}

export const ACCESS: Scenario[] = [
  { name: 'renewal', about: 'a token function keeps a node past the expiry that ends another', play: renewal },
  { name: 'regrant', about: 'renewToken changes the grants, or is refused and changes nothing', play: regrant },
  { name: 'tokens', about: 'bad tokens, all that a token does not grant, and a kick', play: tokens },
  { name: 'guests', about: "a guest's name and grants", play: guests },
  { name: 'connect', about: 'a list of URLs, a user, and a clean close', play: connecting },
];
