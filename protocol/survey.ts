// What the inspector's page, `earshot status` and `earshot nodes` are told. Lengths are in the world's units, unless a comment says otherwise.
import type { Box } from '../base/box.js';
import type { Scalar } from './codec/scalars.js';

/** What one map shows: the objects of a world, or the plain states of a topic. */
export interface Space {
  readonly kind: 'world' | 'topic';
  readonly name: string;
}

/** The attributes that are drawn across and up. An empty name puts every state at 0. */
export type Axes = readonly [x: string, y: string];

export interface ClusterReport<Report extends BrokerSummary = BrokerSummary> {
  /** The broker that was asked comes first. */
  readonly brokers: readonly Report[];
  /** Members of the cluster that did not answer. */
  readonly absent: readonly string[];
  /** Former members that went without saying goodbye. */
  readonly lost: readonly LostBroker[];
  /** Under `serve --brokers`, the label that each broker has in the metrics, by its id. */
  readonly indexes: Readonly<Record<string, number>>;
  readonly quota?: QuotaReport;
}

export interface LostBroker {
  readonly id: string;
  /** By the cluster's time. */
  readonly atMs: number;
}

export interface Survey extends ClusterReport<BrokerReport> {
  readonly world: string;
  /** Set if the survey is of a topic's states, which then take the place of the world's objects. */
  readonly topic?: string;
  readonly axes?: Axes;
  readonly engine: string;
  readonly precision: number;
  /** The hash of the world's map, if it has one. */
  readonly map?: string;
  /** The side of a square tile, where the tile engine has no map. */
  readonly tileSize?: number;
  /** The object or state that was asked about, if it exists. An object may be in another world. */
  readonly object?: ObjectReport;
  /** The id of the object that the page may steer, in the demo. */
  readonly player?: string;
}

export interface BrokerSummary {
  /** As in its log. */
  readonly id: string;
  readonly url: string;
  readonly timeMs: number;
  /** Some of the worlds that it has objects of, and of the topics that it has states of. */
  readonly worlds: readonly string[];
  readonly topics: readonly string[];
  /** What its own nodes hold, in all worlds and on all topics. */
  readonly totals: { readonly objects: number; readonly states: number };
  readonly lost: readonly LostBroker[];
  /** Totals since it started. */
  readonly bytesToNodes: number;
  readonly updates: number;
  /** Its father in the DR-tree. */
  readonly father?: string;
  readonly links: readonly LinkReport[];
  readonly nodeCount: number;
  /** If there are too many to list, the slow ones are among those listed. */
  readonly nodes: readonly NodeReport[];
}

export interface BrokerReport extends BrokerSummary {
  /** Of this world, held by its own nodes. It is more than `objects` has if some were left out. */
  readonly objectCount: number;
  readonly objects: ObjectColumns;
  /** The points of its objects' own walls, as x and y in multiples of `precision`. */
  readonly doors: readonly (readonly number[])[];
  /** Of a topic. */
  readonly states?: StatesReport;
  /** Whether it knows of any node that has joined the world. */
  readonly isJoined: boolean;
  readonly cells: readonly (readonly [column: number, row: number, ratio: number])[];
  /** Set by the broker of the node that was asked about. */
  readonly focus?: FocusReport;
}

export interface StatesReport {
  /** Names of attributes that hold numbers. */
  readonly attributes: readonly string[];
  /** Those of a watch on the topic. */
  readonly watchedAxes?: Axes;
  /** The first few keys of states that have no number on one of the axes, and the count of all. */
  readonly unplaced: readonly string[];
  readonly unplacedCount: number;
}

export interface LinkReport {
  readonly to: string;
  readonly isSilent: boolean;
  /** A total, without the inspector's own traffic. */
  readonly sentBytes: number;
  readonly backlogBytes: number;
}

/**
 * A node is `lagging` past `limits.maxLagMs`, `thinned` once it is sent less for that, and `slowed` past its share of the
 * tick.
 */
export type NodeCondition = 'ok' | 'lagging' | 'thinned' | 'slowed' | 'disconnected';

/**
 * `follows` is the object that one of its views follows. `sentBytes` is a total, and `unreadBytes` the part of it that the
 * node has yet to confirm.
 */
export type NodeReport = readonly [
  id: string,
  user: string | null,
  follows: string | null,
  sentBytes: number,
  unreadBytes: number,
  lagMs: number | null,
  condition: NodeCondition,
];

export interface ObjectColumns {
  readonly ids: readonly string[];
  /** Five per object: x and y in multiples of `precision`, degrees of heading, and its type and owner in `names`. */
  readonly numbers: readonly number[];
  readonly names: readonly string[];
}

export interface ObjectReport {
  readonly id: string;
  readonly space: Space;
  /** Of its world; 1 for a state. */
  readonly precision: number;
  readonly owner: string;
  readonly broker: string;
  /** As filters see them: x and y are multiples of `precision`, and tags have their prefix. */
  readonly attrs: readonly (readonly [name: string, value: Scalar])[];
  /** As text, cut short. Only under the cached engine do brokers have them. */
  readonly props: readonly (readonly [name: string, text: string])[];
}

export interface FocusReport {
  readonly node: string;
  readonly isConnected: boolean;
  readonly bytesPerSecond: number | null;
  readonly updatesPerSecond: number | null;
  /** Where it has views or watches. */
  readonly spaces: readonly Space[];
  readonly views: readonly ViewReport[];
  /** What it is sent. A rate is `null` until it can be told. What is not `isSeen`, the node's engine trims away. */
  readonly held: readonly (readonly [id: string, updatesPerSecond: number | null, isSeen: boolean])[];
  readonly verdict?: Verdict;
}

export interface ViewReport {
  /** False for a watch that has only a filter, or that follows one state. */
  readonly hasRange: boolean;
  /** Set if its centre and range are on other axes than the survey's. */
  readonly otherAxes?: readonly string[];
  /** Its filter, in words. */
  readonly filter?: string;
  readonly isThroughWalls: boolean;
  readonly height?: number;
  readonly follows?: string;
  /** Left out while it waits for the object that it follows. */
  readonly centre?: { readonly x: number; readonly y: number };
  readonly range: number;
  readonly isCircle: boolean;
  /** Walls hide nothing from a game server's halo. */
  readonly isHalo: boolean;
  /** The node trims for itself, and has not told the broker its shape, or may have moved the centre since. */
  readonly isEstimate: boolean;
  /** What the area and tile engines subscribe to, or what a filter allows on the survey's axes. */
  readonly box?: Box;
  readonly tiles?: readonly number[];
  /** Set for a watch on the globe, whose range is in metres. Each outline is a closed line of longitudes and latitudes by turns. */
  readonly globe?: { readonly shape?: string; readonly outlines: readonly (readonly number[])[] };
}

/** From the farthest from being seen to the nearest. */
export const REASONS = [
  'other-world',
  'no-view',
  'no-centre',
  'range',
  'filter',
  'wall',
  'rule',
  'max-items',
  'pending',
  'edge',
  'disconnected',
  'seen',
] as const;

export interface Verdict {
  readonly reason: (typeof REASONS)[number];
  readonly text: string;
}

export interface SearchHit {
  /** A `user` is a node that was found by its user. */
  readonly kind: 'object' | 'state' | 'user' | 'node' | Space['kind'];
  /** The text that matched. */
  readonly name: string;
  /** Where it is, or for a node, somewhere that it looks. */
  readonly space?: Space;
  readonly node?: string;
}

export interface SearchReport {
  /** The best first. */
  readonly hits: readonly SearchHit[];
  readonly hasMore: boolean;
  /** How many brokers did not answer. */
  readonly absentCount: number;
}

export interface QuotaReport {
  readonly quotaBytes: number;
  readonly usedBytes: number;
  readonly periodStartMs: number;
  readonly periodMs: number;
  readonly cellSize: number;
  readonly maxRatio: number;
  readonly ratio: number;
  readonly isUnmet: boolean;
}

/** A map's walkable ground. */
export interface GroundReport {
  readonly box: Box;
  /** x and y of each vertex. */
  readonly vertices: readonly number[];
  /** Three vertices per tile. */
  readonly tiles: readonly number[];
  /** Two vertices per face of a wall. */
  readonly faces: readonly number[];
}
