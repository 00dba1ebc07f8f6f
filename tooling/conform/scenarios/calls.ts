// Calls, broadcasts, and the objects that a player spawns itself.
import { quiet } from '../../../base/deferred.js';
import type { Master, World } from '../../../client-sdk/index.js';
import { check, has, type Json, same } from '../judging.js';
import { only, replicaOf } from '../model.js';
import type { Scenario, Stage } from '../stage.js';

const AROUND = { x: 0, y: 0, range: 50 };

/** Returns the list to which the handler `note` adds its arguments. */
function serveDoors(game: World, noted: unknown[] = []): unknown[] {
  game.handle('door', 'note', (_, args) => noted.push(args));
  game.handle('door', 'open', (door, key, { nodeId }) => {
    if (key !== 7) throw Object.assign(new Error('the wrong key'), { code: 'locked' });
    door.set({ open: true });
    return { by: nodeId };
  });
  game.handle('door', 'stick', () => new Promise(() => {}));
  return noted;
}

const spawnGate = (game: World): Master => game.spawn({ id: 'gate', type: 'door', x: 0, y: 0 });
const upTo = (length: number): number[] => Array.from({ length }, (_, at) => at);

async function calls(stage: Stage): Promise<void> {
  await stage.start({}, 2);
  const [game, { node, world }] = [await stage.game(), await stage.player()];
  const noted = serveDoors(game);
  const gate = spawnGate(game);
  // So slow that only the answer can have brought the change.
  const view = await stage.view(world, { ...AROUND, intervalMs: 60_000 });
  await view.holds({ gate: {} });
  const object = 'gate';
  same('a result', await view.do('call', { object, name: 'open', args: 7 }), { by: node.made.nodeId });
  has('the replica when its call settled', view.events[view.firedByAnswer - 1]?.object, { props: { open: true } });
  for (const via of [view, world]) {
    same('a message', await via.refuses('locked', 'call', { object, name: 'open', args: 1 }), 'the wrong key');
    await via.refuses('no-handler', 'call', { object, name: 'paint' });
    await via.refuses('outcome-unknown', 'call', { object, name: 'stick', timeoutMs: 100 });
    noted.length = 0;
    await Promise.all(upTo(30).map((args) => via.do(args % 3 === 2 ? 'call' : 'send', { object, name: 'note', args })));
    same('calls and sends, as the handler ran them', noted, upTo(30));
  }
  await world.refuses('not-found', 'call', { object: 'nothing', name: 'open' });
  gate.destroy();
  const other = await stage.game();
  const notedThere = serveDoors(other);
  await view.holds({});
  await spawnGate(other).ready;
  await world.do('call', { object, name: 'note', args: 'again' });
  same("a call by id, at the id's next object", notedThere, ['again']);
}

async function transfers(stage: Stage): Promise<void> {
  await stage.start({}, 2);
  const [games, noted] = [[await stage.game(), await stage.game()], [] as unknown[]];
  for (const game of games) serveDoors(game, noted);
  await Promise.all(games.map((game) => game.host()));
  await stage.talk.becomes('the hosts', () => games.map(({ hosts }) => hosts.size), [2, 2]);
  const first = spawnGate(games[0]).owner;
  const view = await stage.view((await stage.player()).world, AROUND);
  await view.holds({ gate: { owner: first } });
  const pending: Promise<unknown>[] = [];
  for (const args of upTo(60)) {
    if (args === 10) pending.push(quiet(games[0].drain()));
    pending.push(view.do(args % 2 ? 'call' : 'send', { object: 'gate', name: 'note', args }));
    await stage.sleep(2);
  }
  await Promise.all(pending);
  await stage.talk.becomes('calls and sends across a transfer', () => noted, upTo(60));
  await view.holds({ gate: { owner: games[1].masters.get('gate')?.owner } });
  same('leaves of an object that only changed owner', view.leavesOf('gate'), []);
  has('changed', view.fired('update', 'changed').at(-1), { owner: true });
}

async function broadcasts(stage: Stage): Promise<void> {
  await stage.start();
  const [game, { node, world }] = [await stage.game(), await stage.player()];
  const view = await stage.view(world, { ...AROUND, where: { type: 'shot' } });
  const twice = await stage.view(world, { follow: ['shot', 'post'], range: 50 });
  await game.spawn({ id: 'post', type: 'post', x: 1, y: 1 }).ready;
  await twice.holds({ post: {} });
  game.broadcast('far', { x: 90, y: 0 });
  game.broadcast('loud', { x: 90, y: 0 }, 1, { range: 95 });
  game.broadcast('fired', { x: 1.2345, y: 0 }, { id: game.spawn({ id: 'shot', type: 'shot', x: 2, y: 0 }).id });
  await stage.talk.becomes('broadcasts', () => view.fired('broadcast', 'name'), ['loud', 'fired']);
  has('a broadcast', view.events.at(-1), { name: 'fired', x: 1.2345, y: 0, data: { id: 'shot' } });
  check('a broadcast', !view.held.has('shot') && 'it fired before the spawn that was made ahead of it');
  await twice.holds({ post: {}, shot: {} });
  game.broadcast('once', { x: 0, y: 0 });
  game.broadcast('last', { x: 0, y: 0 });
  const names = (): unknown[] => twice.fired('broadcast', 'name');
  await stage.talk.becomes('broadcasts in a view of two centres', names, ['loud', 'fired', 'once', 'last']);

  const heard: unknown[] = [];
  const hall = game.view({ x: 500, y: 0, z: 0, range: 10, height: 2 });
  await hall.on('broadcast', ({ name, x, data, from }) => heard.push([name, x, data, from.nodeId])).ready;
  const say = (name: string, at: object, options?: object): Promise<unknown> =>
    world.do('broadcast', { name, at, data: [name], options });
  await say('far', { x: 511, y: 0 });
  await say('whisper', { x: 505, y: 0 }, { range: 4 });
  await say('upstairs', { x: 500, y: 0, z: 3 });
  await say('stamp', { x: 500, y: 0, z: 3 }, { height: 3 });
  await say('shout', { x: 530.001, y: 0 }, { range: 31 });
  const due = Object.entries({ stamp: 500, shout: 530.001 }).map(([name, x]) => [name, x, [name], node.made.nodeId]);
  await stage.talk.becomes("the client's broadcasts", () => heard, due);
}

async function objects(stage: Stage): Promise<void> {
  await stage.start();
  const [game, { node, world }] = [await stage.game(), await stage.player()];
  const [seen, leaves] = [game.view({ ...AROUND, range: 5000 }), [] as unknown[]];
  seen.on('leave', ({ props }, reason) => leaves.push([reason, props.hp]));
  const thing = { id: 'me', type: 'player', x: 1.234, y: -2, heading: 1, props: { hp: 9 }, tags: { team: 'red' } };
  const isSeen = (teleports = 0): Promise<void> => {
    const due = { ...replicaOf(thing, game.precision), teleports, owner: node.made.nodeId };
    const replica = (): unknown => only({ ...seen.objects.get('me') }, Object.keys(due));
    return stage.talk.becomes("the client's object, as a server sees it", replica, due);
  };
  const me = await world.make('spawn', { options: thing });
  await isSeen();
  const walk = [2, 3, 4].map((x) => ({ x, heading: x / 10 }));
  for (const to of [...walk, { y: -1000.126 }, { z: 3.333 }, { z: 4, heading: -9 }, { x: 4.01 }]) {
    await me.do('move', { to });
    Object.assign(thing, to);
    await isSeen();
  }
  void me.do('move', { to: { y: 0, teleport: true } });
  await me.do('set', { props: { name: 'Zoë' }, tags: { level: 2 }, removeProps: ['hp'], removeTags: ['team'] });
  Object.assign(thing, { y: 0, props: { name: 'Zoë' }, tags: { level: 2 } });
  await isSeen(1);
  await (await stage.view(world, { follow: 'me', range: 1 })).holds({ me: { owner: node.made.nodeId } });

  await world.do('handle', { type: 'player', name: 'poke' });
  const replica = seen.objects.get('me');
  const poke = (name: string, args: unknown): Promise<Json> | undefined =>
    replica?.call(name, args).catch(({ code }) => ({ code }));
  const caller = game.spawn({ id: 'taken', type: 'rock', x: 9000, y: 0 }).owner;
  same("the client's result", await poke('poke', [1]), { args: [1], caller });
  same('its change, when the call settled', replica?.props.last, [1]);
  same("the client's failure", await poke('poke', { fail: 'ouch' }), { code: 'ouch' });
  same('a call with no handler', await poke('tickle', 0), { code: 'no-handler' });
  await world.refuses('id-taken', 'spawn', { options: { id: 'taken', type: 'rock', x: 0, y: 0 } });

  const { id } = (await world.make('spawn', { options: { type: 'arrow', x: 0, y: 0 } })).made ?? {};
  await stage.talk.until('an object with a generated id', () => !seen.objects.has(id) && `${id} has not entered`);
  void me.do('set', { props: { hp: 0 } });
  await me.do('close');
  await stage.talk.becomes('the leave of a destroyed object, and its last write', () => leaves, [['destroyed', 0]]);
}

export const CALLS: Scenario[] = [
  { name: 'calls', about: 'results, failures, timeouts and order, through a replica and by id', play: calls },
  { name: 'transfers', about: 'an object stays in view and in order while its server is replaced', play: transfers },
  { name: 'broadcasts', about: 'who hears a broadcast, and what comes before it', play: broadcasts },
  { name: 'objects', about: "a player's own objects, and calls to them", play: objects },
];
