// The lists beside the map.
import type { Item } from 'earshot';
import type { Alert, Van } from '../dispatcher.js';
import { type LatLon, type Metres, toMetres } from '../town.js';
import { byId, html } from './elements.js';

const MOST_ALERTS = 100;

export function listNearest(vans: Iterable<Item<Van>>, pickup: Metres): void {
  const rows = Array.from(vans, ({ key, attrs }) => {
    const [east, north] = toMetres(attrs as unknown as LatLon);
    return { key, metres: Math.hypot(east - pickup[0], north - pickup[1]) };
  });
  byId('nearest').replaceChildren(
    ...rows
      .sort((a, b) => a.metres - b.metres)
      .map(({ key, metres }) =>
        html('li', html('span', html('b', key)), html('small', `${10 * Math.round(metres / 10)} m`)),
      ),
  );
}

export function listAlert({ key, kind, zone }: Alert): void {
  log(kind, html('b', key), kind === 'enter' ? ' entered ' : ' left ', html('bdi', zone));
}

export function log(kind: string, ...words: (Node | string)[]): void {
  const row = html('li', html('span', ...words), html('small', new Date().toLocaleTimeString()));
  row.className = kind;
  byId('alerts').prepend(row);
  byId('alerts').children[MOST_ALERTS]?.remove();
}
