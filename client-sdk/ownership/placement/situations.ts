import type { MasterHandle } from '../../world/authority.js';
import type { HostLoad, MeasuredLoad, OwnObject, PlacedObject, Situation } from '../../world/placement-policy.js';
import type { OwnershipEnv } from '../environment.js';
import type { Halo } from '../halo/halo.js';
import type { Roster } from '../roster.js';
import { LoadMeter, loadIn } from './load-meter.js';

export const ROUND_MS = 1000;
/** What has not lived this long may be a missile, which is over before a transfer would pay. */
const NEW_MS = 3000;
/** Another's object counts as an interest once it has been in the halo this long. */
const STABLE_MS = 1500;

/** Gathers what a placement policy decides from: this host's objects, those in its halo, and every host's load. */
export class Situations {
  readonly #env: OwnershipEnv;
  readonly #roster: Roster;
  readonly #masters: ReadonlyMap<string, MasterHandle>;
  readonly #halo: Halo;
  readonly #firstSeenMs = new WeakMap<PlacedObject, number>();
  /** Where each object was when it arrived, and from which host. */
  readonly #origins = new WeakMap<MasterHandle, PlacedObject>();
  /** A host in a world where nothing is placed measures nothing. */
  #meter: LoadMeter | undefined;

  constructor(env: OwnershipEnv, roster: Roster, masters: ReadonlyMap<string, MasterHandle>, halo: Halo) {
    this.#env = env;
    this.#roster = roster;
    this.#masters = masters;
    this.#halo = halo;
  }

  start(): void {
    this.#meter = new LoadMeter(this.#env.client, this.#roster);
  }

  arrived(master: MasterHandle, from: string): void {
    if (this.#meter) this.#origins.set(master, { id: master.id, x: master.x, y: master.y, owner: from });
  }

  /** Reports this host's load too. There is no situation unless this host and at least one other take objects. */
  take(round: number): Situation | undefined {
    if (!this.#meter) return undefined;
    const { client } = this.#env;
    const nowMs = client.clock.now();
    const all = Array.from(this.#masters.values(), (master) => this.#describe(master, nowMs));
    const own = all.filter(({ isNative, stayMs }) => !isNative || stayMs >= NEW_MS);
    const hosts = this.#hosts(this.#meter.take(own.length, own.filter(({ isPlayer }) => isPlayer).length));
    const self = hosts.find(({ id }) => id === client.nodeId);
    const interests = this.#interests(nowMs);
    return self && hosts.length >= 2 ? { round, self, hosts, own, interests } : undefined;
  }

  #describe(master: MasterHandle, nowMs: number): OwnObject {
    const { id, x, y, pinned, authority } = master;
    const [stayMs, origin] = [nowMs - authority.sinceMs, this.#origins.get(master)];
    const isStill = origin && Math.hypot(x - origin.x, y - origin.y) <= this.#halo.range;
    return {
      id,
      x,
      y,
      owner: this.#env.client.nodeId,
      isPlayer: authority.boundTo !== undefined,
      isFree: !pinned && !authority.transfer && stayMs >= ROUND_MS,
      isNative: authority.address.generation === 0,
      stayMs,
      cameFrom: isStill ? origin.owner : undefined,
    };
  }

  /** A host that names no capacity counts as much as the largest that does. */
  #hosts(ownLoad: MeasuredLoad): HostLoad[] {
    const known = this.#roster.acceptingHosts.flatMap((member) => {
      const load = member.peer.nodeId === this.#env.client.nodeId ? ownLoad : loadIn(member.data);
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

  #interests(nowMs: number): PlacedObject[] {
    return [...this.#halo.replicas.values()].filter((replica) => {
      const sinceMs = this.#firstSeenMs.get(replica) ?? nowMs - ROUND_MS / 2;
      this.#firstSeenMs.set(replica, sinceMs);
      return nowMs - sinceMs >= STABLE_MS - 1 && !this.#masters.has(replica.id);
    });
  }
}
