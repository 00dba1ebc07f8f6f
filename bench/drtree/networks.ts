import type { Box } from '../../base/box.js';
import { digest } from '../../broker/digest.js';
import { FilterIndex } from '../../broker/matching/filter-index.js';
import type { Parcel, TreeMessage } from '../../broker/overlay/drtree/messages.js';
import { Roster } from '../../broker/overlay/drtree/roster.js';
import { Router } from '../../broker/overlay/drtree/router.js';
import type { StrategyName } from '../../broker/overlay/drtree/strategies.js';
import { audienceOf } from '../../broker/overlay/mesh.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { boxFilter } from '../../protocol/pubsub/filter.js';
import type { Wire } from './wire.js';

export const TOPIC = 'zone';

/** An event, with its place in the workload. */
export interface Numbered extends Parcel {
  readonly index: number;
}

export interface Observer {
  hop(from: number, to: number, parcel: Numbered): void;
  /** Any message that is not an event. */
  control(): void;
  delivered(peer: number, parcel: Numbered): void;
}

/** Peers whose filters are in force. */
export interface Network {
  /** Each peer's distance from the root: that of the highest node that it holds. */
  readonly levels: readonly number[];
  /** The most rectangles of others that one peer holds. */
  readonly mostRectangles: number;
  publish(peer: number, parcel: Numbered): void;
}

/** Every peer would hold the same index, so one serves all. */
export function meshOf(zones: readonly Box[], wire: Wire, observer: Observer): Network {
  const filters = new FilterIndex<number>();
  for (const [peer, zone] of zones.entries()) filters.add(TOPIC, boxFilter(zone), peer);
  return {
    levels: zones.map(() => 0),
    mostRectangles: zones.length - 1,
    publish(from, parcel) {
      for (const to of audienceOf(filters, parcel.event)) {
        if (to === from) continue;
        observer.hop(from, to, parcel);
        wire.send(from, to, () => observer.delivered(to, parcel));
      }
    },
  };
}

/** The brokers' own routers, which build their tree over the wire. All would have the same roster, so one serves all. */
export function treeOf(
  zones: readonly Box[],
  wire: Wire,
  observer: Observer,
  shape: { strategy: StrategyName; maxChildren: number },
): Network {
  const ids = zones.map((_, peer) => digest(String(peer)));
  const peers = new Map(ids.map((id, peer) => [id, peer]));
  const roster = new Roster();
  for (const id of ids) roster.set(id, 'answering');
  const options = { ...shape, windowBytes: DEFAULT_LIMITS.linkWindowBytes, keepMs: 60_000 };
  const routers: Router<Numbered>[] = ids.map((id, from) => {
    const send = (toId: string, message: TreeMessage<Numbered>): void => {
      const to = peers.get(toId) as number;
      if (message.kind === 'event') observer.hop(from, to, message.parcel);
      else observer.control();
      wire.send(from, to, () => routers[to].receive(id, message));
    };
    const user = { deliver: (parcel: Numbered) => observer.delivered(from, parcel), gap() {}, progressed() {} };
    return new Router({ id, roster, send }, wire.clock, user, options);
  });
  for (const [peer, router] of routers.entries()) {
    router.want(TOPIC, boxFilter(zones[peer]));
    router.rosterChanged();
  }
  wire.drain();
  const heights = routers.map(({ place }) => place?.levels.length ?? 0);
  const height = heights.reduce((a, b) => Math.max(a, b));
  return {
    levels: heights.map((own) => height - own),
    mostRectangles: routers.reduce((most, { sizes }) => Math.max(most, sizes.rectangles), 0),
    publish: (peer, parcel) => routers[peer].publish(parcel),
  };
}
