import type { Node } from '../../client-sdk/index.js';

export const box = (name: string | undefined, west: number, south: number, east: number, north: number) => ({
  type: 'Feature',
  properties: { name },
  geometry: {
    type: 'Polygon',
    coordinates: [[west, east, east, west, west].map((lon, at) => [lon, at === 2 || at === 3 ? north : south])],
  },
});

export const collection = (...features: object[]) => ({ type: 'FeatureCollection', features });

export const DEPOT = collection(box('depot', 24.9, 60.1, 25, 60.2));
export const [INSIDE, OUTSIDE] = [24.95, 25.1].map((lon) => ({ lat: 60.15, lon }));

export const VANS = {
  url: 'mqtt://127.0.0.1:1',
  subscribe: 'vans/{van}',
  topic: 'vans',
  attrs: { lat: '$.lat', lon: '$.lon' },
};

/** The attributes and data of every alert that a node hears. */
export async function alertsAt(node: Node) {
  const alerts = [];
  await node.subscribe('alerts', {}, ({ attrs, data }) => alerts.push({ ...attrs, ...data }));
  return alerts;
}

export const inWords = (alerts) => alerts.map(({ key, kind, zone }) => `${key} ${kind} ${zone}`);

/** The first alert with each id, as a consumer that drops repeats has them. */
export const distinct = (alerts) => alerts.filter(({ id }, at) => alerts.findIndex((each) => each.id === id) === at);
