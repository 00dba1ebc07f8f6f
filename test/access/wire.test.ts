import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import type { Grants } from '../../broker/index.js';
import { ENGINE_NAMES, type EngineName } from '../../engines/registry.js';
import { pack, unpack } from '../../protocol/codec/values.js';
import { Up } from '../../protocol/messages.js';
import { generatedKeyPrefix } from '../../protocol/pubsub/keys.js';
import { connectedNode, runningBroker } from '../broker/running.js';
import { RawNode, until } from './raw-node.js';
import { ADMIN, AUTH, tokenFor } from './tokens.js';

const OBJECTS = '$objects:main';
const VIEW = { topic: OBJECTS, axes: ['x', 'y'] as const, hears: true };
const RED = { team: 'red' };
const forbidden = (text: string) => expect.stringMatching(new RegExp(`^forbidden: .*${text}`));
const inMain = (main: NonNullable<Grants['worlds']>[string]): Grants => ({ worlds: { main } });

/** A node that speaks the wire with these grants, beside an honest one that may do everything. */
async function scene(grants: Grants, engine: EngineName = 'cached', tickMs = 2) {
  const broker = await runningBroker({ auth: AUTH, tickMs, world: { engine, precision: 1 } });
  const honest = await connectedNode(broker.url, { token: tokenFor('server', ADMIN) });
  const raw = await RawNode.open(broker.url, tokenFor('mallory', grants));
  return { broker, honest, raw, world: await honest.join() };
}

describe('publish', () => {
  it('lets through only the events that it names', async () => {
    const { honest, raw } = await scene({ publish: [{ topic: 'chat', where: { ...RED, x: [0, 9] } }] });
    const heard: unknown[] = [];
    for (const topic of ['chat', 'news'])
      await honest.subscribe(topic, {}, ({ data, from }) => heard.push(data, from.user));
    raw.publish('news', { ...RED, x: 1 }, 'another topic');
    raw.publish('chat', { team: 'blue', x: 1 }, 'another team');
    raw.publish('chat', { x: 1 }, 'no team');
    raw.publish('chat', { ...RED, x: 1, y: 0 }, 'far and wide', { extent: 1e6 });
    raw.publish('chat', { ...RED, x: 1 }, 'granted');
    expect(await raw.denials()).toEqual([
      forbidden('"news"'),
      ...Array(3).fill(forbidden('these attributes on "chat"')),
    ]);
    await until(() => heard.length);
    expect(heard).toEqual(['granted', 'mallory']);
  });

  it('ends a state that a change or a move takes out of it, before anyone has seen that', async () => {
    const { honest, raw } = await scene({ publish: [{ topic: 'vans', where: { ...RED, x: [0, 9] } }] });
    const watch = honest.watch('vans');
    const seen = new Set<string>();
    const note = ({ key, attrs }) => seen.add(`${key} ${attrs.team} ${attrs.x}`);
    await watch.on('enter', note).on('update', note).ready;
    const [turncoat, roamer] = ['turncoat', 'roamer'].map((key) => raw.hold('vans', key, RED));
    raw.hold('vans', 'blue', { team: 'blue' });
    raw.hold('cars', 'car', RED);
    await until(() => watch.items.size === 2);
    raw.replace(turncoat, { team: 'blue' });
    raw.step(roamer, 50);
    raw.replace(turncoat, RED);
    expect(await raw.denials()).toEqual(['"vans"', '"cars"', '"vans"', '"vans"'].map(forbidden));
    await until(() => watch.items.size === 0);
    expect([...seen].sort()).toEqual(['roamer red 0', 'turncoat red 0']);
  });

  it("cannot take another's key, by any deed", async () => {
    const { honest, raw } = await scene({ publish: [{ topic: '*' }] });
    await honest.state('vans', 'van', {}).ready;
    const attempts = [
      raw.hold('vans', 'van', {}),
      raw.hold('vans', 'van', { line: 'x', term: 9 }, { isTakeover: true }),
    ];
    raw.hold('vans', 'van', {}, { token: 'guess' });
    expect(await raw.denials()).toEqual([forbidden('passing a state on')]);
    await until(() => raw.lost.size === 2);
    expect(attempts.map((serial) => raw.lost.get(serial))).toEqual(['id-taken', 'id-taken']);
  });
});

describe('subscribe', () => {
  it('is joined to the filter of a subscription', async () => {
    const { honest, raw } = await scene({ subscribe: [{ topic: 'chat', where: RED }, { topic: 'news/*' }] });
    for (const topic of ['chat', 'news/today', 'orders']) await raw.subscribe(topic);
    expect(await raw.denials()).toEqual([forbidden('subscribing to "orders"')]);
    honest.publish('orders', RED, 'classified');
    honest.publish('chat', { team: 'blue' }, 'classified');
    honest.publish('chat', {}, 'classified');
    honest.publish('chat', RED, 'ours');
    honest.publish('news/today', {}, 'rain');
    await until(() => raw.events.length >= 2);
    expect(raw.events.map(({ data }) => unpack(data))).toEqual(['ours', 'rain']);
  });

  it('holds for a watch, whatever its margin, key or wish to hear', async () => {
    const { honest, raw } = await scene({ subscribe: [{ topic: 'vans', where: { x: [0, 9] } }] });
    const ours = honest.state('vans', 'ours', { x: 9, y: 0 });
    await honest.state('vans', 'theirs', { x: 11, y: 0 }, { cargo: 'classified' }).ready;
    await honest.state('cars', 'car', { x: 1, y: 0 }, { cargo: 'classified' }).ready;
    const round = { topic: 'vans', axes: VIEW.axes, range: 50, margin: 50, hears: true };
    await raw.watch({ topic: 'vans', follow: 'theirs' });
    await raw.watch({ ...round, follow: 'theirs' });
    expect([...raw.keys]).toEqual([]);
    await raw.watch({ ...round, x: 0, y: 0 });
    await raw.watch({ topic: 'vans', halo: 50 });
    const cars = await raw.watch({ topic: 'cars' });
    raw.send((out) => out.byte(Up.Lookup).uint(cars).uint(1).text('car').text(honest.id).uint(4));
    expect(await raw.denials()).toEqual([forbidden('a halo'), forbidden('"cars"')]);
    honest.publish('vans', { x: 11, y: 0 }, 'classified');
    ours.set({ x: 12 }, { cargo: 'classified' });
    await honest.flush();
    await raw.watch({ topic: 'vans' });
    expect([...raw.keys]).toEqual(['ours']);
    expect(raw.hasSeen('classified')).toBe(false);
  });

  it('with key, does not tell what has become of other keys', async () => {
    const { honest, raw } = await scene({ subscribe: [{ topic: 'vans', key: '{user}' }] });
    const keys = ['mallory', 'gone', 'here', 'never'];
    const states = keys.slice(0, 3).map((key) => honest.state('vans', key, {}));
    await Promise.all(states.map(({ ready }) => ready));
    for (const state of states.slice(0, 2)) state.delete();
    await honest.flush();
    const id = await raw.watch({ topic: 'vans' });
    const expected = keys.map((key) => [key, key === 'mallory' ? 'destroyed' : 'out-of-view']);
    raw.send((out) => keys.reduce((list, key) => list.text(key), out.byte(Up.Held).uint(id).uint(keys.length)));
    await raw.watch({ topic: 'vans' }, id);
    expect(raw.fates.splice(0)).toEqual(expected);
    raw.send((out) =>
      keys.reduce(
        (list, key) => list.text(key).text(honest.id).uint(99),
        out.byte(Up.Lookup).uint(id).uint(keys.length),
      ),
    );
    await until(() => raw.fates.length > 0);
    expect(raw.fates).toEqual(expected);
  });
});

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  it("no pattern reaches an engine's topic, and no grant another world", async () => {
    const everywhere = [{ topic: '*' }];
    const { raw, world } = await scene(
      { publish: everywhere, subscribe: everywhere, worlds: { lobby: { host: true } } },
      engine,
    );
    await world.spawn({ id: 'chest', type: 'chest', x: 0, y: 0 }).ready;
    await raw.watch({ ...VIEW, x: 0, y: 0, range: 50 });
    for (const topic of [OBJECTS, '$reply:main', '$request:main', `$call@${raw.id}:main`]) await raw.subscribe(topic);
    raw.hold(OBJECTS, 'mine', { type: 'player' });
    raw.publish(OBJECTS, { x: 0, y: 0 }, ['say', 0, 0, pack(1)]);
    raw.send((out) => out.byte(Up.Map).uint(999).text('main'));
    expect(await raw.denials()).toEqual(Array(8).fill(forbidden('the world "main"')));
    expect([...raw.keys]).toEqual([]);
  });

  it('spawn holds a node to its types, ids and counts', async () => {
    const spawn = [
      { type: 'player', id: 'avatar-17' },
      { type: 'arrow', max: 2 },
    ];
    const { raw, honest, broker } = await scene(inMain({ spawn }), engine);
    const avatar = raw.hold(OBJECTS, 'avatar-17', { type: 'player' });
    const arrows = ['a', 'b'].map((key) => raw.hold(OBJECTS, key, { type: 'arrow' }));
    expect(await raw.denials()).toEqual([]);
    expect([...raw.granted]).toEqual([avatar, ...arrows]);
    raw.hold(OBJECTS, 'c', { type: 'arrow' });
    raw.hold(OBJECTS, 'avatar-18', { type: 'player' });
    raw.hold(OBJECTS, 'boss', { type: 'dragon' });
    raw.hold(OBJECTS, 'nothing', {});
    raw.replace(arrows[0], { type: 'dragon' });
    raw.hold(OBJECTS, `${generatedKeyPrefix(honest.id)}9`, { type: 'arrow' });
    expect(await raw.denials()).toEqual(
      ['one more', '"avatar-18"', '"dragon"', 'undefined', '"dragon"', '"~'].map(forbidden),
    );
    expect(broker.stats().states).toBe(2);
  });

  it('call lets through only what it names, to the type that it names', async () => {
    const { raw, honest, world } = await scene(inMain({ call: ['door.open'] }), engine);
    const ran: string[] = [];
    const [door, vault] = ['door', 'vault'].map((type) => world.spawn({ type, x: 0, y: 0 }).authority.copy.serial);
    for (const type of ['door', 'vault'])
      for (const name of ['open', 'smash']) world.handle(type, name, () => void ran.push(`${type}.${name}`));
    const call = (number: number, serial: number, name: string, ...type: string[]): void =>
      raw.publish(`$call@${honest.id}:main`, {}, [0, number, serial, name, pack(1), number, 0, ...type]);
    await raw.subscribe(`$call@${raw.id}:main`);
    call(1, door, 'smash', 'door');
    call(2, vault, 'open', 'vault');
    call(3, vault, 'open');
    call(4, vault, 'open', 'door');
    call(0, vault, 'open', 'vault');
    call(5, door, 'open', 'door');
    await until(() => raw.events.length === 5);
    const outcomes = raw.events
      .map(({ data }) => unpack(data) as unknown[])
      .map(([kind, , , code]) => (kind === 1 ? 'done' : code));
    expect(outcomes).toEqual(['forbidden', 'forbidden', 'forbidden', 'not-found', 'done']);
    expect(await raw.denials()).toEqual([forbidden('the call "vault.open"')]);
    expect(ran).toEqual(['door.open']);
  });

  it('a node can neither hear nor answer a call that was not made to it', async () => {
    const { raw, honest, world } = await scene(inMain({ spawn: [{}], views: [{}], call: ['*'] }), engine);
    let answer: (result: string) => void;
    world.handle('door', 'open', () => new Promise((resolve) => (answer = resolve)));
    const view = world.view({ follow: world.spawn({ id: 'door', type: 'door', x: 0, y: 0 }), range: 9 });
    for (const role of ['call', 'request', 'reply', 'transfer']) await raw.subscribe(`$${role}@${honest.id}:main`);
    expect(await raw.denials()).toEqual(Array(4).fill(forbidden("another node's topic")));
    await until(() => view.objects.size);
    const result = view.objects.get('door')?.call('open', 'classified');
    await until(() => answer);
    for (let number = 0; number < 100; number++)
      raw.publish(`$call@${honest.id}:main`, {}, [1, number, 0, pack('forged')]);
    await raw.denials();
    await honest.flush();
    answer('true');
    expect(await result).toBe('true');
    expect(raw.events).toEqual([]);
  });

  it('broadcast lets through only what it names', async () => {
    const { raw, world } = await scene(inMain({ broadcast: ['say'] }), engine);
    const heard: string[] = [];
    await world.view({ x: 0, y: 0, range: 9 }).on('broadcast', ({ name }) => heard.push(name)).ready;
    for (const name of ['explode', ['say'], 'say']) raw.publish(OBJECTS, { x: 0, y: 0 }, [name, 0, 0, pack(1)]);
    expect(await raw.denials()).toEqual([forbidden('"explode"'), forbidden('the broadcast')]);
    await until(() => heard.length);
    expect(heard).toEqual(['say']);
  });

  it('without views, nothing of any object arrives', async () => {
    const { raw, honest, world } = await scene(inMain({ spawn: [{}] }), engine);
    const chest = world.spawn({ id: 'chest', type: 'chest', x: 0, y: 0, props: { loot: 'classified' } });
    await chest.ready;
    await raw.watch({ ...VIEW, x: 0, y: 0, range: 50 });
    await raw.watch({ topic: OBJECTS, follow: 'chest' });
    expect(await raw.denials()).toEqual([forbidden('views'), forbidden('views')]);
    for (const topic of ['$reply:main', `$reply@${raw.id}:main`]) await raw.subscribe(topic);
    raw.publish(`$request@${honest.id}:main`, {}, [null, chest.authority.copy.serial]);
    await raw.denials();
    await world.view({ x: 0, y: 0, range: 9 }).ready;
    await raw.denials();
    expect([raw.hasSeen('chest'), raw.hasSeen('classified')]).toEqual([false, false]);
  });

  it('all that a game server does needs host', async () => {
    const { raw, honest, world } = await scene(
      inMain({ spawn: [{}], views: [{}], call: ['*'], broadcast: ['*'] }),
      engine,
    );
    const joined: unknown[] = [];
    await world.on('join', ({ user }) => joined.push(user)).host();
    const own = generatedKeyPrefix(raw.id);
    const topics = ['$players:main', '$seats:main', '$hosts:main', `$standby@${raw.id}:main`];
    for (const topic of topics) await raw.watch({ topic });
    await raw.watch({ topic: OBJECTS, halo: 100 });
    await raw.subscribe(`$transfer@${raw.id}:main`);
    for (const topic of [...topics.slice(1), `$standby@${honest.id}:main`])
      raw.hold(topic, `${own}a`, { accepts: true });
    raw.publish(`$transfer@${honest.id}:main`, {}, [0, 1]);
    for (const attrs of [{ line: 'x' }, { term: 9 }, { bound: honest.id }])
      raw.hold(OBJECTS, 'x', { type: 'x', ...attrs });
    for (const options of [{ transferTokens: ['heir'] }, { token: 'guess' }])
      raw.hold(OBJECTS, 'x', { type: 'x' }, options);
    const slot = raw.hold(OBJECTS, 'x', { type: 'x' });
    raw.send((out) => out.byte(Up.TransferTokens).uint(slot).uint(1).uint(1).text('heir'));
    raw.replace(slot, { type: 'x', term: 9 });
    raw.hold('$players:main', `${own}b`, { node: raw.id, role: 'host' });
    expect(await raw.denials()).toEqual(Array(19).fill(forbidden('needs the grant "host" in the world "main"')));
    await raw.subscribe(`$transfer@${raw.id}:main`);
    expect(await raw.denials()).toEqual([forbidden(`hearing ".transfer@${raw.id}:main" needs the grant "host"`)]);

    raw.hold('$players:main', `${own}c`, { node: honest.id, role: 'player' });
    raw.hold('$players:main', `${generatedKeyPrefix(honest.id)}z`, { node: raw.id, role: 'player' });
    const presence = raw.hold('$players:main', `${own}d`, { node: raw.id, role: 'player' });
    raw.hold('$players:main', `${own}e`, { node: raw.id, role: 'player' });
    await until(() => joined.length);
    raw.replace(presence, { node: raw.id, role: 'host' });
    expect(await raw.denials()).toEqual(
      ["another node's name", "another node's name", 'a second presence', 'hosting'].map(forbidden),
    );
    expect([[...raw.keys], [...world.hosts.keys()], joined]).toEqual([[], [honest.id], ['mallory']]);
  });

  it("a node cannot pass off a reply as another's object", async () => {
    const { raw, broker, world } = await scene(inMain({ spawn: [{ type: 'arrow' }] }), engine);
    const viewer = await RawNode.open(broker.url, tokenFor('viewer', ADMIN));
    await world.spawn({ id: 'chest', type: 'chest', x: 0, y: 0 }).ready;
    raw.hold(OBJECTS, 'mine', { type: 'arrow' });
    await raw.denials();
    await viewer.watch({ ...VIEW, x: 0, y: 0, range: 9 });
    await viewer.subscribe(`$reply@${viewer.id}:main`);
    const reply = (id: string, type: string, key = id): void =>
      raw.publish(`$reply@${viewer.id}:main`, { id, type, props: '' }, [0, 9, [0, 0, 0], []], {
        after: { topic: OBJECTS, key },
        isForHolders: true,
      });
    reply('chest', 'chest');
    reply('chest', 'arrow', 'mine');
    reply('mine', 'dragon');
    reply('mine', 'arrow');
    await raw.denials();
    await viewer.watch({ ...VIEW, x: 0, y: 0, range: 9 });
    const delivered = viewer.events.map(({ attrs }) => `${attrs.get('id')} ${attrs.get('type')}`);
    expect(delivered).toEqual(engine === 'cached' ? [] : ['mine arrow']);
  });
});

describe.each(['cached', 'object'] as const)('views under %s', (engine) => {
  const views = [
    { follow: 'avatar', maxRange: 120 },
    { where: RED, props: ['name'] },
  ];

  async function field(tickMs?: number) {
    const all = await scene(inMain({ views }), engine, tickMs);
    const { raw, honest, world } = all;
    const spawn = (id: string, x: number, team: string) =>
      world.spawn({
        id,
        type: 'player',
        x,
        y: 0,
        tags: { team },
        props: { name: `name of ${id}`, plan: `plan of ${id}` },
      });
    const masters = {
      near: spawn('near', 100, 'blue'),
      foe: spawn('foe', 500, 'blue'),
      ally: spawn('ally', 510, 'red'),
    };
    await masters.ally.ready;
    await raw.subscribe(`$reply@${raw.id}:main`);
    /** Asks every master for its body, and waits for what comes of it. */
    const askAll = async (...selections: (string[] | null)[]): Promise<void> => {
      for (const { authority } of Object.values(masters))
        for (const names of selections) raw.publish(`$request@${honest.id}:main`, {}, [names, authority.copy.serial]);
      await raw.denials();
      for (let turn = 0; turn < 2; turn++) await honest.flush();
      await raw.watch({ ...VIEW, x: -1e6, y: 0, range: 0, props: [] });
    };
    return { ...all, ...masters, spawn, askAll };
  }

  it('follow and maxRange bound a view, whatever else it says', async () => {
    const { raw, spawn, askAll } = await field();
    const avatar = { ...VIEW, follow: 'avatar', range: 120 };
    // While the avatar is missing, the view is neither at a point of its own, nor where it was before.
    await raw.watch({ ...avatar, x: 500, y: 0, slack: 1e6 });
    await raw.watch(avatar, await raw.watch({ ...VIEW, x: 400, y: 0, range: 1 }));
    expect([...raw.keys]).toEqual([]);
    await spawn('avatar', 0, 'red').ready;
    await raw.watch({ ...avatar, range: 121 });
    await raw.watch({ ...avatar, margin: 1000 });
    await raw.watch({ ...avatar, axes: ['y', 'heading'] });
    await raw.watch({ topic: OBJECTS });
    await raw.watch({ ...avatar, range: 1000 }, await raw.watch(avatar));
    await raw.subscribe(OBJECTS);
    await raw.subscribe('$reply:main');
    expect(await raw.denials()).toEqual(
      ['the most is 120', '1120', 'not a view', 'not a view', '1000', 'host', 'host'].map(forbidden),
    );
    await askAll(null);
    expect([...raw.keys].sort()).toEqual(['avatar', 'near']);
    expect(['plan of near', 'foe', 'ally'].map((text) => raw.hasSeen(text))).toEqual([true, false, false]);
  });

  it.runIf(engine === 'object')(
    'what a minimap holds is not asked for whole by changing it between ticks',
    async () => {
      const { raw, honest, spawn } = await field(150);
      const scout = spawn('scout', 5, 'red');
      await scout.ready;
      const id = await raw.watch({ ...VIEW, x: 0, y: 0, range: 50, props: [] });
      const changed = raw.watch({ ...VIEW, follow: 'avatar', range: 120 }, id);
      raw.publish(`$request@${honest.id}:main`, {}, [null, scout.authority.copy.serial]);
      await changed;
      expect([raw.keys.has('scout'), raw.hasSeen('plan of scout')]).toEqual([true, false]);
    },
  );

  it('where and props bound a view, and what masters reply to it', async () => {
    const { raw, ally, askAll } = await field();
    const everywhere = { ...VIEW, x: 0, y: 0, range: 1000 };
    await raw.watch({ ...VIEW, follow: 'foe', range: 20 });
    await raw.watch({ ...everywhere, props: ['plan'] });
    expect(await raw.denials()).toEqual([forbidden('the properties \\["plan"\\]')]);
    expect([...raw.keys]).toEqual([]);
    await raw.watch(everywhere);
    await askAll(null, ['plan'], ['name', 'plan']);
    ally.set({ plan: 'plan B' });
    await askAll(null);
    ally.setTags({ team: 'blue' });
    ally.set({ name: 'turncoat' });
    await askAll(null);
    expect([...raw.keys]).toEqual(['ally']);
    expect(['name of ally', 'plan ', 'turncoat'].map((text) => raw.hasSeen(text))).toEqual([true, false, false]);
  });
});

it.each(['tile', 'area'] as const)('under %s, views that it cannot enforce grant nothing', async (engine) => {
  const { raw, world } = await scene(inMain({ views: [{ maxRange: 10 }] }), engine);
  await world.spawn({ id: 'far', type: 'chest', x: 500, y: 0 }).ready;
  await raw.watch({ ...VIEW, x: 500, y: 0, range: 10 });
  await raw.subscribe('$reply:main');
  expect(await raw.denials()).toEqual(Array(2).fill(forbidden(`the ${engine} engine .* cannot enforce`)));
  expect([...raw.keys]).toEqual([]);
});

it("a node's secret is of no use to another user", async () => {
  const { url } = await runningBroker({ auth: AUTH });
  const secret = randomBytes(16);
  const ann = await RawNode.open(url, tokenFor('ann', ADMIN), secret);
  const mallory = await RawNode.open(url, tokenFor('mallory', ADMIN), secret);
  expect(mallory.welcome?.user).toBe('mallory');
  expect(mallory.id).not.toBe(ann.id);
  await mallory.subscribe(`$call@${ann.id}:main`);
  expect([await mallory.denials(), await ann.denials()]).toEqual([[forbidden("another node's topic")], []]);
});

it('a node that sends with no token is refused, and nothing of it is taken', async () => {
  const broker = await runningBroker({ auth: AUTH });
  const raw = await RawNode.open(broker.url, '');
  expect(raw.refusal).toBe('unauthorized: it has no token; pass one to connect');
  expect(broker.stats()).toMatchObject({ nodes: 0, refusals: { unauthorized: 1 } });
});
