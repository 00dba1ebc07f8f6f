import { messageOf } from '../../base/errors.js';
import { Recent } from '../../base/recent.js';
import { readCall } from '../../protocol/world/calls.js';
import { Arrival, type ArrivalListener } from './arrival.js';
import { Say } from './courier.js';
import type { Hosting } from './hosting.js';
import { type Parcel, readParcel, readPatch } from './parcel.js';

const MAX_TICKETS = 1 << 17;
const NOT_TAKING = 'it is draining, or is no host';

/** The objects that are coming to this node. Each is known by its sender and that sender's ticket. */
export class Arrivals {
  readonly #hosting: Hosting;
  readonly #open = new Map<string, Arrival>();
  /** Kept after the arrival, for the calls that the sender goes on passing on. */
  readonly #serials = new Recent<string, number>(MAX_TICKETS);

  constructor(hosting: Hosting) {
    const { courier, roster, world } = hosting;
    this.#hosting = hosting;
    courier.on(Say.Ask, ({ nodeId }, [ticket]) => {
      if (roster.isAccepting) courier.post(nodeId, Say.Accept, ticket);
      else courier.post(nodeId, Say.Refuse, ticket, NOT_TAKING);
    });
    courier.on(Say.Offer, ({ nodeId }, [ticket, returnToken, ...content]) => {
      const parcel = readParcel(content, world.client.limits);
      // A node that is closing cannot take its object elsewhere.
      if (returnToken === null && roster.isHost) this.take(nodeId, ticket, parcel, () => {});
      else if (!roster.isAccepting) courier.post(nodeId, Say.Refuse, ticket, NOT_TAKING);
      else {
        this.#admit(nodeId, ticket, parcel, String(returnToken), {
          claimed: () => courier.post(nodeId, Say.Claimed, ticket),
          ended: (isHere, why) => courier.post(nodeId, isHere ? Say.Done : Say.Refuse, ticket, why),
        });
      }
    });
    courier.on(Say.Release, ({ nodeId }, [ticket, ...patch]) => {
      this.#open.get(`${nodeId} ${ticket}`)?.release(readPatch(patch, world.client.limits));
    });
    courier.on(Say.Cancel, ({ nodeId }, [ticket]) => {
      this.#open.get(`${nodeId} ${ticket}`)?.abandon('the transfer was called off', false);
    });
    courier.on(Say.Forward, ({ nodeId }, [ticket, caller, user, number, ...tail]) => {
      const peer = Object.freeze({ nodeId: String(caller), user: user === null ? undefined : String(user) });
      world.answers.receive(this.#serials.get(`${nodeId} ${ticket}`) ?? 0, readCall(peer, number, tail));
    });
  }

  get size(): number {
    return this.#open.size;
  }

  /** Claims an object whose last holder has no more to say. */
  take(from: string, ticket: unknown, parcel: Parcel, ended: (isHere: boolean) => void): void {
    this.#admit(from, ticket, parcel, undefined, { ended });
  }

  /** The node is closing. */
  returnAll(): void {
    for (const arrival of this.#open.values()) arrival.abandon('it was closed', true);
  }

  #admit(
    from: string,
    ticket: unknown,
    parcel: Parcel,
    returnToken: string | undefined,
    listener: ArrivalListener,
  ): void {
    const name = `${from} ${ticket}`;
    try {
      const arrival = new Arrival(this.#hosting, parcel, returnToken, {
        claimed: listener.claimed,
        ended: (isHere, why) => {
          const { master } = arrival.tenure;
          this.#open.delete(name);
          if (master) this.#hosting.placer?.arrived(master, from);
          listener.ended(isHere, why);
        },
      });
      this.#open.set(name, arrival);
      this.#serials.set(name, arrival.tenure.copy.serial);
    } catch (error) {
      listener.ended(false, messageOf(error));
    }
  }
}
