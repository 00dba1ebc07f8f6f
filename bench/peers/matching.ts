import { FilterIndex } from '../../broker/matching/filter-index.js';
import { between } from '../../protocol/pubsub/filter.js';
import { seededRandom } from '../../testing/random.js';
import { RANGE, worldSide } from '../../tooling/bots/load.js';

export interface Matching {
  microseconds: number;
  /** The mean number of subscriptions that an event matched. */
  matches: number;
}

const EVENTS = 50_000;

/** The cost of one event at a random place, among square subscriptions that lie as densely as the players of `walk`. */
export function measureMatching(subscriptions: number): Matching {
  const [index, random, side] = [new FilterIndex<number>(), seededRandom(1), worldSide('walk', subscriptions)];
  for (let number = 0; number < subscriptions; number++) {
    const around = (name: string, centre: number) => between(name, centre - RANGE, centre + RANGE);
    index.add('sounds', [around('x', side * random()), around('y', side * random())], number);
  }
  // Away from the edges, where a small world would have fewer matches.
  const inside = (): number => RANGE + (side - 2 * RANGE) * random();
  const events = Array.from(
    { length: EVENTS },
    () =>
      new Map([
        ['x', inside()],
        ['y', inside()],
      ]),
  );
  function pass(): Matching {
    let matches = 0;
    const before = process.cpuUsage();
    for (const attrs of events) index.match('sounds', attrs, 0, () => matches++);
    const { user, system } = process.cpuUsage(before);
    return { microseconds: (user + system) / EVENTS, matches: matches / EVENTS };
  }
  // The first only warms up.
  pass();
  return pass();
}
