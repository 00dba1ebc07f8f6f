// What the inspector's page is told. Lengths are in the world's units, unless a comment says otherwise.
import type { Box } from '../base/box.js';
import type { Scalar } from './codec/scalars.js';

export interface Survey {
  readonly world: string;
  readonly engine: string;
  readonly precision: number;
  /** The hash of the world's map, if it has one. */
  readonly map?: string;
  /** The side of a square tile, where the tile engine has no map. */
  readonly tileSize?: number;
  /** The broker that was asked comes first. */
  readonly brokers: readonly BrokerReport[];
  /** Members of the cluster that did not answer. */
  readonly absent: readonly string[];
  readonly quota?: QuotaReport;
  /** The object that was asked about, if it exists. */
  readonly object?: ObjectReport;
  /** The id of the object that the page may steer, in the demo. */
  readonly player?: string;
}

export interface BrokerReport {
  readonly id: string;
  readonly url: string;
  readonly timeMs: number;
  readonly worlds: readonly string[];
  /** Totals since it started. */
  readonly bytesToNodes: number;
  readonly updates: number;
  /** Its father in the DR-tree. */
  readonly father?: string;
  readonly links: readonly LinkReport[];
  readonly nodeCount: number;
  readonly nodes: readonly NodeReport[];
  /** Of this world, held by its own nodes. It is more than `objects` has if some were left out. */
  readonly objectCount: number;
  readonly objects: ObjectColumns;
  readonly cells: readonly (readonly [column: number, row: number, ratio: number])[];
  /** Set by the broker of the node that was asked about. */
  readonly focus?: FocusReport;
}

export interface LinkReport {
  readonly to: string;
  readonly isSilent: boolean;
  /** A total, without the inspector's own traffic. */
  readonly sentBytes: number;
  readonly backlogBytes: number;
}

/** `sentBytes` is a total, and `follows` the object that one of its views follows. */
export type NodeReport = readonly [id: string, user: string | null, follows: string | null, sentBytes: number];

export interface ObjectColumns {
  readonly ids: readonly string[];
  /** Five per object: x and y in multiples of `precision`, degrees of heading, and its type and owner in `names`. */
  readonly numbers: readonly number[];
  readonly names: readonly string[];
}

export interface ObjectReport {
  readonly id: string;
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
  readonly views: readonly ViewReport[];
  /** What it is sent. A rate is `null` until it can be told. What is not `isSeen`, the node's engine trims away. */
  readonly held: readonly (readonly [id: string, updatesPerSecond: number | null, isSeen: boolean])[];
  readonly verdict?: Verdict;
}

export interface ViewReport {
  readonly follows?: string;
  /** Left out while it waits for the object that it follows. */
  readonly centre?: { readonly x: number; readonly y: number };
  readonly range: number;
  readonly isCircle: boolean;
  /** Walls hide nothing from a game server's halo. */
  readonly isHalo: boolean;
  /** The node has not told the broker its exact shape, since it trims for itself. */
  readonly isEstimate: boolean;
  /** What the area and tile engines subscribe to. */
  readonly box?: Box;
  readonly tiles?: readonly number[];
}

/** From the farthest from being seen to the nearest. */
export const REASONS = [
  'no-view',
  'no-centre',
  'range',
  'filter',
  'wall',
  'rule',
  'max-items',
  'pending',
  'disconnected',
  'seen',
] as const;

export interface Verdict {
  readonly reason: (typeof REASONS)[number];
  readonly text: string;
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
