import { Driver } from '../../testing/driver.js';
import { Process } from '../../testing/process.js';
import { seededRandom } from '../../testing/random.js';
import { Timeline } from '../../testing/timeline.js';

/** A clock that moves only in `pass`, for code that waits on no promise. */
export function virtualTime(seed = 1) {
  const [timeline, random] = [new Timeline(), seededRandom(seed)];
  return {
    random,
    clock: new Process(timeline, new Driver(timeline), random),
    timers: () => timeline.size,
    pass(ms: number): void {
      const end = timeline.now + ms;
      while (timeline.nextAt <= end) timeline.step();
      timeline.now = end;
    },
  };
}
