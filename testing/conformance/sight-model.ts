// Line of sight by brute force. It knows only "is this point in a wall?" and where walls' edges may be, and it
// shares no code with the product. It is exact for positions in hundredths on maps of up to a few hundred units.

export interface ModelPoint {
  x: number;
  y: number;
}

export interface ModelPolygons {
  width: number;
  height: number;
  x?: number;
  y?: number;
  /** Filled polygons of three or more corners. */
  walls: readonly (readonly (readonly number[])[])[];
}

type Edge = readonly [ModelPoint, ModelPoint];

/** How far to the side a probe is put, and the distance below which two things count as touching. */
const PROBE = 1e-8;
const TOUCH = 1e-10;
const FULL_TURN = 2 * Math.PI;

const minus = (a: ModelPoint, b: ModelPoint): ModelPoint => ({ x: a.x - b.x, y: a.y - b.y });
const distance = (a: ModelPoint, b: ModelPoint): number => Math.hypot(a.x - b.x, a.y - b.y);
const between = (a: ModelPoint, b: ModelPoint, t: number): ModelPoint => ({
  x: a.x + t * (b.x - a.x),
  y: a.y + t * (b.y - a.y),
});
const bearing = (from: ModelPoint, to: ModelPoint): number => Math.atan2(to.y - from.y, to.x - from.x);
const turnBetween = (from: number, to: number): number => (((to - from) % FULL_TURN) + FULL_TURN) % FULL_TURN;
const step = (from: ModelPoint, angle: number, length: number): ModelPoint => ({
  x: from.x + length * Math.cos(angle),
  y: from.y + length * Math.sin(angle),
});

function nearestOn([a, b]: Edge, point: ModelPoint): ModelPoint {
  const [along, to] = [minus(b, a), minus(point, a)];
  const t = (along.x * to.x + along.y * to.y) / (along.x ** 2 + along.y ** 2);
  return between(a, b, Math.max(0, Math.min(1, t || 0)));
}

/** How far from `a` towards `b` their line meets the edge, as a share of the way, if it does. */
function meeting(a: ModelPoint, b: ModelPoint, [c, d]: Edge): number | undefined {
  const [ray, edge, gap] = [minus(b, a), minus(d, c), minus(c, a)];
  const divisor = ray.x * edge.y - ray.y * edge.x;
  if (Math.abs(divisor) < TOUCH) return undefined;
  const onEdge = (gap.x * ray.y - gap.y * ray.x) / divisor;
  return onEdge < -TOUCH || onEdge > 1 + TOUCH ? undefined : (gap.x * edge.y - gap.y * edge.x) / divisor;
}

export class SightModel {
  /** `edgesNear` gives at least every edge of a wall that touches the box between two points. */
  private constructor(
    private readonly isSolid: (point: ModelPoint) => boolean,
    private readonly edgesNear: (a: ModelPoint, b: ModelPoint) => Edge[],
  ) {}

  /** One string per row. `@`, `T`, `O` and `#` are walls, and so is everything outside. */
  static fromRows(rows: readonly string[]): SightModel {
    const isSolid = ({ x, y }: ModelPoint): boolean => '@TO#'.includes(rows[Math.floor(y)]?.[Math.floor(x)] ?? '@');
    return new SightModel(isSolid, (a, b) => {
      const [left, right] = [Math.floor(Math.min(a.x, b.x)) - 1, Math.ceil(Math.max(a.x, b.x)) + 1];
      const [top, bottom] = [Math.floor(Math.min(a.y, b.y)) - 1, Math.ceil(Math.max(a.y, b.y)) + 1];
      const edges: Edge[] = [];
      for (let x = left; x <= right; x++)
        edges.push([
          { x, y: top },
          { x, y: bottom },
        ]);
      for (let y = top; y <= bottom; y++)
        edges.push([
          { x: left, y },
          { x: right, y },
        ]);
      return edges;
    });
  }

  static fromPolygons({ width, height, x = 0, y = 0, walls }: ModelPolygons): SightModel {
    const frame = [
      [x, y],
      [x + width, y],
      [x + width, y + height],
      [x, y + height],
    ];
    const [border, ...rings] = [frame, ...walls].map((ring) => {
      const points = ring.map(([px, py]) => ({ x: px, y: py }));
      return points.map((point, i): Edge => [point, points[(i + 1) % points.length]]);
    });
    const encloses = (ring: Edge[], p: ModelPoint): boolean =>
      ring.filter(([a, b]) => a.y > p.y !== b.y > p.y && p.x < a.x + ((b.x - a.x) * (p.y - a.y)) / (b.y - a.y)).length %
        2 ===
      1;
    const edges = [border, ...rings].flat();
    return new SightModel(
      (point) => !encloses(border, point) || rings.some((ring) => encloses(ring, point)),
      () => edges,
    );
  }

  /** A point on a wall's face goes with the points just to its right or, failing that, just below. */
  walkable(x: number, y: number): boolean {
    return !this.isSolid({ x: x + PROBE, y: y + PROBE / 1000 });
  }

  /**
   * Whether the segment between two walkable points is free: nowhere along it is there wall on both of its sides.
   * So grazing sees, and walls that touch at a corner leave no gap. False if either point is inside a wall.
   */
  canSee(a: ModelPoint, b: ModelPoint): boolean {
    const length = distance(a, b);
    const edges = this.edgesNear(a, b);
    if (length === 0) return this.sectors(a, 0, edges).some((sector) => !sector.isSolid);
    const heading = bearing(a, b);
    const stops = edges
      .map((edge) => meeting(a, b, edge) ?? 0)
      .filter((t) => t * length > PROBE && (1 - t) * length > PROBE)
      .sort((s, t) => s - t);

    const isOnLine = (p: ModelPoint): boolean =>
      Math.abs((b.x - a.x) * (p.y - a.y) - (b.y - a.y) * (p.x - a.x)) < TOUCH;
    const runsAlongEdge = edges.some((edge) => edge.every(isOnLine));
    let before = 0;
    for (const stop of [...stops, 1]) {
      const isRepeat = (stop - before) * length <= TOUCH;
      if (!isRepeat) {
        const middle = between(a, b, (before + stop) / 2);
        if ([1, -1].every((side) => this.isSolid(step(middle, heading + (side * Math.PI) / 2, PROBE)))) return false;
      }
      if (stop < 1 && (isRepeat || runsAlongEdge)) {
        // Two edges meet the segment here, so this may be where two walls touch.
        const solid = this.sectors(between(a, b, stop), heading, edges).filter((sector) => sector.isSolid);
        if (solid.some(({ turn }) => turn < Math.PI) && solid.some(({ turn }) => turn > Math.PI)) return false;
      }
      before = stop;
    }
    return this.faces(a, b, edges) && this.faces(b, a, edges);
  }

  /** Whether some point within `radius` of `target`, which may be inside a wall, is visible from the walkable `eye`. */
  seesNear(eye: ModelPoint, target: ModelPoint, radius: number): boolean {
    if (distance(eye, target) <= radius || this.canSee(eye, target)) return true;
    // The nearest visible point is on a wall's face or on the edge of a corner's shadow.
    const around = this.edgesNear(step(target, Math.PI / 4, 2 * radius), step(target, Math.PI / 4, -2 * radius));
    const faces = around.filter((edge) => distance(nearestOn(edge, target), target) <= radius);
    const candidates = faces.map((edge) => nearestOn(edge, target));
    const far = distance(eye, target) + radius;
    for (const corner of this.cornersNear(eye, target, radius)) {
      const end = step(eye, bearing(eye, corner), far);
      candidates.push(corner, nearestOn([eye, end], target));
      for (const face of faces) candidates.push(between(eye, end, meeting(eye, end, face) ?? 0));
    }
    // Each is tried a little short, since rounding may have put it inside the wall that it is on.
    return candidates.some(
      (point) => distance(point, target) <= radius && this.canSee(eye, between(eye, point, 1 - 1e-6)),
    );
  }

  /** The points where edges meet that are on a wall and within `radius` of the segment. */
  private cornersNear(a: ModelPoint, b: ModelPoint, radius: number): ModelPoint[] {
    const low = { x: Math.min(a.x, b.x) - radius, y: Math.min(a.y, b.y) - radius };
    const edges = this.edgesNear(low, { x: Math.max(a.x, b.x) + radius, y: Math.max(a.y, b.y) + radius });
    const corners: ModelPoint[] = [];
    for (const [i, [from, to]] of edges.entries()) {
      for (const other of edges.slice(0, i)) {
        const t = meeting(from, to, other);
        if (t === undefined || t < -TOUCH || t > 1 + TOUCH) continue;
        const corner = between(from, to, t);
        if (distance(nearestOn([a, b], corner), corner) > radius) continue;
        if (new Set(this.sectors(corner, 0, edges).map((sector) => sector.isSolid)).size === 2) corners.push(corner);
      }
    }
    return corners;
  }

  /** A point where two walls touch belongs to one side only: one can turn from there to `other` through open ground. */
  private faces(point: ModelPoint, other: ModelPoint, edges: Edge[]): boolean {
    if (!this.walkable(point.x, point.y)) return true;
    const heading = bearing(point, other);
    const home = turnBetween(heading, 1e-3);
    const solid = this.sectors(point, heading, edges).filter((sector) => sector.isSolid);
    return solid.every(({ turn }) => turn < home) || solid.every(({ turn }) => turn > home);
  }

  /** The slices into which the edges through a point, and a line along `heading`, cut its surroundings. */
  private sectors(point: ModelPoint, heading: number, edges: Edge[]): { turn: number; isSolid: boolean }[] {
    const turns = [0, Math.PI, FULL_TURN];
    for (const edge of edges) {
      if (distance(nearestOn(edge, point), point) > TOUCH) continue;
      for (const end of edge) if (distance(end, point) > PROBE) turns.push(turnBetween(heading, bearing(point, end)));
    }
    turns.sort((s, t) => s - t);
    return turns.slice(1).flatMap((to, i) => {
      const turn = (turns[i] + to) / 2;
      return to - turns[i] < 1e-7 ? [] : [{ turn, isSolid: this.isSolid(step(point, heading + turn, 10 * PROBE)) }];
    });
  }
}
