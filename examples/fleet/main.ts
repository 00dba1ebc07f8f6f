// Usage: node main.js [SECONDS]
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'earshot';
import { startBroker, startMqttServer } from 'earshot/broker';
import mqtt from 'mqtt';
import { boxAt, watchVans } from './dispatcher.js';
import { reportsAt, TOWN } from './vans.js';

const VANS = 40;
const lastSecond = Number(process.argv[2] ?? Number.POSITIVE_INFINITY);

// One MQTT server carries both the vans' reports and the brokers' own traffic.
const server = await startMqttServer({ port: 0 });
const ingest = [{ url: server.url, subscribe: 'vans/+/gps', topic: 'vans', attrs: ['lat', 'lon'], ttlMs: 10_000 }];
const brokers = await Promise.all([0, 0].map((port) => startBroker({ port, transport: server.url, ingest })));

const trackers = await mqtt.connectAsync(server.url);
const dispatcher = await connect(brokers.map(({ url }) => url));
const watch = watchVans(dispatcher, console.log);

console.log(
  `Add a van of your own: mosquitto_pub -L ${server.url}/vans/mine/gps -m '${JSON.stringify({ ...TOWN, parcels: 2 })}'`,
);
for (let seconds = 0; seconds < lastSecond; seconds++) {
  for (const [subject, report] of reportsAt(seconds, VANS)) trackers.publish(subject, JSON.stringify(report));
  await watch.update(boxAt(seconds));
  await sleep(1000);
}

await Promise.all([trackers.endAsync(), dispatcher.close()]);
await Promise.all(brokers.map((broker) => broker.close()));
await server.close();
