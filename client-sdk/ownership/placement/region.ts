import { hashText } from '../../../base/hash.js';
import type { WorldContext } from '../../../engines/engine.js';
import type { HostLoad, PlacementMove, PlacementPolicy, Situation } from '../../world/placement-policy.js';

type FloorSample = readonly [x: number, y: number];
type HostAt = (x: number, y: number) => string;

const SAMPLES_ACROSS = 200;
/** On open ground, the side of a region: in halos, or with none, in multiples of the precision. */
const [HALOS_ACROSS, QUANTA_ACROSS] = [8, 16_384];
/** An object stays until it is this share of a region's side past the border. */
const SLACK = 0.03;

/** Each host has a part of the world, and holds what is in it. Hosts that know the same hosts draw the same borders. */
export class RegionPolicy implements PlacementPolicy {
  readonly #context: WorldContext;
  #drawn: { readonly names: string; readonly side: number; readonly hostAt: HostAt } | undefined;

  constructor(context: WorldContext) {
    this.#context = context;
  }

  decide({ self, hosts, own }: Situation): PlacementMove[] {
    const names = hosts.map(({ id, share, halo }) => [id, share, halo]).join();
    if (this.#drawn?.names !== names) this.#drawn = { names, ...this.#draw(hosts) };
    const { side, hostAt } = this.#drawn;
    const slack = SLACK * side;
    const isAtHome = (x: number, y: number): boolean =>
      [0, -slack, slack].some((dx) => [0, -slack, slack].some((dy) => hostAt(x + dx, y + dy) === self.id));
    return own
      .filter(({ isFree, x, y }) => isFree && !isAtHome(x, y))
      .map((object) => [object, hostAt(object.x, object.y)]);
  }

  #draw(hosts: readonly HostLoad[]): { side: number; hostAt: HostAt } {
    const { walls, settings } = this.#context;
    if (!walls) {
      const side = HALOS_ACROSS * Math.max(...hosts.map(({ halo }) => halo)) || QUANTA_ACROSS * settings.precision;
      return { side, hostAt: scatter(side, hosts) };
    }
    const { minX, minY, maxX, maxY } = walls.terrain.bounds;
    const step = Math.max(maxX - minX, maxY - minY) / SAMPLES_ACROSS;
    const floor: FloorSample[] = [];
    for (let x = minX + step / 2; x < maxX; x += step) {
      for (let y = minY + step / 2; y < maxY; y += step) if (walls.terrain.walkable(x, y)) floor.push([x, y]);
    }
    return { side: step * Math.sqrt(floor.length / hosts.length), hostAt: bisect(floor, hosts) };
  }
}

/** Cuts the floor across its longer side, again and again, so that each host gets its share of the area. */
function bisect(floor: FloorSample[], hosts: readonly HostLoad[]): HostAt {
  if (hosts.length === 1 || floor.length < 2) return () => hosts[0].id;
  const spanOf = (axis: number): number => {
    floor.sort((a, b) => a[axis] - b[axis]);
    return floor[floor.length - 1][axis] - floor[0][axis];
  };
  const axis = spanOf(0) >= spanOf(1) ? 0 : 1;
  const sum = (some: readonly HostLoad[]): number => some.reduce((total, { share }) => total + share, 0);
  const [first, second] = [hosts.slice(0, hosts.length >> 1), hosts.slice(hosts.length >> 1)];
  const cut = Math.floor((floor.length * sum(first)) / sum(hosts));
  const border = floor.sort((a, b) => a[axis] - b[axis])[Math.min(cut, floor.length - 1)][axis];
  const [before, after] = [bisect(floor.slice(0, cut), first), bisect(floor.slice(cut), second)];
  return (x, y) => ((axis === 0 ? x : y) < border ? before(x, y) : after(x, y));
}

/** Open ground has no end, so its squares go to hosts by a weighted rendezvous hash. A new host takes only its own. */
function scatter(side: number, hosts: readonly HostLoad[]): HostAt {
  return (x, y) => {
    const square = hashText(`${Math.floor(x / side)} ${Math.floor(y / side)}`);
    const bid = ({ id, share }: HostLoad): number => -share / Math.log((hashText(id, square) + 0.5) / 2 ** 32);
    return hosts.reduce((a, b) => (bid(b) > bid(a) ? b : a)).id;
  };
}
