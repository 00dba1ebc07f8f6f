import { checkKeys, checkNumber } from '../../base/arguments.js';
import { callListener } from '../../base/emitter.js';
import { checkLimit } from '../../protocol/limits.js';
import { SURVIVES } from '../../protocol/world/object-attrs.js';
import { checkCoordinate } from '../../protocol/world/units.js';
import type { JoinedWorld } from '../world/context.js';
import type { Tenure } from '../world/tenure.js';
import type { Host, HostOptions, PeerLeaveReason } from '../world/types.js';
import { Arrivals } from './arrivals.js';
import { Bonds } from './bonds.js';
import { Courier } from './courier.js';
import { Departures } from './departures.js';
import { Drain } from './drain.js';
import { Greeter } from './greeter.js';
import { POLICIES } from './placement/registry.js';
import { Placer } from './placer.js';
import { Players } from './players.js';
import { Roster } from './roster.js';
import { Seats } from './seats.js';
import { Standbys } from './standbys.js';
import { Surroundings } from './surroundings.js';
import { Timers } from './timers.js';
import { Wards } from './wards.js';
import { Wills } from './wills.js';

// For bundlers, as in world/paper-engines.ts.
export { Node } from '../node.js';

/** Wires together all that one node needs to pass the objects of one world around. No part sends anything until it is used. */
export class Hosting {
  readonly world: JoinedWorld;
  readonly timers: Timers;
  readonly courier: Courier;
  readonly roster: Roster;
  readonly players: Players;
  readonly wills = new Wills();
  readonly bonds = new Bonds();
  readonly departures: Departures;
  readonly arrivals: Arrivals;
  readonly standbys: Standbys;
  readonly wards: Wards;
  readonly seats: Seats;
  readonly greeter: Greeter;
  readonly surroundings: Surroundings;
  /** Only a host of a world whose objects are placed has one. */
  placer: Placer | undefined;
  #opened: Promise<unknown> | undefined;
  #drained: Promise<void> | undefined;

  /** It keeps `hosts` up to date, once the roster is open. */
  constructor(world: JoinedWorld, hosts: Map<string, Host>) {
    this.world = world;
    this.timers = new Timers(world.client);
    this.courier = new Courier(world);
    this.roster = new Roster(world, hosts);
    this.players = new Players(world, this.timers, {
      came: ({ nodeId }) => this.greeter.consider(nodeId),
      went: (nodeId, reason) => this.#partWith(nodeId, reason),
      needed: () => [...this.bonds.nodeIds, ...this.seats.nodeIds],
    });
    this.departures = new Departures(this);
    this.arrivals = new Arrivals(this);
    this.standbys = new Standbys(this);
    this.wards = new Wards(this);
    this.seats = new Seats(this);
    this.greeter = new Greeter(this);
    this.surroundings = new Surroundings(world);
    world.hosting = this;
    world.client.onClosing.push(() => {
      this.arrivals.returnAll();
      this.departures.hurry();
      this.standbys.bequeathAll();
    });
    for (const { tenure } of world.masters.values()) this.held(tenure);
  }

  async host(options: HostOptions): Promise<void> {
    checkKeys(options, 'host', ['capacityBytesPerSecond', 'halo']);
    const { capacityBytesPerSecond: given = Number.POSITIVE_INFINITY } = options;
    const capacity = given === Number.POSITIVE_INFINITY ? 0 : checkNumber(given, 'host.capacityBytesPerSecond', 1);
    const halo = checkCoordinate(checkNumber(options.halo ?? 0, 'host.halo', 0), 'host.halo');
    const { roster, world } = this;
    checkLimit(world.client.limits, 'maxViewRange', halo, 'host.halo');
    if (this.#drained) await this.#drained.catch(() => {});
    // First what may be refused, and what others will count on once they hear of this host.
    this.#opened ??= Promise.all([this.courier.open(), this.wards.open(), this.greeter.open(), roster.open()]);
    await this.#opened;
    world.client.checkOpen();
    world.presence.role = 'host';
    roster.isHost = true;
    roster.announce({ accepts: true, capacity, halo, ...this.#hearing });
    const createPolicy = POLICIES[world.site.settings.placement ?? 'static'];
    this.placer ??= createPolicy && new Placer(this, createPolicy(world.site));
    await Promise.all([roster.refresh(), this.surroundings.setHalo(halo)]);
  }

  drain(): Promise<void> {
    this.#drained ??= this.#drain().finally(() => {
      this.#drained = undefined;
    });
    return this.#drained;
  }

  listenersChanged(): void {
    if (this.roster.isHost && this.world.client.status !== 'closed') this.roster.announce(this.#hearing);
  }

  /** Resolves once listeners that return a promise have finished. */
  emit(name: 'gain' | 'join' | 'leave', first: unknown, second?: unknown): Promise<unknown> {
    const { client } = this.world;
    return Promise.all(
      this.world
        .listeners(name)
        .map((listener) => callListener(listener, name, (error) => client.report(error), first, second)),
    );
  }

  /** An object has been spawned here, or has arrived. */
  held(tenure: Tenure): void {
    const { boundTo, master } = tenure;
    if (master) this.surroundings.grid?.add(master);
    if (boundTo !== undefined) {
      this.bonds.add(boundTo, tenure);
      this.seats.held(boundTo, tenure);
      this.players.expect(boundTo);
    }
    if (tenure.has(SURVIVES)) this.standbys.add(tenure);
  }

  ended(tenure: Tenure): void {
    const { boundTo, master, turns, copy } = tenure;
    if (master) this.surroundings.grid?.delete(master);
    this.standbys.remove(tenure);
    if (boundTo !== undefined) {
      this.bonds.delete(boundTo, tenure);
      this.seats.ended(boundTo, tenure, tenure.hasHeir);
    }
    const waiting = turns?.takeAll() ?? [];
    // They are passed on if the object has left, and refused if it has ended. A closed node can do neither.
    if (this.world.client.status !== 'closed')
      for (const call of waiting) this.world.answers.receive(copy.serial, call);
  }

  get #hearing(): { greets: boolean; mourns: boolean } {
    return { greets: this.world.listeners('join').length > 0, mourns: this.world.listeners('leave').length > 0 };
  }

  async #drain(): Promise<void> {
    const { roster, world } = this;
    const wasAccepting = roster.isAccepting;
    if (wasAccepting) roster.announce({ accepts: false });
    try {
      await new Drain(this).run();
    } catch (error) {
      if (wasAccepting && world.client.status !== 'closed') {
        roster.announce({ accepts: true });
        await roster.refresh();
      }
      throw error;
    }
  }

  #partWith(nodeId: string, reason: PeerLeaveReason): void {
    this.seats.vacate(nodeId, reason);
    for (const tenure of this.bonds.of(nodeId)) tenure.end('the node that it was bound to has left', 'peer-left');
  }
}
