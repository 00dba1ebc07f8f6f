import type { HostLoad, OwnObject, PlacementMove, PlacementPolicy, Situation } from '../../world/placement-policy.js';
import { LoadShares } from './load-shares.js';
import { Neighbours } from './neighbours.js';
import { mayGo, shedding } from './shedding.js';

/**
 * An object moves once another host has led by `lead`, as a share of the object's neighbours, for so many `rounds`. A
 * difference in pressure adds `price` times itself to the lead. Players move on anyway, so they do the fine balancing,
 * and are slow to follow their neighbours; the rest are quick to gather, and so mark out each host's ground.
 */
const THRESHOLDS = {
  player: { lead: 0.75, price: 20, rounds: 2 },
  other: { lead: 0.2, price: 1, rounds: 3 },
};
const MOST_PRICE = 0.6;
/** A group is shed once that has seemed right for this many rounds, which outlasts reports that are out of date. */
const SHED_ROUNDS = 3;
/** An object stays this long after it has arrived, and counts as a neighbour after the second. */
const [REST_MS, STABLE_MS] = [5000, 1500];

/**
 * After "Object Placement in Distributed Multiplayer Games" by Pang and Weisz: an object joins the
 * host that holds most of its stable interests, and a host that is overloaded sheds a group of objects. Unlike there, each host's
 * load is a price on its votes, so that borders drift until loads are even, well before any water mark is reached.
 */
export class BalancedPolicy implements PlacementPolicy {
  #leads = new Map<string, { readonly to: string; readonly rounds: number }>();
  #roundsToShed = SHED_ROUNDS;

  decide(situation: Situation): PlacementMove[] {
    const shed = shedding(situation, new LoadShares(situation));
    this.#roundsToShed = shed.length > 0 ? this.#roundsToShed - 1 : Math.max(SHED_ROUNDS, this.#roundsToShed - 1);
    if (this.#roundsToShed > 0) return this.#clustering(situation, new LoadShares(situation));
    // The loads take a while to show it.
    this.#roundsToShed = 2 * SHED_ROUNDS;
    return shed;
  }

  #clustering({ round, self, hosts, own, interests }: Situation, shares: LoadShares): PlacementMove[] {
    const before = this.#leads;
    this.#leads = new Map();
    if (interests.length === 0) return [];
    const neighbours = new Neighbours(self.halo, [...own.filter(({ stayMs }) => stayMs > STABLE_MS), ...interests]);
    const byId = new Map(hosts.map((host) => [host.id, host]));
    const wishes: { object: OwnObject; to: HostLoad; lead: number }[] = [];
    for (const object of own) {
      const thresholds = object.isPlayer ? THRESHOLDS.player : THRESHOLDS.other;
      const votes = neighbours.of(object);
      const all = [...votes.values()].reduce((sum, count) => sum + count, 0);
      let best: (typeof wishes)[number] | undefined;
      for (const [id, count] of votes) {
        const to = byId.get(id);
        if (!to || to === self || !mayGo(object, id)) continue;
        const margin = (count - (votes.get(self.id) ?? 1) + 1) / all;
        const price = thresholds.price * (shares.pressure(self) - shares.pressure(to));
        const lead = margin + Math.max(-MOST_PRICE, Math.min(MOST_PRICE, price));
        if (lead > (best?.lead ?? thresholds.lead)) best = { object, to, lead };
      }
      if (!best) continue;
      const earlier = before.get(object.id);
      const rounds = earlier?.to === best.to.id ? earlier.rounds + 1 : 1;
      this.#leads.set(object.id, { to: best.to.id, rounds });
      // Each direction between two hosts has every other round, or two neighbours could change places for ever.
      const isItsTurn = round % 2 === (best.to.id > self.id ? 0 : 1);
      if (rounds >= thresholds.rounds && isItsTurn && (object.isNative || object.stayMs >= REST_MS)) wishes.push(best);
    }
    return wishes
      .sort((a, b) => b.lead - a.lead)
      .filter(({ object, to }) => shares.reserve(object, to))
      .map(({ object, to }) => [object, to.id]);
  }
}
