// Builds the parts that pass one world's objects and players from node to node, and connects them to the world.
// No part sends anything until it is used.

import type { ObjectInit } from '../../engines/engine.js';
import type { ClaimOptions } from '../../protocol/pubsub/claim-options.js';
import type { Call } from '../../protocol/world/calls.js';
import { SURVIVES } from '../../protocol/world/object-attrs.js';
import type { Client } from '../pubsub/client.js';
import type { Authority, MasterHandle } from '../world/authority.js';
import type { JoinedWorld } from '../world/joined-world.js';
import type { EnsureOptions } from '../world/lasting.js';
import type { Ownership } from '../world/ownership-loader.js';
import type { HostOptions, Pose, SpawnOptions } from '../world/types.js';
import { Drain } from './drain.js';
import { Halo } from './halo/halo.js';
import { parseHostOptions } from './host-options.js';
import { Lasting } from './lasting.js';
import { Placer } from './placement/placer.js';
import { builtInPolicy } from './placement/registry.js';
import { Situations } from './placement/situations.js';
import { Players } from './players/players.js';
import { Roster } from './roster.js';
import { Receipts } from './standby/receipts.js';
import { StandbyCopies } from './standby/standby-copies.js';
import { Standbys } from './standby/standbys.js';
import { Timers } from './timers.js';
import { answerPulls } from './transactions/pulls.js';
import type { Change } from './transactions/transaction.js';
import { CallForwarding } from './transfer/call-forwarding.js';
import { TransferChannel } from './transfer/channel.js';
import { IncomingTransfers } from './transfer/incoming-transfers.js';
import { ObjectLocks } from './transfer/locks.js';
import { answerOffers } from './transfer/offers.js';
import { OutgoingTransfers } from './transfer/outgoing-transfers.js';
import { WriteSweep } from './writes-in-place.js';

export function createOwnership(world: JoinedWorld): Ownership {
  return new WorldOwnership(world);
}

class WorldOwnership implements Ownership {
  readonly #world: JoinedWorld;
  readonly #client: Client;
  readonly #channel: TransferChannel;
  readonly #roster: Roster;
  readonly #forwarding: CallForwarding;
  readonly #outgoing: OutgoingTransfers;
  readonly #standbys: Standbys;
  readonly #standbyCopies: StandbyCopies;
  readonly #players: Players;
  readonly #halo: Halo;
  readonly #placer: Placer;
  readonly #drain: Drain;
  readonly #sweep: WriteSweep;
  readonly #newLasting: () => Lasting;
  #lasting: Lasting | undefined;
  #opened: Promise<unknown> | undefined;

  constructor(world: JoinedWorld) {
    const { context, views, masters, listeners } = world;
    const { client } = views;
    const env = { client, world: context.world, units: context.units, timers: new Timers(client) };
    const channel = new TransferChannel(env);
    const roster = new Roster(env, world.hosts);
    const forwarding = new CallForwarding(env, channel, masters.answers);
    const locks = new ObjectLocks();
    const incoming = new IncomingTransfers(env, masters, forwarding, listeners, (authority, pose, isHandedOver) =>
      this.#lasting ? this.#lasting.prepare(authority, pose, isHandedOver) : pose,
    );
    const outgoing = new OutgoingTransfers(env, channel, roster, forwarding, incoming, locks);
    const receipts = new Receipts(env, channel);
    const standbys = new Standbys(env, roster, outgoing, receipts);
    const standbyCopies = new StandbyCopies(env, roster, incoming, receipts);
    const players = new Players(env, channel, roster, listeners);
    const halo = new Halo(views, masters.byId, context.settings.precision);
    const situations = new Situations(env, roster, masters.byId, halo);
    answerOffers(env, channel, roster, incoming, locks);
    answerPulls(channel, masters.byId, outgoing);
    incoming.onArrived.push((master, from) => situations.arrived(master, from));
    incoming.onArrived.push(({ authority }, from) => {
      if (roster.members.get(from)?.isLost !== false) players.adopted(authority);
    });
    client.onClosing.push(() => {
      this.#lasting?.closing();
      incoming.returnAll();
      outgoing.finishAll();
      standbys.offerAllOnClose();
    });
    this.#world = world;
    this.#client = client;
    this.#channel = channel;
    this.#roster = roster;
    this.#forwarding = forwarding;
    this.#outgoing = outgoing;
    this.#standbys = standbys;
    this.#standbyCopies = standbyCopies;
    this.#players = players;
    this.#halo = halo;
    this.#sweep = new WriteSweep(env);
    this.#placer = new Placer(env, roster, situations, builtInPolicy(context), async (id, to) => {
      const master = masters.byId.get(id);
      if (master && !master.pinned) await outgoing.transfer(master.authority, to);
    });
    this.#drain = new Drain(env, roster, outgoing, {
      masters: masters.byId,
      leases: players.leases,
      isReceiving: () => incoming.size + players.leases.joiningCount + locks.users.size > 0,
      isReliedOn: () => standbyCopies.size + players.leases.size > 0,
      lastForwardMs: () => forwarding.lastForwardMs,
      canUnload: (authority) => this.#lasting?.canUnload(authority) === true,
      unload: async (authorities) => this.#lasting?.unload(authorities),
      saveAll: async () => this.#lasting?.saveAll(),
    });
    this.#newLasting = () =>
      new Lasting(env, {
        masters,
        listeners,
        channel,
        roster,
        incoming,
        locks,
        presences: players.presences,
        hasStandby: (authority) => standbys.has(authority),
        share: async (authority, to) => (this.#placer.hasPolicy ? undefined : outgoing.transfer(authority, to)),
      });
  }

  start(): void {
    for (const { authority } of this.#world.masters.byId.values()) this.held(authority);
  }

  async host(options: HostOptions): Promise<void> {
    const { capacity, halo, placement } = parseHostOptions(options, this.#client.limits);
    const roster = this.#roster;
    if (this.#drain.running) await this.#drain.running.catch(() => {});
    const { store, saveEveryMs, characters, version } = options;
    if (store ?? saveEveryMs ?? characters ?? version) await this.#useLasting().configure(options);
    // First what may be refused, and what others will count on once they hear of this host.
    this.#opened ??= Promise.all([
      this.#channel.open(),
      this.#standbyCopies.open(),
      this.#players.open(),
      roster.open(),
    ]);
    await this.#opened;
    this.#client.checkOpen();
    this.#world.presence.role = 'host';
    roster.isHost = true;
    roster.announce({ accepts: true, capacity, halo, ...this.#players.listening, ...this.#lasting?.status });
    this.#placer.use(placement);
    await Promise.all([roster.refresh(), this.#halo.setRange(halo)]);
    await this.#lasting?.start();
  }

  drain(): Promise<void> {
    return this.#drain.run();
  }

  transfer(authority: Authority, to: string, within: Call | undefined): Promise<void> {
    return this.#outgoing.transfer(authority, to, { within });
  }

  save(authority: Authority): Promise<void> {
    return this.#useLasting().save(authority);
  }

  ensure(id: string, create: () => unknown, options: EnsureOptions): void {
    this.#useLasting().ensure(id, create, options);
  }

  transact(ids: readonly string[], change: Change): Promise<unknown> {
    return this.#useLasting().transact(ids, change);
  }

  persisted(init: Omit<ObjectInit, 'holder'>, options: SpawnOptions): Omit<ObjectInit, 'holder'> | undefined {
    return this.#useLasting().persisted(init, options);
  }

  watchHosts(): Promise<void> {
    return this.#roster.open();
  }

  candidatesNear(x: number, y: number, range: number): Pose[] {
    return this.#halo.candidatesNear(x, y, range);
  }

  claimOptionsFor(id: string): ClaimOptions | undefined {
    return this.#outgoing.claimOptionsFor(id);
  }

  forward(serial: number, call: Call): boolean {
    return this.#forwarding.forward(serial, call);
  }

  listenersChanged(): void {
    if (this.#roster.isHost && this.#client.status !== 'closed') this.#roster.announce(this.#players.listening);
  }

  held(authority: Authority): void {
    if (authority.master) this.#halo.grid?.add(authority.master);
    this.#lasting?.held(authority);
    this.#players.held(authority);
    if (!authority.has(SURVIVES)) return;
    this.#standbys.add(authority);
    this.#sweep.add(authority);
  }

  moved(master: MasterHandle): void {
    this.#halo.grid?.move(master);
  }

  ended(authority: Authority): void {
    if (authority.master) this.#halo.grid?.delete(authority.master);
    this.#standbys.remove(authority);
    this.#sweep.remove(authority);
    this.#players.ended(authority);
    this.#forwarding.ended(authority);
    this.#outgoing.ended(authority);
    this.#lasting?.ended(authority);
  }

  #useLasting(): Lasting {
    this.#lasting ??= this.#newLasting();
    return this.#lasting;
  }
}
