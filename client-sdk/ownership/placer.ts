import type { Master } from '../world/master.js';
import type { Hosting } from './hosting.js';
import { loadIn, Meter } from './meter.js';
import type { HostLoad, Load, Move, Own, Policy, Thing } from './placement/policy.js';

const ROUND_MS = 1000;
/** What has not lived this long may be a missile, which is over before a transfer would pay. */
const NEW_MS = 3000;
/** An interest is stable after this long. */
const STABLE_MS = 1500;
const AT_ONCE = 16;

/** Runs the world's placement policy on this host: it measures, reports, asks the policy, and makes the transfers. */
export class Placer {
  readonly #hosting: Hosting;
  readonly #policy: Policy;
  readonly #meter: Meter;
  readonly #firstSeenMs = new WeakMap<Thing, number>();
  readonly #origins = new WeakMap<Master, Thing>();
  /** This round's moves that have yet to begin, the next one last. */
  #queue: Move[] = [];
  #workers = 0;

  constructor(hosting: Hosting, policy: Policy) {
    this.#hosting = hosting;
    this.#policy = policy;
    this.#meter = new Meter(hosting);
    hosting.roster.listeners.push(() => this.#meter.forget());
    this.#schedule();
  }

  arrived(master: Master, from: string): void {
    this.#origins.set(master, { id: master.id, x: master.x, y: master.y, owner: from });
  }

  /** In the middle of a round by the brokers' clock, so that hosts whose clocks differ a little agree on its number. */
  #schedule(): void {
    const { timers, world } = this.#hosting;
    const nowMs = world.client.now();
    const round = Math.floor(nowMs / ROUND_MS) + 1;
    timers.after((round + 0.5) * ROUND_MS - nowMs, () => {
      this.#schedule();
      this.#decide(round);
    });
  }

  #decide(round: number): void {
    const { world, roster } = this.#hosting;
    const { client } = world;
    const nowMs = client.clock.now();
    const own = Array.from(world.masters.values(), (master) => this.#describe(master, nowMs));
    const lasting = own.filter(({ isNative, stayMs }) => !isNative || stayMs >= NEW_MS);
    const hosts = this.#hosts(this.#meter.take(lasting.length, lasting.filter(({ isPlayer }) => isPlayer).length));
    const self = hosts.find(({ id }) => id === client.nodeId);
    const interests = this.#interests(nowMs);
    this.#queue = [];
    if (!self || hosts.length < 2 || !roster.isAccepting || client.status !== 'connected') return;
    this.#queue = this.#policy.decide({ round, self, hosts, own: lasting, interests }).reverse();
    for (let idle = Math.min(AT_ONCE - this.#workers, this.#queue.length); idle > 0; idle--) void this.#work();
  }

  #describe(master: Master, nowMs: number): Own {
    const { id, x, y, owner, boundTo, pinned, tenure } = master;
    const [stayMs, origin] = [nowMs - tenure.sinceMs, this.#origins.get(master)];
    const isStill = origin && Math.hypot(x - origin.x, y - origin.y) <= this.#hosting.surroundings.halo;
    const isFree = !pinned && !tenure.passage && stayMs >= ROUND_MS;
    return {
      id,
      x,
      y,
      owner,
      isPlayer: boundTo !== undefined,
      isFree,
      isNative: tenure.term === 0,
      stayMs,
      cameFrom: isStill ? origin.owner : undefined,
    };
  }

  /** A host that names no capacity counts as much as the largest that does. */
  #hosts(ownLoad: Load): HostLoad[] {
    const { roster, world } = this.#hosting;
    const known = roster.takers.flatMap((member) => {
      const load = member.peer.nodeId === world.client.nodeId ? ownLoad : loadIn(member.data);
      return load ? { ...load, id: member.peer.nodeId, capacity: member.capacity, halo: member.halo } : [];
    });
    const largest = Math.max(1, ...known.map(({ capacity }) => capacity));
    const total = known.reduce((sum, { capacity }) => sum + (capacity || largest), 0);
    return known
      .map((host) => ({
        ...host,
        share: (host.capacity || largest) / total,
        capacity: host.capacity || Number.POSITIVE_INFINITY,
      }))
      .sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  #interests(nowMs: number): Thing[] {
    const { surroundings, world } = this.#hosting;
    return [...surroundings.replicas.values()].filter((replica) => {
      const sinceMs = this.#firstSeenMs.get(replica) ?? nowMs - ROUND_MS / 2;
      this.#firstSeenMs.set(replica, sinceMs);
      return nowMs - sinceMs >= STABLE_MS - 1 && !world.masters.has(replica.id);
    });
  }

  /** A transfer that fails leaves the object here, to be decided on again. */
  async #work(): Promise<void> {
    const { departures, roster, world } = this.#hosting;
    this.#workers++;
    for (let move = this.#queue.pop(); move && roster.isAccepting && !world.client.isBusy; move = this.#queue.pop()) {
      const master = world.masters.get(move[0].id);
      if (master && !master.pinned) await departures.transfer(master.tenure, move[1]).catch(() => {});
    }
    this.#workers--;
  }
}
