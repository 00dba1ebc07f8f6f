// What a dispatcher asks of the brokers. It knows nothing of the page, so it runs in the simulation too.
import type { Node, Watch } from 'earshot';
import type { LatLon } from './town.js';

export const PICKUP_RADIUS_METRES = 2000;

export interface Van {
  parcels?: number;
}

export interface Alert {
  id: string;
  key: string;
  zone: string;
  kind: 'enter' | 'exit';
}

/** Only the vans on the screen are sent. Move the box with `watch.update({}, { bbox })`. */
export function watchVans(node: Node, bbox: readonly number[]): Watch<Van> {
  return node.watch<Van>('vans', {}, { bbox });
}

export function watchNearestFree(node: Node, pickup: LatLon): Watch<Van> {
  return node.watch<Van>('vans', { free: true }, { near: pickup, radiusMetres: PICKUP_RADIUS_METRES, maxItems: 3 });
}

const REMEMBERED_ALERTS = 1000;

/** A failover may repeat an alert, with the same id. */
export function hearAlerts(node: Node, listener: (alert: Alert) => void): Promise<unknown> {
  const heard = new Set<string>();
  return node.subscribe('alerts', {}, ({ attrs }) => {
    const alert = attrs as unknown as Alert;
    if (heard.has(alert.id)) return;
    const [oldest] = heard.add(alert.id);
    if (heard.size > REMEMBERED_ALERTS) heard.delete(oldest);
    listener(alert);
  });
}
