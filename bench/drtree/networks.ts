// The simulated networks that `bench drtree` compares: a mesh, and a tree of the brokers' own routers.
import type { Box } from '../../base/box.js';
import { digest } from '../../broker/digest.js';
import { FilterIndex } from '../../broker/matching/filter-index.js';
import { Members } from '../../broker/overlay/drtree/members.js';
import type { TreeEvent, TreeMessage } from '../../broker/overlay/drtree/messages.js';
import { Router } from '../../broker/overlay/drtree/router.js';
import type { StrategyName } from '../../broker/overlay/drtree/strategies.js';
import { audienceOf } from '../../broker/overlay/mesh.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { boxFilter } from '../../protocol/pubsub/box-filter.js';
import type { Wire } from './wire.js';

export const TOPIC = 'zone';

/** An event, with its place in the workload. */
export interface Numbered extends TreeEvent {
  readonly index: number;
}

export interface TrafficObserver {
  hop(from: number, to: number, payload: Numbered): void;
  /** Any message that is not an event. */
  control(): void;
  delivered(peer: number, payload: Numbered): void;
}

/** A network of peers, all of whose subscriptions have taken effect. */
export interface RoutedNetwork {
  /** Each peer's distance from the root: that of the highest node that it holds. */
  readonly levels: readonly number[];
  /** The most rectangles of others that one peer holds. */
  readonly mostRectangles: number;
  publish(peer: number, payload: Numbered): void;
}

/** Every peer would hold the same index, so one serves all. */
export function meshOf(zones: readonly Box[], wire: Wire, observer: TrafficObserver): RoutedNetwork {
  const filters = new FilterIndex<number>();
  for (const [peer, zone] of zones.entries()) filters.add(TOPIC, boxFilter(zone), peer);
  return {
    levels: zones.map(() => 0),
    mostRectangles: zones.length - 1,
    publish(from, payload) {
      for (const to of audienceOf(filters, payload.event)) {
        if (to === from) continue;
        observer.hop(from, to, payload);
        wire.send(from, to, () => observer.delivered(to, payload));
      }
    },
  };
}

/** The brokers' own routers, which build their tree over the wire. All would have the same members, so they share one list. */
export function treeOf(
  zones: readonly Box[],
  wire: Wire,
  observer: TrafficObserver,
  shape: { strategy: StrategyName; maxChildren: number },
): RoutedNetwork {
  const ids = zones.map((_, peer) => digest(String(peer)));
  const peers = new Map(ids.map((id, peer) => [id, peer]));
  const members = new Members();
  for (const id of ids) members.set(id, 'answering');
  const options = { ...shape, windowBytes: DEFAULT_LIMITS.linkWindowBytes, keepMs: 60_000 };
  const routers: Router<Numbered>[] = ids.map((id, from) => {
    const send = (toId: string, message: TreeMessage<Numbered>): void => {
      const to = peers.get(toId) as number;
      if (message.kind === 'event') observer.hop(from, to, message.payload);
      else observer.control();
      wire.send(from, to, () => routers[to].receive(id, message));
    };
    const user = { deliver: (payload: Numbered) => observer.delivered(from, payload), gap() {}, progressed() {} };
    return new Router({ id, members, send }, wire.clock, user, options);
  });
  for (const [peer, router] of routers.entries()) {
    router.want(TOPIC, boxFilter(zones[peer]));
    router.membersChanged();
  }
  wire.drain();
  const heights = routers.map(({ place }) => place?.levels.length ?? 0);
  const height = heights.reduce((a, b) => Math.max(a, b));
  return {
    levels: heights.map((own) => height - own),
    mostRectangles: routers.reduce((most, { sizes }) => Math.max(most, sizes.rectangles), 0),
    publish: (peer, payload) => routers[peer].publish(payload),
  };
}
