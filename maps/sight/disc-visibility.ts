import { greatestDivisor, squaredGap } from './geometry.js';
import { type Locator, Spot } from './locator.js';
import { isClear } from './ray.js';
import { NONE, next, previous, type Tiles } from './tiles.js';

/** A pending beam is an edge, then the directions of the beam's right and left sides. */
const BEAM = 5;

/** Finds whether any point of a disc is visible, by following the beam that the disc subtends through the tiles. */
export class DiscVisibility {
  private beams = new Float64Array(32 * BEAM);
  private used = 0;
  /** The sides of the beam that is being followed: right x, right y, left x, left y. */
  private readonly sides = new Float64Array(4);
  private readonly probe = new Spot();

  constructor(
    private readonly tiles: Tiles,
    private readonly locator: Locator,
    private readonly radius: number,
  ) {}

  reaches(eye: Spot, centre: Spot): boolean {
    const { radius, sides } = this;
    const { points, twins } = this.tiles;
    // From here on, the eye is the origin.
    const x = centre.x - eye.x;
    const y = centre.y - eye.y;
    const limit = radius * radius;
    if (x * x + y * y <= limit) return true;
    if (!(Math.max(Math.abs(x), Math.abs(y)) <= this.tiles.width + this.tiles.height + radius)) return false;
    const tangent = Math.sqrt(x * x + y * y - limit);
    sides[0] = x * tangent + y * radius;
    sides[1] = y * tangent - x * radius;
    sides[2] = x * tangent - y * radius;
    sides[3] = y * tangent + x * radius;
    this.start(eye);

    while (this.used > 0) {
      this.used -= BEAM;
      const { beams, used } = this;
      const edge = beams[used] | 0;
      const ax = points[2 * edge] - eye.x;
      const ay = points[2 * edge + 1] - eye.y;
      const bx = points[2 * next(edge)] - eye.x;
      const by = points[2 * next(edge) + 1] - eye.y;
      let from = 0;
      let to = 1;
      for (let i = 1, inward = 1; i < BEAM; i += 2, inward = -1) {
        const a = inward * (beams[used + i] * ay - beams[used + i + 1] * ax);
        const b = inward * (beams[used + i] * by - beams[used + i + 1] * bx);
        if (a < 0 && b < 0) to = 0;
        else if (a < 0) from = Math.max(from, a / (a - b));
        else if (b < 0) to = Math.min(to, a / (a - b));
      }
      // A beam that only rounding keeps open would be followed for nothing, or turn back on itself.
      if (to - from < 1e-12 || ax * by - ay * bx <= 0) continue;

      const rx = ax + from * (bx - ax);
      const ry = ay + from * (by - ay);
      const lx = ax + to * (bx - ax);
      const ly = ay + to * (by - ay);
      const holdsCentre = rx * y >= ry * x && lx * y <= ly * x && (lx - rx) * (y - ry) >= (ly - ry) * (x - rx);
      if (holdsCentre || squaredGap(lx - rx, ly - ry, x - rx, y - ry) <= limit) return true;
      if (squaredGap(rx, ry, x, y) <= limit || squaredGap(lx, ly, x, y) <= limit) return true;

      if (twins[edge] !== NONE) {
        sides[0] = rx;
        sides[1] = ry;
        sides[2] = lx;
        sides[3] = ly;
        this.enter(twins[edge]);
      } else if (from < 1e-9 && this.grazes(eye, edge, centre)) return true;
      else if (to > 1 - 1e-9 && this.grazes(eye, next(edge), centre)) return true;
    }
    return false;
  }

  private start(eye: Spot): void {
    const { tiles } = this;
    this.used = 0;
    if (eye.fan !== NONE) {
      for (let corner = eye.fan; corner !== NONE; corner = tiles.nextInFan(corner)) this.push(next(corner));
      return;
    }
    for (let edge = 3 * eye.tile; edge < 3 * eye.tile + 3; edge++) {
      if (edge !== eye.edge) this.push(edge);
      else if (tiles.twins[edge] !== NONE) this.enter(tiles.twins[edge]);
    }
  }

  private enter(entry: number): void {
    this.push(next(entry));
    this.push(previous(entry));
  }

  private push(edge: number): void {
    if (this.used === this.beams.length) {
      const larger = new Float64Array(2 * this.used);
      larger.set(this.beams);
      this.beams = larger;
    }
    this.beams[this.used++] = edge;
    for (let i = 0; i < 4; i++) this.beams[this.used++] = this.sides[i];
  }

  /** A line that grazes one wall on its left and another on its right has no width, so no beam follows it. */
  private grazes(eye: Spot, corner: number, centre: Spot): boolean {
    const { probe, tiles } = this;
    const dx = tiles.points[2 * corner] - eye.x;
    const dy = tiles.points[2 * corner + 1] - eye.y;
    const x = centre.x - eye.x;
    const y = centre.y - eye.y;
    const length = Math.sqrt(dx * dx + dy * dy);
    const squaredHalfChord = this.radius ** 2 - ((x * dy - y * dx) / length) ** 2;
    const entry = (x * dx + y * dy) / length - Math.sqrt(squaredHalfChord);
    if (!(entry > 0)) return false;
    // The first point in the disc that is exactly on the line. If any later one is visible, so is this.
    const divisor = greatestDivisor(dx, dy);
    const strides = Math.ceil((divisor * entry) / length);
    probe.x = eye.x + strides * (dx / divisor);
    probe.y = eye.y + strides * (dy / divisor);
    if ((probe.x - centre.x) ** 2 + (probe.y - centre.y) ** 2 > this.radius ** 2) return false;
    return this.locator.settle(probe, 1e-9) && isClear(tiles, eye, probe);
  }
}
