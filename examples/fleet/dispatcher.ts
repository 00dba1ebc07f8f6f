// The dispatcher, who watches only the vans in one part of town.
import type { Node } from 'earshot';
import { offset, TOWN } from './vans.js';

const HALF_BOX_METRES = 1500;

/** A box 3 km wide, which sweeps east and west across town. */
export function boxAt(seconds: number): Record<'lat' | 'lon', [number, number]> {
  const centre = offset(TOWN, 0, 3000 * Math.sin(seconds / 10));
  const [low, high] = [-HALF_BOX_METRES, HALF_BOX_METRES].map((metres) => offset(centre, metres, metres));
  return { lat: [low.lat, high.lat], lon: [low.lon, high.lon] };
}

/** The brokers send only the vans in the box. Move it with `watch.update(boxAt(…))`. */
export function watchVans(node: Node, say: (line: string) => void) {
  const watch = node.watch<{ parcels: number }>('vans', boxAt(0));
  watch.on('enter', ({ key, attrs, data }) => {
    const place = [attrs.lat, attrs.lon].map((degrees) => Number(degrees).toFixed(4)).join(', ');
    say(`+ ${key} at ${place}, parcels: ${data.parcels} (${watch.items.size} in the box)`);
  });
  watch.on('leave', ({ key }, reason) =>
    say(`- ${key} ${reason === 'unreachable' ? 'has fallen silent' : 'is outside'} (${watch.items.size} in the box)`),
  );
  return watch;
}
