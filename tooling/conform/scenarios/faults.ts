// Lost connections, and lost brokers.
import { same } from '../judging.js';
import type { BrokerProxy } from '../proxy.js';
import type { Scenario, Stage } from '../stage.js';
import { BusyGame } from './busy-game.js';

/** Frames vanish in some direction for a while, as they do before a connection is seen to be dead. Then it is cut. */
async function breakOff(game: BusyGame, proxy: BrokerProxy, loses: BrokerProxy['loses']): Promise<void> {
  proxy.loses = loses;
  await game.play(3);
  proxy.cut();
}

async function drops(stage: Stage): Promise<void> {
  await stage.start();
  const proxy = await stage.proxy();
  const game = await BusyGame.start(stage, [proxy.url]);
  for (const [at, loses] of ([['down'], ['up'], ['up', 'down']] as const).entries()) {
    await breakOff(game, proxy, loses);
    await game.play(stage.dice.below(4));
    proxy.mend();
    await game.playUntilBack(at + 1);
    await game.settle();
  }
  game.checkNothingLeft();
  game.checkNoGap();
}

async function failover(stage: Stage): Promise<void> {
  await stage.start({}, 3);
  const proxies = [await stage.proxy(0), await stage.proxy(1), await stage.proxy(2)];
  const urls = proxies.map(({ url }) => url);
  const game = await BusyGame.start(stage, urls);
  for (const at of [0, 1]) {
    await breakOff(game, proxies[at], stage.dice.of([['down'], ['up'], ['up', 'down']] as const));
    await game.playUntilBack(at + 1);
    await game.play(3);
    await game.settle();
  }
  game.checkNothingLeft();
  game.checkNoGap();
}

async function crash(stage: Stage): Promise<void> {
  await stage.start({}, 2);
  const proxy = await stage.proxy();
  const game = await BusyGame.start(stage, [proxy.url, stage.brokers[1].url]);
  // What the broker was sending goes with it.
  proxy.loses = ['down'];
  await game.play(3);
  await stage.brokers[0].close();
  proxy.cut();
  await game.playUntilBack(1);
  await game.play(3);
  await game.settle();
  game.checkNothingLeft();
}

async function drain(stage: Stage): Promise<void> {
  await stage.start({}, 3);
  // It has no other URL than those that it is sent.
  const game = await BusyGame.start(stage, [stage.brokers[0].url]);
  let isDrained = false;
  void stage.brokers[0].drain().then(() => {
    isDrained = true;
  });
  await stage.talk.until('the drain', () => game.play(1).then(() => !isDrained && 'the node has not moved'));
  await game.play(3);
  await game.settle();
  game.checkNothingLeft();
  game.checkNoGap();
}

async function outage(stage: Stage): Promise<void> {
  await stage.start({ graceMs: 400 });
  const proxy = await stage.proxy();
  const game = await BusyGame.start(stage, [proxy.url]);
  const { node, view, corner } = game.parts;
  game.sends = false;
  proxy.cut();
  await game.play(5);
  await Promise.all([view.holds({}), corner.holds({})]);
  same('the leave of an object after graceMs with no broker', corner.leavesOf('post'), ['unreachable']);
  await stage.talk.becomes("leaves of the client's object at a server", () => game.petLeaves, ['unreachable']);
  proxy.mend();
  await game.playUntilBack(1);
  await stage.talk.until('promise 4', () => node.fired('gap').length === 0 && 'events were lost, and no gap fired');
  await game.play(3);
  await game.settle();
}

async function silence(stage: Stage): Promise<void> {
  await stage.start({ graceMs: 1500 }, 2);
  const proxy = await stage.proxy();
  const game = await BusyGame.start(stage, [proxy.url, stage.brokers[1].url]);
  game.sends = false;
  proxy.loses = ['up', 'down'];
  await game.playUntilBack(1);
  await game.play(3);
  await game.settle();
}

async function idle(stage: Stage): Promise<void> {
  await stage.start({ graceMs: 500 });
  const node = await stage.client();
  // Longer than a broker bears a silent node.
  await stage.sleep(2000);
  await node.do('flush');
  same(
    'lost connections',
    node.fired('status', 'status').filter((status) => status !== 'connected'),
    [],
  );
}

export const FAULTS: Scenario[] = [
  { name: 'silence', about: 'a broker that goes silent is given up for another', play: silence },
  { name: 'outage', about: 'past graceMs, views empty, gap fires, and all comes back', play: outage },
  { name: 'idle', about: 'a node with nothing to say stays connected', play: idle },
  { name: 'drops', about: 'short drops lose nothing, double nothing, and show no leave', play: drops },
  { name: 'failover', about: 'the same, from one broker to the next', play: failover },
  { name: 'crash', about: 'a lost broker costs no object, and no event without gap', play: crash },
  { name: 'drain', about: 'a node goes where a draining broker sends it, and loses nothing', play: drain },
];
