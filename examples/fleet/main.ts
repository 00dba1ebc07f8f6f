// The fleet in a terminal: the vans that enter and leave a box in the middle of town, and the zones' alerts.
// Usage: node main.js [SECONDS]
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { connect } from 'earshot';
import { hearAlerts, watchVans } from './dispatcher.js';
import { startFleet } from './fleet.js';
import { TOWN, toLatLon } from './town.js';

const VANS = 40;
const HALF_BOX_METRES = 1500;
const lastSecond = Number(process.argv[2] ?? Number.POSITIVE_INFINITY);

const fleet = await startFleet(fileURLToPath(new URL('zones.json', import.meta.url)), VANS);
const dispatcher = await connect(fleet.brokerUrls);
const report = JSON.stringify({ ...TOWN, parcels: 2 });
console.log(`Add a van of your own: mosquitto_pub -L ${fleet.mqttUrl}/vans/mine/gps -m '${report}'`);
console.log('For the same fleet on a map: npm run fleet');

const corners = [-HALF_BOX_METRES, HALF_BOX_METRES].map((metres) => toLatLon([metres, metres]));
const vans = watchVans(
  dispatcher,
  corners.flatMap(({ lon, lat }) => [lon, lat]),
);
vans.on('enter', ({ key, attrs, data }) => {
  const place = [attrs.lat, attrs.lon].map((degrees) => Number(degrees).toFixed(4)).join(', ');
  console.log(`+ ${key} at ${place}, parcels: ${data.parcels} (${vans.items.size} in the box)`);
});
vans.on('leave', ({ key }, reason) =>
  console.log(
    `- ${key} ${reason === 'unreachable' ? 'has fallen silent' : 'is outside'} (${vans.items.size} in the box)`,
  ),
);
await hearAlerts(dispatcher, ({ key, kind, zone }) =>
  console.log(`! ${key} has ${kind === 'enter' ? 'entered' : 'left'} ${zone}`),
);
await vans.ready;

for (let seconds = 0; seconds < lastSecond; seconds++) await sleep(1000);
await dispatcher.close();
await fleet.close();
