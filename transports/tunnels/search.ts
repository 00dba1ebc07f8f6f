import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';

export interface Offer {
  readonly broker: string;
  /** How many nodes it has over the backbone, and in all. */
  readonly lines: number;
  readonly nodes: number;
}

/** The broker that has the node's session, and whether it was well when it was last heard of. */
export interface Favourite {
  readonly broker: string;
  isWorthWaitingFor: boolean;
}

/** How long after the first offer others may come in. */
const GATHER_MS = 25;
/** After an outage, brokers find the backbone again at different times. */
const FAVOURITE_MS = 800;

/** Chooses among the brokers that offer to take a node. */
export class Search {
  readonly #clock: Clock;
  readonly #favourite: Favourite | undefined;
  readonly #offers = new Map<string, Offer>();
  readonly #choose: CoalescedTask;

  constructor(clock: Clock, favourite: Favourite | undefined, chosen: (broker: string) => void) {
    this.#clock = clock;
    this.#favourite = favourite;
    this.#choose = new CoalescedTask(clock, () => chosen(this.#takeBest()));
  }

  add(offer: Offer): void {
    this.#offers.set(offer.broker, offer);
    if (offer.broker === this.#favourite?.broker) this.#choose.soon();
    else this.#choose.after(this.#favourite?.isWorthWaitingFor ? FAVOURITE_MS : GATHER_MS);
  }

  cancel(): void {
    this.#choose.cancel();
  }

  /** Nodes on the backbone are servers, each of which outweighs many players, so it is they that are spread first. */
  #takeBest(): string {
    const offers = [...this.#offers.values()].sort((a, b) => a.lines - b.lines || a.nodes - b.nodes);
    const favourite = this.#favourite && this.#offers.get(this.#favourite.broker);
    this.#offers.clear();
    // Servers that start together get the same offers, and must not all take the same one.
    const equals = offers.filter(({ lines }) => lines === offers[0].lines);
    const [first, second] = this.#clock.randomBytes(2);
    return (favourite ?? equals[Math.min(first % equals.length, second % equals.length)]).broker;
  }
}
