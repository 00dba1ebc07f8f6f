// Runs a workload through one way of routing, and measures latency and load.
import { holdsPoint } from '../../base/box.js';
import { STRATEGY_NAMES, type StrategyName } from '../../broker/overlay/drtree/strategies.js';
import { rounded } from '../../tooling/table.js';
import { meshOf, type Numbered, TOPIC, type TrafficObserver, treeOf } from './networks.js';
import { CYCLE_MS, Wire } from './wire.js';
import type { DrtreeWorkload } from './workload.js';

export type Way = StrategyName | 'mesh';
export const WAYS: readonly Way[] = [...STRATEGY_NAMES, 'mesh'];

/** Means over the peers of one level. Loads are events a cycle. */
export interface LevelLoad {
  peers: number;
  fanIn: number | null;
  fanOut: number | null;
  /** The share of the events that came in which lay outside the peer's own zone. */
  falsePositives: number | null;
}

export interface Measurement {
  way: Way;
  falseNegatives: number;
  /** Deliveries that were repeated, unwanted, or out of their publisher's order. */
  wrongDeliveries: number;
  /** Cycles until the last of the other peers that want an event has it, over the events that any does. */
  latency: number | null;
  /** By how many other peers want the event: 1, 2 to 3, 4 to 7, and so on. */
  latencyByAudience: { least: number; events: number; latency: number | null }[];
  hopsPerEvent: number | null;
  receiptsPerEvent: number | null;
  /** Events in and out a cycle. */
  busiestLoad: number | null;
  mostRectangles: number;
  /** From the root down. */
  levels: LevelLoad[];
}

const NO_BYTES = new Uint8Array(0);
const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** Counts what a network does with a workload, and checks each delivery against it. */
class Tally implements TrafficObserver {
  readonly fanIn: number[];
  readonly fanOut: number[];
  readonly unwanted: number[];
  /** By event. */
  readonly deliveries: number[];
  readonly lastMs: number[];
  controls = 0;
  wrong = 0;
  readonly #workload: DrtreeWorkload;
  readonly #wire: Wire;
  /** By pair of receiver and publisher, the last event. */
  readonly #heard = new Map<number, number>();

  constructor(workload: DrtreeWorkload, wire: Wire) {
    const zeros = (length: number): number[] => new Array(length).fill(0);
    const [peers, events] = [workload.zones.length, workload.publications.length];
    this.#workload = workload;
    this.#wire = wire;
    [this.fanIn, this.fanOut, this.unwanted] = [zeros(peers), zeros(peers), zeros(peers)];
    [this.deliveries, this.lastMs] = [zeros(events), zeros(events)];
  }

  hop(from: number, to: number, { index }: Numbered): void {
    this.fanOut[from]++;
    this.fanIn[to]++;
    if (!this.#wants(to, index)) this.unwanted[to]++;
  }

  control(): void {
    this.controls++;
  }

  delivered(peer: number, { index }: Numbered): void {
    const publisher = this.#workload.publications[index].peer;
    const pair = peer * this.fanIn.length + publisher;
    if (peer === publisher || !this.#wants(peer, index) || (this.#heard.get(pair) ?? -1) >= index) this.wrong++;
    else {
      this.#heard.set(pair, index);
      this.deliveries[index]++;
      this.lastMs[index] = this.#wire.clock.now();
    }
  }

  #wants(peer: number, index: number): boolean {
    const { x, y } = this.#workload.publications[index];
    return holdsPoint(this.#workload.zones[peer], x, y);
  }
}

function latencies(
  { publications }: DrtreeWorkload,
  tally: Tally,
  startMs: number,
): Pick<Measurement, 'latency' | 'latencyByAudience'> {
  const groups: number[][] = [];
  for (const [index, { cycle, audience }] of publications.entries()) {
    if (tally.deliveries[index] === 0) continue;
    const group = Math.floor(Math.log2(audience));
    groups[group] ??= [];
    groups[group].push((tally.lastMs[index] - startMs) / CYCLE_MS - cycle);
  }
  const mean = (cycles: number[]): number | null => rounded(sum(cycles) / cycles.length);
  return {
    latency: mean(groups.flat()),
    latencyByAudience: groups.flatMap((cycles, group) => ({
      least: 2 ** group,
      events: cycles.length,
      latency: mean(cycles),
    })),
  };
}

function loadsByLevel(levels: readonly number[], tally: Tally, cycles: number): LevelLoad[] {
  return Array.from({ length: new Set(levels).size }, (_, level) => {
    const there = (counts: number[]): number[] => counts.filter((_, peer) => levels[peer] === level);
    const [peers, fanIn] = [there(tally.fanIn).length, sum(there(tally.fanIn))];
    return {
      peers,
      fanIn: rounded(fanIn / peers / cycles),
      fanOut: rounded(sum(there(tally.fanOut)) / peers / cycles),
      falsePositives: rounded(sum(there(tally.unwanted)) / fanIn),
    };
  });
}

export function measure(workload: DrtreeWorkload, way: Way, maxChildren: number, seed: number): Measurement {
  const { zones, publications, cycles } = workload;
  const wire = new Wire(zones.length, seed);
  const tally = new Tally(workload, wire);
  const network =
    way === 'mesh' ? meshOf(zones, wire, tally) : treeOf(zones, wire, tally, { strategy: way, maxChildren });
  const startMs = wire.clock.now();
  tally.controls = 0;
  for (const [index, { peer, cycle, x, y }] of publications.entries()) {
    const event = { topic: TOPIC, attrs: new Map(Object.entries({ x, y })) };
    wire.clock.after(cycle * CYCLE_MS, () => network.publish(peer, { index, event, bytes: NO_BYTES }));
  }
  wire.drain();
  const busiest = tally.fanIn.reduce((most, fanIn, peer) => Math.max(most, fanIn + tally.fanOut[peer]), 0);
  return {
    way,
    falseNegatives: sum(publications.map(({ audience }) => audience)) - sum(tally.deliveries),
    wrongDeliveries: tally.wrong,
    ...latencies(workload, tally, startMs),
    hopsPerEvent: rounded(sum(tally.fanIn) / publications.length),
    receiptsPerEvent: rounded(tally.controls / publications.length),
    busiestLoad: rounded(busiest / cycles),
    mostRectangles: network.mostRectangles,
    levels: loadsByLevel(network.levels, tally, cycles),
  };
}
