// All three plug-ins at once: two brokers over UDP, a world on the zones engine, and two hosts that share it by strips.
// A cart rolls east from one host's strip into the other's, past a player who watches. Usage: node main.js
import { connect, type Node, type World } from 'earshot';
import { startBroker } from 'earshot/broker';
import { strips } from './strips.js';
import { bindUdp, udpBackbone } from './udp-backbone.js';
import zones from './zones.js';

const sockets = [await bindUdp(0), await bindUdp(0)];
const ports = sockets.map((socket) => socket.address().port);
const brokers = await Promise.all(
  sockets.map((socket) =>
    startBroker({ port: 0, transport: udpBackbone(socket, ports), world: { engine: zones }, logLevel: 'warn' }),
  ),
);

const nodes: Node[] = await Promise.all([0, 1, 1].map((at) => connect(brokers[at].url, { engines: [zones] })));
// The policy deals strips out in order of node id, so the first of these has the strip from 0 to 100.
const hosts = nodes.slice(0, 2).sort((a, b) => (a.id < b.id ? -1 : 1));
const [west, east]: World[] = await Promise.all(hosts.map((node) => node.join('main', { player: false })));
for (const world of [west, east]) {
  await world.host({ placement: strips(100) });
  world.every(100, () => {
    for (const cart of world.masters.values()) cart.move({ x: Math.min(cart.x + 4, 150) });
  });
}

const view = (await nodes[2].join()).view({ x: 130, y: 0, range: 60 });
await view.ready;
west.spawn({ id: 'cart', type: 'cart', x: 40, y: 0 });
view.on('enter', ({ id, x }) => console.log(`${id} comes into view at x = ${x}`));
await new Promise<void>((resolve) => {
  view.on('update', ({ id, x }, changed) => {
    if (!changed.owner) return;
    console.log(`${id} has passed to the eastern host at x = ${x}`);
    resolve();
  });
});

await Promise.all(nodes.map((node) => node.close()));
await Promise.all(brokers.map((broker) => broker.close()));
