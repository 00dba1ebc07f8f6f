// The DR-tree paper's workload: each peer subscribes to a rectangle, and events fall round hotspots.
import { type Box, holdsPoint } from '../../base/box.js';
import { seededRandom } from '../../testing/random.js';

/** Section 6.1 of the paper. */
const SIDE = 1024;
const [LEAST_ZONE, MOST_ZONE] = [5, 50];
const EVENTS_PER_CYCLE = 0.5;
/** The paper does not say how far zones lie from their hotspot. Here their centres fill a square as wide as the largest zone. */
const HOTSPOT_SIDE = MOST_ZONE;

/** How many hotspots there are for a number of peers. */
export const HOTSPOTS = {
  cold: () => 0,
  warm: (peers) => Math.ceil(peers / 8),
  hot: (peers) => Math.round(Math.sqrt(peers)),
  burning: (peers) => Math.round(Math.log2(peers)),
} as const satisfies Record<string, (peers: number) => number>;

export type Heat = keyof typeof HOTSPOTS;

export interface Publication {
  readonly peer: number;
  readonly cycle: number;
  readonly x: number;
  readonly y: number;
  /** The other peers whose zones hold it, by brute force. */
  readonly audience: number;
}

export interface DrtreeWorkload {
  readonly zones: readonly Box[];
  /** In order of time. */
  readonly publications: readonly Publication[];
  readonly cycles: number;
}

export function workload(peers: number, heat: Heat, events: number, seed: number): DrtreeWorkload {
  const random = seededRandom(seed);
  const between = (low: number, high: number): number => low + (high - low) * random();
  const hotspots = Array.from({ length: HOTSPOTS[heat](peers) }, () => [between(0, SIDE), between(0, SIDE)]);
  const zones = Array.from({ length: peers }, (_, peer): Box => {
    const [[x0, x1], [y0, y1]] = [0, 1].map((axis) => {
      const hotspot = hotspots[peer % hotspots.length]?.[axis];
      const centre = hotspot === undefined ? between(0, SIDE) : hotspot + between(-0.5, 0.5) * HOTSPOT_SIDE;
      const size = between(LEAST_ZONE, MOST_ZONE);
      const low = Math.max(0, Math.min(SIDE - size, centre - size / 2));
      return [low, low + size];
    });
    return { x0, y0, x1, y1 };
  });
  const cycles = events / (EVENTS_PER_CYCLE * peers);
  const publications = Array.from({ length: events }, (_, at): Publication => {
    const peer = Math.floor(between(0, peers));
    const [x, y] = [between(zones[peer].x0, zones[peer].x1), between(zones[peer].y0, zones[peer].y1)];
    let audience = -1;
    for (const zone of zones) if (holdsPoint(zone, x, y)) audience++;
    return { peer, cycle: (cycles * at) / events, x, y, audience };
  });
  return { zones, publications, cycles };
}
