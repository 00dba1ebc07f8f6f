// The dispatcher's page: the vans on the screen, the three free ones nearest to a pickup, and the zones' alerts.
import { connect, type Item } from 'earshot';
import { hearAlerts, PICKUP_RADIUS_METRES, type Van, watchNearestFree, watchVans } from '../dispatcher.js';
import { type LatLon, type Metres, toLatLon, toMetres } from '../town.js';
import { Camera } from './camera.js';
import { byId, svg } from './elements.js';
import { drawTown, drawZones } from './ground.js';
import { listAlert, listNearest, log } from './panel.js';

drawTown();
// The brokers read the same file.
const zones = drawZones(await (await fetch(new URL('../zones.json?no-inline', import.meta.url))).json());
const brokers = document.querySelector<HTMLMetaElement>('meta[name=brokers]')?.content.split(' ') ?? [];
const node = await connect(brokers, { retry: true });

let pickup: Metres = [0, 400];
const camera: Camera = new Camera(byId('map'), {
  moved() {
    for (const { label, top } of zones.values()) camera.put(label, top);
    const metres = camera.metresPerPixel < 4 ? 200 : 1000;
    byId('scale').textContent = `${metres} m`;
    byId('scale').style.setProperty('--length', `${metres / camera.metresPerPixel}px`);
    void vans.update({}, { bbox: camera.bbox });
  },
  clicked(place) {
    pickup = place;
    void nearest.update({ free: true }, { near: toLatLon(pickup) }).then(showNearest);
  },
});

const vans = watchVans(node, camera.bbox);
const markers = new Map<Item<Van>, SVGElement>();
vans.on('enter', (van) => {
  const marker = svg('g', { class: 'van' }, svg('circle', { r: 6 }), svg('text', { x: 9, y: -6 }, van.key));
  markers.set(van, byId('vans').appendChild(marker));
});
vans.on('leave', (van) => {
  markers.get(van)?.remove();
  markers.delete(van);
});

const nearest = watchNearestFree(node, toLatLon(pickup));
const showNearest = (): void => listNearest(nearest.items.values(), pickup);
nearest.on('enter', showNearest).on('update', showNearest).on('leave', showNearest);

node.on('gap', () => log('gap', 'Some alerts may have been missed'));
await hearAlerts(node, (alert) => {
  listAlert(alert);
  zones.get(alert.zone)?.outline.animate([{ fillOpacity: 0.35 }, {}], 900);
});

/** Trackers report once a second, and `smooth` fills in the frames between. */
const placeOf = (van: Item<Van>): Metres => toMetres(van.smooth() as unknown as LatLon);

function draw(): void {
  for (const [van, marker] of markers) {
    camera.put(marker, placeOf(van));
    marker.classList.toggle('free', van.attrs.free === true);
    marker.classList.toggle('chosen', nearest.items.has(van.key));
  }
  const leads = Array.from(nearest.items.values(), (van) => placeOf(vans.items.get(van.key) ?? van));
  const [x1, y1] = [pickup[0], -pickup[1]];
  byId('leads').replaceChildren(...leads.map(([east, north]) => svg('line', { x1, y1, x2: east, y2: -north })));
  for (const [name, value] of Object.entries({ cx: x1, cy: y1, r: PICKUP_RADIUS_METRES }))
    byId('reach').setAttribute(name, String(value));
  camera.put(byId('pin'), pickup);
  const count = `${markers.size} ${markers.size === 1 ? 'van' : 'vans'} in view`;
  const status = node.status === 'connected' ? count : 'Reconnecting…';
  if (byId('status').textContent !== status) byId('status').textContent = status;
  requestAnimationFrame(draw);
}
draw();
