import { ALL_LINES, includes, type LineSet, merged, passing, through } from './lines.js';
import { NONE, next, previous, type Tiles, tileOf } from './tiles.js';

/** Each quarter of the compass is swept on its own, turned to face along x: the cosine and sine of the turn. */
const QUARTERS = [
  [1, 0],
  [0, 1],
  [-1, 0],
  [0, -1],
] as const;

/** An edge whose lines have grown this often is given all lines instead, which bounds the work. */
const MAX_GROWTHS = 40;

/** The sight lines that leave a tile through one edge. */
interface Opening {
  readonly edge: number;
  readonly ahead: number;
  lines: LineSet;
  growths: number;
  isPending: boolean;
}

/**
 * Every tile with a point that is visible from some point of `source`, up to `reach` grains away on each axis.
 *
 * The sight lines that leave the source are carried from edge to edge, and each edge cuts away those that miss it.
 * Lines that come to one edge by several routes are merged into one convex set. That can add lines but never lose
 * one, and it keeps the work in step with the number of tiles, not with the number of routes.
 */
export function sweepFrom(tiles: Tiles, source: number, reach: number): number[] {
  const found = new Set([source]);
  for (const [cos, sin] of QUARTERS) new Sweep(tiles, source, reach, cos, sin, found).run();
  return [...found].sort((a, b) => a - b);
}

class Sweep {
  private readonly openings = new Map<number, Opening>();
  /** Farthest first, so that an edge is usually crossed once, after all the routes to it. */
  private readonly pending: Opening[] = [];
  private readonly seenFans = new Set<number>();
  private readonly unit: number;
  private readonly box: { minX: number; minY: number; maxX: number; maxY: number };

  constructor(
    private readonly tiles: Tiles,
    private readonly source: number,
    reach: number,
    private readonly cos: number,
    private readonly sin: number,
    private readonly found: Set<number>,
  ) {
    this.unit = Math.max(tiles.width, tiles.height);
    const xs = [0, 1, 2].map((i) => this.x(3 * source + i));
    const ys = [0, 1, 2].map((i) => this.y(3 * source + i));
    const margin = reach / this.unit;
    this.box = {
      minX: Math.min(...xs) - margin,
      minY: Math.min(...ys) - margin,
      maxX: Math.max(...xs) + margin,
      maxY: Math.max(...ys) + margin,
    };
  }

  run(): void {
    const { tiles, source, found } = this;
    for (let own = 3 * source; own < 3 * source + 3; own++) {
      this.offer(own, ALL_LINES);
      // An eye on a vertex also looks out of every other tile round that vertex.
      const lines = through(ALL_LINES, this.x(own), this.y(own));
      for (let corner = tiles.fans[own]; corner !== NONE; corner = tiles.nextInFan(corner)) {
        found.add(tileOf(corner));
        this.offer(next(corner), lines);
      }
    }
    for (let opening = this.pending.pop(); opening; opening = this.pending.pop()) {
      opening.isPending = false;
      const entry = tiles.twins[opening.edge];
      found.add(tileOf(entry));
      this.offer(next(entry), opening.lines);
      this.offer(previous(entry), opening.lines);
    }
  }

  private offer(edge: number, arriving: LineSet): void {
    const end = next(edge);
    if (!this.isInReach(edge, end)) return;
    const lines = this.crossing(edge, arriving);
    if (lines.length === 0) return;
    this.touch(edge, lines);
    this.touch(end, lines);
    if (this.tiles.twins[edge] === NONE) return;

    let opening = this.openings.get(edge);
    if (!opening) {
      opening = { edge, ahead: this.x(edge) + this.x(end), lines, growths: 0, isPending: false };
      this.openings.set(edge, opening);
    } else if (opening.growths === MAX_GROWTHS || includes(opening.lines, lines)) {
      return;
    } else {
      opening.lines = ++opening.growths === MAX_GROWTHS ? this.crossing(edge, ALL_LINES) : merged(opening.lines, lines);
    }
    if (opening.isPending) return;
    opening.isPending = true;
    let place = this.pending.length;
    while (place > 0 && this.pending[place - 1].ahead < opening.ahead) place--;
    this.pending.splice(place, 0, opening);
  }

  private crossing(edge: number, lines: LineSet): LineSet {
    const end = next(edge);
    return passing(passing(lines, this.x(edge), this.y(edge), -1), this.x(end), this.y(end), 1);
  }

  /** A visible vertex is a point of every tile round it, even of those that no line enters. */
  private touch(vertex: number, lines: LineSet): void {
    const { tiles } = this;
    const fan = tiles.fans[vertex];
    if (this.seenFans.has(fan) || !this.isInReach(vertex, vertex)) return;
    if (through(lines, this.x(vertex), this.y(vertex)).length === 0) return;
    this.seenFans.add(fan);
    for (let corner = fan; corner !== NONE; corner = tiles.nextInFan(corner)) this.found.add(tileOf(corner));
  }

  private isInReach(a: number, b: number): boolean {
    const { box } = this;
    if (Math.max(this.x(a), this.x(b)) < box.minX || Math.min(this.x(a), this.x(b)) > box.maxX) return false;
    return Math.max(this.y(a), this.y(b)) >= box.minY && Math.min(this.y(a), this.y(b)) <= box.maxY;
  }

  private x(corner: number): number {
    return this.along(corner, this.cos, this.sin);
  }

  private y(corner: number): number {
    return this.along(corner, -this.sin, this.cos);
  }

  private along(corner: number, dx: number, dy: number): number {
    const { points } = this.tiles;
    const origin = 6 * this.source;
    return (
      (dx * (points[2 * corner] - points[origin]) + dy * (points[2 * corner + 1] - points[origin + 1])) / this.unit
    );
  }
}
