// Polygons on the globe, indexed for testing many points.
import type { Box } from '../box.js';
import { approach } from './edge-distance.js';
import { eastwardOf, type Polygon, poleOf, type Ring } from './rings.js';
import { boxAround, cutAt180, isOnGlobe } from './sphere.js';

const FAN_OUT = 8;
/** Measuring the distance to a point of an edge takes as long as looking at so many boxes. */
const MEASURING_STEPS = 60;
/** The latitude of the edge that closes a ring round the north pole. It is off the globe, so no point lies on it. */
const LID = 91;
/** A centimetre: how far to each side of longitude 180 a region must go on for an edge there to be only a cut. */
const SEAM_DEGREES = 1e-7;

/**
 * The union of some polygons, which `readPolygons` has checked. Edges belong to it, those of holes too.
 *
 * Edges are cut at longitude 180, and kept in the order of their rings, each with its western end first. A point is in a
 * ring if the meridian north of it crosses the ring an odd number of times. `#levels[0]` has the box of each run of
 * `FAN_OUT` edges, and each further level the box of each run of the level before. All have four numbers to an entry.
 */
export class Region {
  /** Boxes that cover it, with longitudes from -180 to 180: one for each polygon, or two if that reaches 180. */
  readonly boxes: readonly Box[];
  /** How many edges and boxes its searches have looked at, for a caller that accounts for its time. */
  steps = 0;
  readonly #edges: Float64Array;
  readonly #ringOfEdge: Int32Array;
  /** For each ring, the number of the ring that is its polygon's outline. */
  readonly #outlineOf: number[] = [];
  readonly #levels: Float64Array[] = [];
  /** For the south and the north pole, a longitude at which to test it. */
  readonly #poleLons = [0, 0];
  readonly #found: number[] = [];

  constructor(polygons: readonly Polygon[]) {
    const [edges, ringOfEdge]: number[][] = [[], []];
    for (const polygon of polygons) {
      const outline = this.#outlineOf.length;
      for (const ring of polygon) {
        addEdges(ring, edges);
        while (4 * ringOfEdge.length < edges.length) ringOfEdge.push(this.#outlineOf.length);
        this.#outlineOf.push(outline);
      }
      for (const [lon, lat] of polygon[0]) if (Math.abs(lat) === 90) this.#poleLons[Number(lat > 0)] = lon;
    }
    this.#edges = Float64Array.from(edges);
    this.#ringOfEdge = Int32Array.from(ringOfEdge);
    this.boxes = polygons.flatMap(([outline]) => cutAt180(boxOfRing(outline)));
    let level = this.#edges;
    do {
      level = boxesOfRuns(level);
      this.#levels.push(level);
    } while (level.length > 4 * FAN_OUT);
  }

  contains(lon: number, lat: number): boolean {
    if (!isOnGlobe(lon, lat)) return false;
    const x = Math.abs(lat) === 90 ? this.#poleLons[Number(lat > 0)] : lon;
    return this.#holds(x, lat) || (Math.abs(x) === 180 && this.#holds(-x, lat));
  }

  /**
   * How far a point is from the nearest edge, from inside or outside, or `limitMetres` if that is less. A small limit
   * makes it quick. Where a shape was only cut at longitude 180, or drawn out to a pole, it has no edge.
   */
  metresToEdge(lon: number, lat: number, limitMetres = Number.POSITIVE_INFINITY): number {
    return this.#approach(lon, lat, limitMetres, () => false);
  }

  /** Whether an edge is nearer than `metres`. Long edges that all but qualify are dear, so past `mostSteps` it says no. */
  isNearEdge(lon: number, lat: number, metres: number, mostSteps: number): boolean {
    const endSteps = this.steps + mostSteps;
    return this.#approach(lon, lat, metres, (least) => least < metres || this.steps > endSteps) < metres;
  }

  #approach(lon: number, lat: number, limitMetres: number, isEnough: (least: number) => boolean): number {
    const edges = this.#edges;
    let least = limitMetres;
    for (const { x0, y0, x1, y1 } of cutAt180(boxAround(lon, lat, limitMetres))) {
      const count = this.#search(x0, y0, x1, y1);
      for (const edge of this.#found.slice(0, count)) {
        const [ax, ay, bx, by] = edges.subarray(4 * edge, 4 * edge + 4);
        if (ay === by && Math.abs(ay) >= 90) continue;
        const nearest = { metres: least, lat: 0, measured: 0 };
        approach(nearest, lon, lat, ax, ay, bx, by);
        this.steps += MEASURING_STEPS * nearest.measured;
        const isOn180 = ax === bx && Math.abs(ax) === 180;
        if (nearest.metres < least && !(isOn180 && this.#spans180(nearest.lat, ay, by))) least = nearest.metres;
        if (isEnough(least)) return least;
      }
    }
    return least;
  }

  /** Whether it lies on both sides of an edge along longitude 180, at a latitude of that edge. */
  #spans180(lat: number, endA: number, endB: number): boolean {
    const y = lat + Math.sign((endA + endB) / 2 - lat) * SEAM_DEGREES;
    return this.#holds(180 - SEAM_DEGREES, y) && this.#holds(SEAM_DEGREES - 180, y);
  }

  #holds(x: number, y: number): boolean {
    const edges = this.#edges;
    const found = this.#found;
    const count = this.#search(x, y, x, LID);
    // The rings that are crossed an odd number of times take the place of the edges at the start of `found`.
    let odd = 0;
    for (let k = 0; k < count; k++) {
      const at = 4 * found[k];
      const ax = edges[at];
      const ay = edges[at + 1];
      const bx = edges[at + 2];
      const by = edges[at + 3];
      const side = (bx - ax) * (y - ay) - (by - ay) * (x - ax);
      if (side === 0 && y >= Math.min(ay, by)) return true;
      if (side >= 0 || x === bx) continue;
      const ring = this.#ringOfEdge[found[k]];
      if (odd > 0 && found[odd - 1] === ring) odd--;
      else found[odd++] = ring;
    }
    for (let k = 0; k < odd; k++) {
      const ring = found[k];
      if (this.#outlineOf[ring] === ring && (k + 1 === odd || this.#outlineOf[found[k + 1]] !== ring)) return true;
    }
    return false;
  }

  /** Puts the edges whose boxes meet this one into `#found`, in order, and returns how many they are. */
  #search(
    x0: number,
    y0: number,
    x1: number,
    y1: number,
    depth = this.#levels.length - 1,
    run = 0,
    before = 0,
  ): number {
    const entries = depth < 0 ? this.#edges : this.#levels[depth];
    const end = Math.min(entries.length / 4, (run + 1) * FAN_OUT);
    let count = before;
    this.steps += end - run * FAN_OUT;
    for (let i = run * FAN_OUT; i < end; i++) {
      if (entries[4 * i] > x1 || entries[4 * i + 2] < x0) continue;
      const a = entries[4 * i + 1];
      const b = entries[4 * i + 3];
      if ((a > y1 && b > y1) || (a < y0 && b < y0)) continue;
      if (depth < 0) this.#found[count++] = i;
      else count = this.#search(x0, y0, x1, y1, depth - 1, i, count);
    }
    return count;
  }
}

function addEdges(ring: Ring, edges: number[]): void {
  const add = (ax: number, ay: number, bx: number, by: number): void => {
    if (ax <= bx) edges.push(ax, ay, bx, by);
    else edges.push(bx, by, ax, ay);
  };
  for (let i = 0; i + 1 < ring.length; i++) {
    const [[ax, ay], [bx, by]] = [ring[i], ring[i + 1]];
    const east = eastwardOf(ring, i);
    if (east === bx - ax) add(ax, ay, bx, by);
    else if (east !== 0) {
      const seam = 180 * Math.sign(east);
      const y = ay + ((by - ay) * (seam - ax)) / east;
      add(ax, ay, seam, y);
      add(-seam, y, bx, by);
    }
  }
  if (poleOf(ring) > 0) add(-180, LID, 180, LID);
}

/** Its longitudes may pass ±180. A ring that reaches a pole has them all, since the pole does. */
function boxOfRing(ring: Ring): Box {
  const pole = poleOf(ring);
  const [lon, lat] = ring[0];
  const box = { x0: lon, y0: Math.min(lat, pole || lat), x1: lon, y1: Math.max(lat, pole || lat) };
  let turns = 0;
  for (let i = 1; i < ring.length; i++) {
    const [x, y] = ring[i];
    turns += Math.round((ring[i - 1][0] + eastwardOf(ring, i - 1) - x) / 360);
    // A longitude that has had 360 added, and then taken away, may have been rounded.
    const rounding = turns === 0 ? 0 : 1e-9;
    [box.x0, box.x1] = [Math.min(box.x0, x + 360 * turns - rounding), Math.max(box.x1, x + 360 * turns + rounding)];
    [box.y0, box.y1] = [Math.min(box.y0, y), Math.max(box.y1, y)];
  }
  return box.y0 === -90 || box.y1 === 90 ? { ...box, x0: -180, x1: 180 } : box;
}

function boxesOfRuns(entries: Float64Array): Float64Array {
  const boxes = new Float64Array(4 * Math.ceil(entries.length / 4 / FAN_OUT));
  for (let i = 0; 4 * i < entries.length; i++) {
    const at = 4 * Math.floor(i / FAN_OUT);
    if (i % FAN_OUT === 0) boxes.set([180, LID, -180, -90], at);
    boxes[at] = Math.min(boxes[at], entries[4 * i]);
    boxes[at + 1] = Math.min(boxes[at + 1], entries[4 * i + 1], entries[4 * i + 3]);
    boxes[at + 2] = Math.max(boxes[at + 2], entries[4 * i + 2]);
    boxes[at + 3] = Math.max(boxes[at + 3], entries[4 * i + 1], entries[4 * i + 3]);
  }
  return boxes;
}
