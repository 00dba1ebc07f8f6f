// Runs the fleet from a clone: its brokers and vans, and Vite for the dispatcher's page.
import { parseArgs } from 'node:util';
import { servePage } from './serve-page.mjs';

const USAGE = 'Usage: npm run fleet -- [--port 5174] [--vans 40]';
const ROOT = 'examples/fleet';

function readFlags() {
  try {
    const options = { port: { type: 'string', default: '5174' }, vans: { type: 'string', default: '40' } };
    const { values } = parseArgs({ options });
    const [name] = Object.entries(values).find(([, text]) => !/^\d+$/.test(text) || Number(text) > 65535) ?? [];
    if (name) throw new Error(`--${name} must be from 0 to 65535, not "${values[name]}".`);
    return { port: Number(values.port), vans: Number(values.vans) };
  } catch (error) {
    console.error(`${error.message}\n${USAGE}`);
    process.exit(2);
  }
}

const { port, vans } = readFlags();
await import('./set-up.mjs');
const { startFleet } = await import('../dist/examples/fleet/fleet.js');
const fleet = await startFleet(`${ROOT}/zones.json`, vans);
const url = await servePage(ROOT, fleet.brokerUrls.join(' '), { port });
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => fleet.close().then(() => process.exit()));

const report = JSON.stringify({ lat: 45.52, lon: -73.58, free: true });
console.log(`The dispatcher's map:  ${url}`);
console.log(`Add a van of your own: mosquitto_pub -L ${fleet.mqttUrl}/vans/mine/gps -m '${report}'`);
console.log(`Follow the alerts:     curl -N ${fleet.brokerUrls[0].replace('ws', 'http')}/v1/events/alerts`);
console.log('Press Ctrl-C to stop.');
