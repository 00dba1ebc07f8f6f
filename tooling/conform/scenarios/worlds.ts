// Joining and leaving worlds, instances, characters, and engines.
import { quiet } from '../../../base/deferred.js';
import { memoryStore } from '../../../store/index.js';
import { brief, check, has, same } from '../judging.js';
import type { Scenario, Stage } from '../stage.js';

const AROUND = { x: 0, y: 0, range: 50 };
const create = () => ({ type: 'player', x: 0, y: 0, private: { gold: 5 }, hidden: { luck: 1 } });

async function worlds(stage: Stage): Promise<void> {
  await stage.start({ worlds: { coarse: { precision: 0.5 } } });
  const [game, coarse, log] = [await stage.game(), await stage.game('coarse'), [] as unknown[]];
  game.on('join', ({ nodeId }) => log.push(['join', nodeId]));
  game.on('leave', ({ nodeId }, reason) => log.push(['leave', nodeId, reason]));
  await game.host();
  game.spawn({ id: 'rock', type: 'fine', x: 1.3, y: 0 });
  coarse.spawn({ id: 'rock', type: 'coarse', x: 1.3, y: 0 });
  await (await stage.client()).make('join', { world: 'main', player: false });
  const { node, world } = await stage.player();
  const { nodeId } = node.made;
  const other = await node.make('join', { world: 'coarse' });
  has('join', world.made, { name: 'main', engine: 'cached', precision: 0.01 });
  has('join', other.made, { name: 'coarse', precision: 0.5 });
  const [view, otherView] = [await stage.view(world, AROUND), await stage.view(other, AROUND)];
  await Promise.all([view.holds({ rock: { type: 'fine', x: 1.3 } }), otherView.holds({ rock: { x: 1.5 } })]);
  await stage.talk.becomes('what a host hears of a spectator and a player', () => log, [['join', nodeId]]);

  const [beforeMs, nowMs] = [game.now(), await world.do('now')];
  check('now', !(nowMs > beforeMs - 1000 && nowMs < game.now() + 1000) && `${brief(nowMs)} is not near ${beforeMs}`);
  const seen = game.view({ ...AROUND, where: { type: 'pet' } });
  await world.make('spawn', { options: { type: 'pet', x: 0, y: 0 } });
  await stage.talk.becomes("the client's objects", () => seen.objects.size, 1);
  await world.do('close');
  await stage.talk.becomes('the close of a world that was left', () => world.fired('close', 'reason'), ['left']);
  await stage.talk.becomes("the client's objects there", () => seen.objects.size, 0);
  await stage.talk.becomes('what a host hears of that', () => log.slice(1), [['leave', nodeId, 'closed']]);
  coarse.masters.get('rock')?.move({ x: 7 });
  await otherView.holds({ rock: { x: 7 } });
  await (await stage.view(await node.make('join', { world: 'main' }), AROUND)).holds({ rock: { type: 'fine' } });
}

async function instances(stage: Stage): Promise<void> {
  await stage.start();
  const nobody = (await stage.client()).refuses('no-host', 'match', { pattern: 'arena-*', timeoutMs: 300 });
  quiet(nobody);
  const [server, ends] = [await stage.server(), new Map<string, () => Promise<void>>()];
  await server.serve('dungeon-*', { maxPlayers: 2 }, async (dungeon) => {
    ends.set(dungeon.name, () => dungeon.leave());
    await dungeon.host();
    dungeon.spawn({ id: 'boss', type: 'boss', x: 0, y: 0, props: { of: dungeon.name } });
  });
  const match = async (user: string) => (await stage.client({ user })).make('match', { pattern: 'dungeon-*' });
  const [ann, bob, cat] = [await match('ann'), await match('bob'), await match('cat')];
  const names = [ann, bob, cat].map(({ made }) => made?.name);
  const [first, second] = ends.keys();
  same('the instances of three players, with room for two in each', names, [first, first, second]);
  await (await stage.view(cat, AROUND)).holds({ boss: { props: { of: second } } });
  await ends.get(first)?.();
  const closes = (): unknown => [ann, bob, cat].map((world) => world.fired('close', 'reason'));
  await stage.talk.becomes('closes once the first instance has ended', closes, [['ended'], ['ended'], []]);
  await nobody;
}

async function privateProps(stage: Stage): Promise<void> {
  await stage.start();
  const game = await stage.game();
  game.handle('player', 'spend', (me, gold: number) => me.setPrivate({ gold: me.private.gold - gold }));
  await game.host({ characters: { create } });
  const [ann, bob] = [await stage.player({ user: 'ann' }), await stage.player({ user: 'bob' })];
  const view = await stage.view(ann.world, { follow: 'ann', range: 50 });
  const others = { bob: { boundTo: bob.node.made.nodeId, private: {}, props: {} } };
  await view.holds({ ann: { boundTo: ann.node.made.nodeId, private: { gold: 5 }, props: {} }, ...others });
  await view.do('call', { object: 'bob', name: 'spend', args: 1 });
  const input = await view.do('send', { object: 'ann', name: 'spend', args: 2 });
  check('send', !(input > 0) && `expected a number above 0, got ${brief(input)}`);
  await view.holds({ ann: { private: { gold: 3 }, lastInput: input }, ...others });
  has('changed', view.about('ann').at(-1).changed, { props: true, keys: ['gold'] });
}

async function characters(stage: Stage): Promise<void> {
  await stage.start();
  const [town, cave, store] = [await stage.game(), await stage.game('cave'), memoryStore()];
  const refusing = ({ user }: { user: string | undefined }) => {
    if (user === 'troll') throw Object.assign(new Error('no trolls'), { code: 'banned' });
    return create();
  };
  town.handle('player', 'descend', (me) => me.moveTo('cave', { x: 3, y: 4 }));
  await Promise.all([town, cave].map((game) => game.host({ store, characters: { create: refusing } })));
  const troll = await stage.player({ user: 'troll' });
  await stage.talk.becomes('refusals of a character', () => troll.world.fired('refused', 'code'), ['banned']);
  const following = { follow: 'ann', range: 9 };
  const first = await stage.player({ user: 'ann' });
  const firstView = await stage.view(first.world, following);
  await firstView.holds({ ann: { private: { gold: 5 } } });
  const { node, world } = await stage.player({ user: 'ann' });
  const mine = { boundTo: node.made.nodeId, private: { gold: 5 } };
  await (await stage.view(world, following)).holds({ ann: mine });
  await stage.talk.becomes('how often the first login is replaced', () => first.world.fired('replaced').length, 1);
  await firstView.holds({ ann: { ...mine, private: {} } });

  const below = stage.handle(`${node.name}/cave`);
  await world.do('call', { object: 'ann', name: 'descend' });
  await stage.talk.becomes('moved', () => node.fired('moved', 'world'), ['cave']);
  await (await stage.view(below, following)).holds({ ann: { ...mine, x: 3, y: 4 } });
  await stage.talk.becomes('the close of the world that it left', () => world.fired('close', 'reason'), ['moved']);
}

async function engines(stage: Stage): Promise<void> {
  const names = ['area', 'tile', 'object'] as const;
  await stage.start({ worlds: Object.fromEntries(names.map((engine, at) => [`w${at}`, { engine }])) });
  const node = await stage.client();
  for (const [at, engine] of [...names, 'cached'].entries()) {
    const world = `w${at}`;
    if (engine !== 'cached' && !stage.greeting.engines.includes(engine)) {
      const message = await node.refuses('not-supported', 'join', { world });
      check('the refusal', !message.includes(engine) && `${brief(message)} does not name the engine ${engine}`);
      continue;
    }
    const rat = (await stage.game(world)).spawn({ id: 'rat', type: 'rat', x: 1, y: 0, props: { hp: 9 } });
    const view = await stage.view(await node.make('join', { world }), AROUND);
    await view.holds({ rat: { x: 1, props: { hp: 9 } } });
    rat.move({ x: 2 });
    rat.set({ hp: 8 });
    await view.holds({ rat: { x: 2, props: { hp: 8 } } });
  }
}

export const WORLDS: Scenario[] = [
  { name: 'worlds', about: 'two worlds on one node, players and spectators, and leaving', play: worlds },
  { name: 'instances', about: 'matching, and the end of an instance', play: instances },
  { name: 'private', about: "private props and lastInput, for a character's own player alone", play: privateProps },
  { name: 'characters', about: 'a refusal, a second login, and a move', needs: 'characters', play: characters },
  { name: 'engines', about: 'each engine works, or join says that the client lacks it', play: engines },
];
