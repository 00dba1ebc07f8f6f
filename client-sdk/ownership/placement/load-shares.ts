import type { HostLoad, OwnObject, Situation } from '../../world/placement-policy.js';

/** What holding an object counts for, in bytes per second, so that objects which cost no traffic are shared out too. */
const OBJECT_COST = 3;
/** Every host counts as having this much more, so that the trickles of a quiet world move nothing. */
const BASE_LOAD = 1000;
/** Shares of capacity: a host above the first sheds load, and none is given load that would take it above the second. */
export const [HIGH_WATER, LOW_WATER] = [0.9, 0.75];
/** No host is filled above this many even shares of players or of objects. */
const FULL = 1.5;

/** How loaded each host is against its share, and how much more each may be given in this round. */
export class LoadShares {
  readonly #self: HostLoad;
  readonly #totals = { cost: 0, objects: 0, players: 0 };
  readonly #given = new Map<HostLoad, { objects: number; players: number }>();

  constructor({ self, hosts }: Situation) {
    this.#self = self;
    for (const host of hosts) {
      this.#totals.cost += host.usual + OBJECT_COST * host.objects;
      this.#totals.objects += host.objects;
      this.#totals.players += host.players;
    }
  }

  /** 1 for a host that has just its share of the load. */
  pressure({ usual, objects, share }: HostLoad): number {
    return (BASE_LOAD + usual + OBJECT_COST * objects) / (BASE_LOAD + share * this.#totals.cost);
  }

  /** The same for its players or its objects, whichever it has more of. A few say little, so they count for less. */
  fullness({ objects, players, share }: HostLoad): number {
    return Math.max(objects / (share * this.#totals.objects + 0.5), players / (share * this.#totals.players + 0.5));
  }

  /** Notes that the object goes to that host, unless it has no room. In an emergency only its capacity counts. */
  reserve({ isPlayer }: OwnObject, to: HostLoad, isUrgent = false): boolean {
    const before = this.#given.get(to) ?? { objects: 0, players: 0 };
    const given = { objects: before.objects + 1, players: before.players + Number(isPlayer) };
    const added = (given.objects * this.#self.recent) / Math.max(1, this.#self.objects);
    const after = { ...to, objects: to.objects + given.objects, players: isPlayer ? to.players + given.players : 0 };
    if (to.recent + added > LOW_WATER * to.capacity || (!isUrgent && this.fullness(after) > FULL)) return false;
    this.#given.set(to, given);
    return true;
  }
}
