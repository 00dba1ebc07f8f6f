// What a broker reports of itself.
import type { DynFilterStats } from './dynfilter/dynfilter.js';
import type { FenceStats } from './geofences/geofence.js';
import type { IngestStats } from './ingest/devices.js';
import type { TreeStats } from './overlay/routing.js';
import type { LagStats } from './sessions/lag-stats.js';
import type { TrafficStats } from './traffic.js';

/** A broker's present sizes, and its traffic since it started. */
export interface BrokerStats extends TrafficStats, LagStats {
  /** Nodes with a session, connected or within `graceMs` of their last connection. */
  nodes: number;
  peers: number;
  /** States and objects: those of its own nodes, and those that peers have sent. */
  states: number;
  subscriptions: number;
  watches: number;
  /** Ticks that had work to do. */
  ticks: number;
  /** How many nodes steering and `rebalance` have sent to other brokers. */
  nodesSentAway: number;
  /** Nodes that have been slowed in the last second for being past `limits.maxTickShare`. */
  slowedNodes: number;
  /** What it has refused since it started, by the name of the limit or else by error code. */
  refusals: Record<string, number>;
  /** Set if the broker has the `dynfilter` option. */
  dynfilter?: DynFilterStats;
  /** One for each rule, if there are any. */
  ingest?: IngestStats[];
  /** One for each fence, if there are any. */
  fences?: FenceStats[];
  /** Set under `drtree` routing, except while the tree is changing. */
  tree?: TreeStats;
  /** The sizes of internal tables. All return to zero when the nodes have gone. */
  tables: {
    rows: number;
    claims: number;
    summary: number;
    peerWatches: number;
    queuedEvents: number;
    handovers: number;
    /** The worlds that any node of the cluster is in. */
    worlds: number;
    /** Tunnels: connections of nodes that come over the backbone. */
    lines: number;
    /** Nodes whose traffic is being measured for the inspector. */
    taps: number;
  };
}

/** How a broker's links to its peers are doing, for its metrics. */
export interface LinkHealth {
  isBackboneUp: boolean;
  silentPeers: number;
  /** Links and tunnels that get nowhere although the other end is heard, and how often one has come to that. */
  stuckLinks: number;
  stalls: number;
  /** Unacknowledged bytes on the fullest link. */
  backlogBytes: number;
  /** How often events from a peer may have been lost. */
  gaps: number;
}
