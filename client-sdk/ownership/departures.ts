import { EarshotError, show } from '../../base/errors.js';
import { Recent } from '../../base/recent.js';
import type { ClaimOptions } from '../../protocol/pubsub/claim-options.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { type Call, handoverMs } from '../../protocol/world/calls.js';
import type { Tenure } from '../world/tenure.js';
import { Say } from './courier.js';
import { Departure } from './departure.js';
import type { Hosting } from './hosting.js';
import { parcelOf, writeParcel } from './parcel.js';

/** How long a transfer waits for handlers that have yet to finish, unless it is told otherwise. */
const HANDLER_PATIENCE_MS = 1000;
const MAX_POINTERS = 1 << 17;

/** The objects that are leaving this node, and the way to those that have left. */
export class Departures {
  /** When a call was last passed on. */
  lastForwardMs = Number.NEGATIVE_INFINITY;
  readonly #hosting: Hosting;
  readonly #open = new Map<number, Departure>();
  /** By the serial that an object had here. */
  readonly #pointers = new Recent<number, readonly [to: string, ticket: number]>(MAX_POINTERS);
  /** By id, the return tokens of objects that have just been destroyed while on offer. */
  readonly #withdrawn = new Map<string, string>();
  #nextTicket = 1;

  constructor(hosting: Hosting) {
    const { courier, world } = hosting;
    const named = ({ nodeId }: Peer, ticket: unknown): Departure | undefined => {
      const departure = this.#open.get(ticket as number);
      return departure?.to === nodeId ? departure : undefined;
    };
    this.#hosting = hosting;
    courier.on(Say.Accept, (from, [ticket]) => named(from, ticket)?.accepted());
    courier.on(Say.Refuse, (from, [ticket, why]) => named(from, ticket)?.refused(String(why)));
    courier.on(Say.Claimed, (from, [ticket]) => named(from, ticket)?.claimed());
    courier.on(Say.Done, (from, [ticket]) => named(from, ticket)?.done());
    world.answers.forward = (serial, call) => this.#forward(serial, call);
    world.client.onClosed((error) => {
      for (const departure of this.#open.values()) departure.close(error);
    });
  }

  get outcomes(): Promise<void>[] {
    return Array.from(this.#open.values(), ({ outcome }) => outcome.promise);
  }

  async transfer(tenure: Tenure, to: string, within?: Call, patienceMs = HANDLER_PATIENCE_MS): Promise<void> {
    const { world, courier, roster, players } = this.#hosting;
    const { passage } = tenure;
    tenure.claim.checkHeld('transfer the object');
    if (passage instanceof Departure) {
      if (passage.to === to) return passage.outcome.promise;
      throw new EarshotError('refused', `${show(tenure.copy.key)} is on its way to ${show(passage.to)} already`);
    }
    if (to === world.client.nodeId) return;
    const ticket = this.#nextTicket++;
    const departure = new Departure(this.#hosting, tenure, to, ticket, { within, patienceMs });
    this.#open.set(ticket, departure);
    const isKnown = roster.isHost && roster.members.has(to);
    void departure.start(isKnown ? undefined : Promise.all([courier.open(), players.checkIsHost(to)]));
    return departure.outcome.promise;
  }

  /** Hands an object over without a word back, to a node whose token is in its will. For a node that is closing. */
  bequeath(tenure: Tenure, to: string, token: string): void {
    const ticket = this.#nextTicket++;
    this.#hosting.courier.post(to, Say.Offer, ticket, null, ...writeParcel(parcelOf(tenure, token)));
    this.point(tenure, to, ticket);
    tenure.end('the node was closed', undefined, true);
  }

  /** An object was destroyed while on offer, so its key is held a moment longer, here or by the other node. */
  withdraw(id: string, returnToken: string): void {
    const { timers, world } = this.#hosting;
    this.#withdrawn.set(id, returnToken);
    timers.after(handoverMs(world.client), () => this.#withdrawn.get(id) === returnToken && this.#withdrawn.delete(id));
  }

  /** The terms on which a new object takes the key of such a one, wherever that is. */
  deedFor(id: string): ClaimOptions | undefined {
    const token = this.#withdrawn.get(id);
    return token === undefined || this.#hosting.world.masters.has(id) ? undefined : { token, isTakeover: true };
  }

  hurry(): void {
    for (const departure of this.#open.values()) departure.hurry();
  }

  /** From now on, calls to the object are passed on. */
  point(tenure: Tenure, to: string, ticket: number): void {
    this.#pointers.set(tenure.copy.serial, [to, ticket]);
  }

  forget(ticket: number): void {
    this.#open.delete(ticket);
  }

  #forward(serial: number, { caller, number, name, args, seq, after, type }: Call): boolean {
    const pointer = this.#pointers.get(serial);
    if (!pointer) return false;
    const { courier, world } = this.#hosting;
    this.lastForwardMs = world.client.clock.now();
    courier.post(
      pointer[0],
      Say.Forward,
      pointer[1],
      caller.nodeId,
      caller.user ?? null,
      number,
      name,
      args,
      seq,
      after,
      type ?? null,
    );
    return true;
  }
}
