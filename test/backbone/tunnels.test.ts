import { expect, test } from 'vitest';
import { settingsFrom } from '../../broker/config/settings.js';
import type { BrokerContext } from '../../broker/context.js';
import { Gateway } from '../../broker/gateway.js';
import { createSim, type SimOptions } from '../../testing/index.js';
import type { Connection } from '../../transports/connection.js';
import { digest } from '../../transports/digest.js';
import { MemoryBackbone } from '../../transports/memory-backbone.js';
import { backboneDial } from '../../transports/tunnels/backbone-dial.js';
import { TunnelOp, tunnelPacket } from '../../transports/tunnels/packets.js';
import { virtualTime } from '../protocol/virtual-time.js';

const graceMs = 5000;

/** A server on the backbone holds a state and trades events with a node on a broker that the server is not on. */
async function scene(options: SimOptions = {}) {
  const sim = createSim({ brokers: 3, graceMs, ...options });
  const server = await sim.connectOverBackbone();
  const homeOf = () => sim.brokers.find((broker) => broker.stats().tables.lines > 0);
  const home = homeOf();
  const player = await sim.connect({ broker: sim.brokers.find((broker) => broker !== home) });
  const fired = [];
  server.on('status', (status) => fired.push(status)).on('gap', () => fired.push('gap'));
  await server.state('places', 'here', {}).ready;
  await player.watch('places').on('leave', () => fired.push('leave')).ready;
  const heard = { server: [], player: [] };
  await server.subscribe('to server', {}, ({ data }) => heard.server.push(data));
  await player.subscribe('to player', {}, ({ data }) => heard.player.push(data));
  const sent = [];
  async function talk(forMs: number) {
    for (let ms = 0; ms < forMs; ms += 50) {
      player.publish('to server', {}, sent.length);
      server.publish('to player', {}, sent.length);
      sent.push(sent.length);
      await sim.advance(50);
    }
  }
  return { sim, server, home, homeOf, fired, heard, sent, talk };
}

test('servers spread over the brokers', async () => {
  const sim = createSim({ brokers: 3 });
  for (let count = 0; count < 9; count++) await sim.connectOverBackbone();
  expect(sim.brokers.map((broker) => broker.stats().nodes)).toEqual([3, 3, 3]);
});

test.each([
  [1000, []],
  [6000, ['reconnecting', 'connected']],
])('an outage of %i ms loses nothing, and the node keeps its broker', async (outageMs, statuses) => {
  const { sim, server, home, homeOf, fired, heard, sent, talk } = await scene({ graceMs: 8000 });
  await talk(200);
  sim.drop(server, outageMs);
  await talk(2 * graceMs);
  expect({ ...heard, fired }).toEqual({ server: sent, player: sent, fired: statuses });
  expect(homeOf()).toBe(home);
});

test('after an outage, a node waits for its broker though others are back first', async () => {
  const { sim, server, home, homeOf, fired, talk } = await scene({ graceMs: 10_000 });
  sim.drop(server, 5000);
  sim.partition(home);
  await talk(5600);
  sim.partition();
  await talk(graceMs);
  expect(fired).toEqual(['reconnecting', 'connected']);
  expect(homeOf()).toBe(home);
});

test.each(['crash', 'stall'] as const)('after a %s of its broker, a node is live within 2 s', async (fault) => {
  const { sim, home, fired, heard, sent, talk } = await scene();
  sim[fault](home);
  await talk(2000);
  expect(heard.player).toEqual(sent);
  expect(heard.server.at(-1)).toBe(sent.at(-1));
  await sim.advance(2 * graceMs);
  expect(new Set(fired)).toEqual(new Set(['reconnecting', 'connected', 'gap']));
});

test('a broker that drains hands its node over with nothing lost', async () => {
  const { sim, home, fired, heard, sent, talk } = await scene();
  const drained = sim.drain(home);
  await talk(1000);
  await drained;
  expect({ ...heard, fired }).toEqual({ server: sent, player: sent, fired: ['reconnecting', 'connected'] });
});

test('a node that dies leaves nothing at its broker', async () => {
  const { sim, server, home, fired } = await scene();
  sim.crash(server);
  await sim.advance(2 * graceMs);
  expect([fired, home.stats().nodes, home.stats().tables.lines]).toEqual([['leave'], 0, 0]);
});

/** A gateway with nothing behind it, and one connection to it. */
async function bareLine() {
  const { clock, pass, timers } = virtualTime();
  const settings = settingsFrom({ limits: { linkWindowBytes: 100_000 } });
  const scheduler = { now: () => clock.now(), delayMs: () => 1, at: (ms, task) => clock.after(ms - clock.now(), task) };
  const backbone = new MemoryBackbone(scheduler, () => false);
  const client = (brokerId: string) => ({ cluster: digest('c'), brokerId, receive() {}, status() {} });
  const [accepted, log]: [Connection[], unknown[]] = [[], []];
  const listener = (name: string) => ({
    frame: ({ length }) => log.push(`${name} got ${length}`),
    closed: () => log.push(`${name} closed`),
  });
  const accept = (connection: Connection) => accepted.push(connection) && listener('broker');
  const context = { id: 'broker', clock, settings } as unknown as BrokerContext;
  const gateway = new Gateway(context, { isAccepting: true, accept }, new Set());
  const open = async (each) => backbone.open(each);
  await gateway.share(open)(client('broker'));
  gateway.isOpen = true;
  const near = (await backboneDial(open, 'c', clock)).dial({ ...listener('node'), opened() {} });
  pass(100);
  return { near, accepted, log, pass, timers, gateway, settings, stranger: backbone.open(client('stranger')) };
}

test('a tunnel is trusted, and closes after what was sent, leaving no timer', async () => {
  const { accepted, log, pass, timers, gateway } = await bareLine();
  expect(accepted.map(({ isTrusted }) => isTrusted)).toEqual([true]);
  accepted[0].send(new Uint8Array(90_000));
  accepted[0].close();
  pass(300);
  expect([log, gateway.size, timers()]).toEqual([['node got 90000', 'broker closed', 'node closed'], 0, 0]);
});

test('a tunnel ends at a frame past the limit, and when its window is full', async () => {
  const first = await bareLine();
  const most = first.settings.limits.maxFrameBytes;
  for (const bytes of [most, most + 1, 1]) first.near.send(new Uint8Array(bytes));
  first.pass(2000);
  expect(first.log).toEqual([`broker got ${most}`, 'broker closed', 'node closed']);

  const second = await bareLine();
  for (let count = 0; count < 50; count++) second.accepted[0].send(new Uint8Array(60_000));
  expect(second.accepted[0].bufferedBytes).toBeLessThan(200_000);
  second.pass(100);
  expect(second.log.filter((line: string) => line.endsWith('closed'))).toEqual(['broker closed', 'node closed']);
});

test("damaged packets end only their sender's tunnel", async () => {
  const { near, log, pass, stranger } = await bareLine();
  stranger.send('broker', Uint8Array.of(2, TunnelOp.Call, 200));
  stranger.send('broker', tunnelPacket(TunnelOp.Call, 'no subject >', 1).copy());
  stranger.send('broker', tunnelPacket(TunnelOp.Call, 'stranger', 1).copy());
  stranger.send('broker', tunnelPacket(TunnelOp.Data, 'stranger', 1).copy());
  pass(10);
  near.send(new Uint8Array(3));
  pass(10);
  expect(log).toEqual(['broker closed', 'broker got 3']);
});
