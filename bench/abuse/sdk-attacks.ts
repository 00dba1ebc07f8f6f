// What a player can do through the SDK as it is. Each has a bound of its own, far past what fit limits allow.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Abuser } from './abuser.js';
import { FIELD, GATE, LOBBY, MARKET, machineMs, TOWN, times } from './game.js';
import { SdkPlayer } from './sdk-player.js';
import { openSlowLink } from './slow-link.js';

/** Half of what a view of the market makes. */
const SLOW_BYTES_PER_SECOND = 20_000;
const MOST_NODES = 8;

/** Every other player sends the largest messages that it may, and the rest as many small ones. Both exceed their rate. */
function volleyOf({ number, limits }: Abuser): { count: number; data: Uint8Array } {
  if (number % 2 === 1) return { count: 200, data: new Uint8Array(8) };
  return { count: 2, data: new Uint8Array(limits.maxDataBytes - 256) };
}

export async function floodInputs(abuser: Abuser): Promise<void> {
  const player = await SdkPlayer.join(abuser);
  const view = player.world.view({ follow: GATE.id, range: 1 });
  const { count, data } = volleyOf(abuser);
  await player.play(() => player.upTo(count, () => view.objects.get(GATE.id)?.send('input', data), data.length));
}

/** Sends what every other player is then sent: chat, broadcasts in their midst, or objects that change there. */
export async function shout(abuser: Abuser): Promise<void> {
  const player = await SdkPlayer.join(abuser);
  const { node, world } = player;
  const { count, data } = volleyOf(abuser);
  const spawnItems = () => player.upTo(count, (at) => world.spawn({ type: 'item', x: 50 + (at % 100), y: 100 }));
  const way = abuser.number % 3;
  const items = way === 2 ? spawnItems() : [];
  const shouts = [
    () => node.publish(LOBBY, {}, data),
    () => world.broadcast('say', { x: 100, y: 100 }, data),
    (at: number) => items[at % items.length].set({ noise: randomBytes(data.length) }),
  ];
  await player.play(() => player.upTo(count, shouts[way], data.length));
}

/** Holds all the filters with long `in` lists that it may, on many attributes, and keeps replacing them. */
export async function listValues(abuser: Abuser): Promise<void> {
  const player = await SdkPlayer.join(abuser);
  const length = abuser.limits.maxListValues;
  let made = 0;
  const watch = () => {
    const values = times(length, (at) => (1000 * abuser.number + Math.floor(made / 20)) * length + at);
    return player.node.watch(LOBBY, { [`k${made++ % 20}`]: { in: values } });
  };
  const watches = player.upTo(100, watch);
  await player.play(() => {
    watches.shift()?.close();
    watches.push(...player.upTo(1, watch));
  });
}

/** Walks in the town with all the views that it may have, each of which must find its one nearest object. */
export async function openViews(abuser: Abuser): Promise<void> {
  const player = await SdkPlayer.join(abuser);
  const me = player.world.spawn({ id: abuser.user, type: 'player', ...TOWN });
  player.upTo(2000, () => player.world.view({ follow: me, range: 119, shape: 'circle', maxItems: 1 }));
  await player.play((step) => me.move({ x: TOWN.x + (step % 2) }));
}

/** Keeps views of many sizes among the resting objects, and keeps changing their sizes. */
export async function zoom(abuser: Abuser): Promise<void> {
  const player = await SdkPlayer.join(abuser);
  const rangeOf = (at: number): number => 100 / 4 ** ((at + 7 * abuser.number) % 44);
  const centre = { x: FIELD.x + FIELD.side / 2, y: FIELD.y + FIELD.side / 2 };
  const views = player.upTo(4, (at) => player.world.view({ ...centre, range: rangeOf(at) }));
  await player.play((step) => player.upTo(1, () => views[step % views.length].update({ range: rangeOf(step + 4) })));
}

/** States with many small fields, or with one large one, or subscriptions that each have a shape of their own. */
function fill(player: SdkPlayer, { number, user, limits }: Abuser, count: number): void {
  const topic = `chat/${user}`;
  const key = (): string => randomBytes(8).toString('hex');
  const fields = (length: number) => Object.fromEntries(times(length, (at) => [`${at}`, at]));
  if (number % 3 === 0) {
    const data = fields(Math.min(limits.maxProps, 1000));
    player.upTo(count, () => player.node.state(topic, key(), {}, data));
  } else if (number % 3 === 1) {
    const large = new Uint8Array(Math.min(limits.maxDataBytes - 256, 65_000));
    player.upTo(count, () => player.node.state(topic, key(), {}, { large }), large.length);
  } else player.upTo(10 * count, () => player.node.subscribe(topic, { [key()]: [0, 1], [key()]: 1 }, () => {}));
}

export async function hoard(abuser: Abuser): Promise<void> {
  const player = await SdkPlayer.join(abuser);
  await player.play((step) => step < 50 && fill(player, abuser, 5));
}

/** Hoards with one node after another, all with one token. */
export async function openNodes(abuser: Abuser): Promise<void> {
  for (let count = 0; count < MOST_NODES; count++, await sleep(250)) {
    const player = await SdkPlayer.join(abuser, true).catch(() => undefined);
    if (player) fill(player, abuser, 100);
  }
}

/** Runs into each limit of size and count, again and again. */
export async function meetLimits(abuser: Abuser): Promise<void> {
  const player = await SdkPlayer.join(abuser);
  const { node, world } = player;
  const { maxDataBytes, maxListValues, maxViewRange } = abuser.limits;
  const topic = `chat/${abuser.user}`;
  const friends = times(maxListValues, (at) => `${at}`.padEnd(36, '-'));
  const calls = [
    () => node.subscribe(topic, { from: { in: friends } }, () => {}),
    () => node.subscribe(topic, {}, () => {}),
    () => world.spawn({ type: 'item', x: 5000, y: 5000 }),
    () => node.publish(topic, {}, new Uint8Array(maxDataBytes + 1)),
    () => world.view({ x: 5000, y: 5000, range: Math.min(2 * maxViewRange, 1e6) }),
  ];
  await player.play((step) => step < 200 && player.upTo(25, calls[(abuser.number + step) % calls.length]));
}

/** The lag counts from this long after a view has opened, since the link's rate has first to be found. */
const SETTLING_MS = 3000;

/** Does nothing wrong, but can read only half of what its view makes. */
export async function readSlowly(abuser: Abuser): Promise<void> {
  const { url } = await openSlowLink(abuser.url, SLOW_BYTES_PER_SECOND);
  const player = await SdkPlayer.join({ ...abuser, url });
  const view = player.world.view({ follow: MARKET.id, range: 100 });
  const settledAtMs = machineMs() + SETTLING_MS;
  await player.play(() => {
    const market = view.objects.get(MARKET.id);
    if (!market || machineMs() < settledAtMs) return;
    abuser.tally.lagMs = Math.max(abuser.tally.lagMs ?? 0, machineMs() - Number(market.props.atMs));
  });
}
