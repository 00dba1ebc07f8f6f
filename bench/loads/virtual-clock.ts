import type { Clock } from '../../base/clock.js';
import { seededRandom } from '../../testing/random.js';
import type { Timeline } from '../../testing/timeline.js';

/** A clock for nodes whose tasks the benchmark runs itself. Its random bytes are the same in every run. */
export function virtualClock(timeline: Timeline, now: () => number): Clock {
  const random = seededRandom(2);
  return {
    now,
    after: (delayMs, run) => timeline.timer(now() + delayMs, run),
    defer: (run) => timeline.add(now(), run),
    wallMs: now,
    randomBytes: (count) => Uint8Array.from({ length: count }, () => 256 * random()),
    awaited: (promise) => promise,
  };
}
