import type { BrokerStats } from '../../broker/index.js';
import type { Direction } from '../../broker/traffic.js';

/** Reads one of a broker's running totals. */
export type Gauge = (stats: BrokerStats) => number;

/** The brokers' stats at both ends of a stretch of time. */
export class Stretch {
  readonly #before: readonly BrokerStats[];
  readonly #after: readonly BrokerStats[];

  constructor(before: readonly BrokerStats[], after: readonly BrokerStats[]) {
    this.#before = before;
    this.#after = after;
  }

  /** How much the gauge rose, at each broker. */
  each(gauge: Gauge): number[] {
    return this.#after.map((stats, broker) => gauge(stats) - gauge(this.#before[broker]));
  }

  total(gauge: Gauge): number {
    return this.each(gauge).reduce((sum, rise) => sum + rise, 0);
  }
}

/** Updates that a broker read and wrote in a second; `work` is their sum. */
export type Work = Record<Direction | 'work', number>;

export const DIRECTIONS: readonly Direction[] = ['fromNodes', 'toNodes', 'fromPeers', 'toPeers'];

/** What a walk costs in a second. */
export interface WalkCounts {
  busiest: Work;
  mean: Work;
  /** Enters, updates and leaves that all brokers sent to peers. */
  stateBytes: number;
}

export const stateBytes: Gauge = ({ bytes: { toPeers } }) => toPeers.enter + toPeers.update + toPeers.leave;

export function walkCounts(walk: Stretch, seconds: number): WalkCounts {
  const workOf = (count: (gauge: Gauge) => number): Work => {
    const [fromNodes, toNodes, fromPeers, toPeers] = DIRECTIONS.map((direction) =>
      Math.round(count(({ messages }) => messages[direction].update) / seconds),
    );
    return { work: fromNodes + toNodes + fromPeers + toPeers, fromNodes, toNodes, fromPeers, toPeers };
  };
  const works = walk.each(({ messages }) => DIRECTIONS.reduce((sum, direction) => sum + messages[direction].update, 0));
  const busiest = works.indexOf(Math.max(...works));
  return {
    busiest: workOf((gauge) => walk.each(gauge)[busiest]),
    mean: workOf((gauge) => walk.total(gauge) / works.length),
    stateBytes: Math.round(walk.total(stateBytes) / seconds),
  };
}
