// How a node on the backbone picks the broker to which it opens a tunnel.

import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';

export interface BrokerOffer {
  readonly broker: string;
  /** How many nodes the broker has over the backbone, and how many in all. */
  readonly tunnels: number;
  readonly nodes: number;
}

/** The broker that has the node's session, and whether it was healthy when last heard from. */
export interface LastBroker {
  readonly broker: string;
  isWorthWaitingFor: boolean;
}

/** How long after the first offer others may come in. */
const GATHER_MS = 25;
/** How long to wait for the last broker's offer: after an outage, brokers find the backbone again at different times. */
const LAST_BROKER_WAIT_MS = 800;

/** Chooses among the brokers that offer to take a node. */
export class BrokerChooser {
  readonly #clock: Clock;
  readonly #lastBroker: LastBroker | undefined;
  readonly #offers = new Map<string, BrokerOffer>();
  readonly #choose: CoalescedTask;

  constructor(clock: Clock, lastBroker: LastBroker | undefined, chosen: (broker: string) => void) {
    this.#clock = clock;
    this.#lastBroker = lastBroker;
    this.#choose = new CoalescedTask(clock, () => chosen(this.#takeBest()));
  }

  add(offer: BrokerOffer): void {
    this.#offers.set(offer.broker, offer);
    if (offer.broker === this.#lastBroker?.broker) this.#choose.soon();
    else this.#choose.after(this.#lastBroker?.isWorthWaitingFor ? LAST_BROKER_WAIT_MS : GATHER_MS);
  }

  cancel(): void {
    this.#choose.cancel();
  }

  /**
   * Nodes on the backbone are game servers, each of which outweighs many players, so brokers are ranked by their
   * tunnels first.
   */
  #takeBest(): string {
    const offers = [...this.#offers.values()].sort((a, b) => a.tunnels - b.tunnels || a.nodes - b.nodes);
    const lastBroker = this.#lastBroker && this.#offers.get(this.#lastBroker.broker);
    this.#offers.clear();
    // Servers that start together get the same offers, and must not all take the same one.
    const equals = offers.filter(({ tunnels }) => tunnels === offers[0].tunnels);
    const [first, second] = this.#clock.randomBytes(2);
    return (lastBroker ?? equals[Math.min(first % equals.length, second % equals.length)]).broker;
  }
}
