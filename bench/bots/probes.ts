// Two signs of falling behind that need no knowledge of the game: how late timers fire, and how long brokers take to answer.
import type { Node } from '../../client-sdk/index.js';

const TIMER_MS = 10;
const ROUND_TRIP_MS = 200;

/** It gives milliseconds, and stops once it has. */
export type Probe = () => number[];

/** How late a timer would have been, had one been due every few milliseconds. So a long stall counts for all its length. */
export function probeLateness(): Probe {
  const samples: number[] = [];
  let dueMs = performance.now() + TIMER_MS;
  function catchUp(): void {
    for (const nowMs = performance.now(); dueMs <= nowMs; dueMs += TIMER_MS) samples.push(nowMs - dueMs);
  }
  let timer = setTimeout(function fire() {
    catchUp();
    timer = setTimeout(fire, dueMs - performance.now());
  }, TIMER_MS);
  return () => {
    clearTimeout(timer);
    catchUp();
    return samples;
  };
}

/** The time that each node's broker takes to confirm all that the node has sent. One that has yet to counts as far as it has got. */
export function probeRoundTrips(nodes: readonly Node[]): Probe {
  const trips: { startMs: number; endMs?: number }[] = [];
  const timer = setInterval(() => {
    for (const node of nodes.filter(({ status }) => status !== 'closed')) {
      const trip: (typeof trips)[number] = { startMs: performance.now() };
      const end = (): void => {
        trip.endMs = performance.now();
      };
      trips.push(trip);
      node.flush().then(end, end);
    }
  }, ROUND_TRIP_MS);
  return () => {
    clearInterval(timer);
    return trips.map(({ startMs, endMs = performance.now() }) => endMs - startMs);
  };
}
