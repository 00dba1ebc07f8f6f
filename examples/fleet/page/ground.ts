// Draws what stands still: the town, and its zones.
import { BLOCK_METRES, BLOCKS, type Metres, PARKS, RIVER, toMetres } from '../town.js';
import { byId, svg } from './elements.js';

/** The part of GeoJSON that `zones.json` uses. */
export interface Zones {
  features: { properties: { name: string }; geometry: { coordinates: number[][][] } }[];
}

export interface DrawnZone {
  readonly outline: SVGElement;
  readonly label: SVGElement;
  readonly top: Metres;
}

const through = (places: readonly Metres[]): string =>
  `M${places.map(([east, north]) => `${east} ${-north}`).join('L')}`;
const path = (name: string, d: string): SVGElement => svg('path', { class: name, d });

function blocks(west: number, south: number, east: number, north: number): string {
  const [left, bottom, right, top] = [west, -south, east, -north].map((count) => count * BLOCK_METRES);
  return `M${left} ${bottom}H${right}V${top}H${left}Z`;
}

export function drawTown(): void {
  const { east, north } = BLOCKS;
  const upTo = (most: number): number[] => Array.from({ length: 2 * most + 1 }, (_, at) => at - most);
  const street = (at: number, d: string): SVGElement => path(at % 4 === 0 ? 'avenue' : 'street', d);
  byId('ground').append(
    path('land', blocks(-east, -north, east, north)),
    ...PARKS.map(([west, south, right, top]) => path('park', blocks(west, south, right, top))),
    path('river', through(RIVER)),
    ...upTo(east).map((at) => street(at, blocks(at, -north, at, north))),
    ...upTo(north).map((at) => street(at, blocks(-east, at, east, at))),
  );
}

export function drawZones({ features }: Zones): Map<string, DrawnZone> {
  const drawn = new Map<string, DrawnZone>();
  for (const { properties, geometry } of features) {
    const rings = geometry.coordinates.map((ring) => ring.map(([lon, lat]) => toMetres({ lat, lon })));
    const [easts, norths] = [0, 1].map((axis) => rings[0].map((place) => place[axis]));
    const outline = svg('path', { d: rings.map((ring) => `${through(ring)}Z`).join('') });
    const label = svg('text', { y: -6 }, properties.name);
    byId('zones').append(svg('g', { class: 'zone' }, outline, label));
    drawn.set(properties.name, {
      outline,
      label,
      top: [(Math.min(...easts) + Math.max(...easts)) / 2, Math.max(...norths)],
    });
  }
  return drawn;
}
