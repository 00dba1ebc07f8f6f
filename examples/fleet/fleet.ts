// All of the fleet but its page: an MQTT server, two brokers, and the vans' trackers.
import { type BrokerOptions, startBroker, startMqttServer } from 'earshot/broker';
import mqtt from 'mqtt';
import { reportsAt } from './vans.js';

/** `zones` is the path of a GeoJSON file. */
export function brokerOptions(mqttUrl: string, zones: string): BrokerOptions {
  const attrs = { lat: '$.lat', lon: '$.lon', free: '$.free?' };
  return {
    ingest: [{ url: mqttUrl, subscribe: 'vans/{van}/gps', topic: 'vans', keyFrom: '{van}', attrs }],
    fences: [{ topic: 'vans', zones, publish: 'alerts' }],
    http: true,
  };
}

export async function startFleet(zones: string, vans: number) {
  // One MQTT server carries both the vans' reports and the brokers' own traffic.
  const server = await startMqttServer({ port: 0 });
  const options = { ...brokerOptions(server.url, zones), port: 0, transport: server.url, logLevel: 'error' } as const;
  const brokers = await Promise.all([startBroker(options), startBroker(options)]);
  const trackers = await mqtt.connectAsync(server.url);
  let seconds = 0;
  const report = (): void => {
    for (const [subject, fix] of reportsAt(seconds++, vans)) trackers.publish(subject, JSON.stringify(fix));
  };
  const timer = setInterval(report, 1000);
  report();
  return {
    mqttUrl: server.url,
    brokerUrls: brokers.map(({ url }) => url),
    async close(): Promise<void> {
      clearInterval(timer);
      await Promise.all([trackers.endAsync(), ...brokers.map((broker) => broker.close())]);
      await server.close();
    },
  };
}
