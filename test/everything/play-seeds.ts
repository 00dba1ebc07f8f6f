// Plays seeds as tests, and then checks that they gave every check something to judge.
import { expect, test } from 'vitest';
import { seedsToRun } from '../conformance/seeds.js';
import type { Counts, Outcome } from './stage.js';

/** `SEED` and `SEEDS` replace `usual`. `least` says how often each thing must happen in the usual seeds. */
export function playSeeds(play: (seed: number) => Promise<Outcome>, usual: readonly number[], least: Counts): void {
  const isAsked = (process.env.SEED ?? process.env.SEEDS) !== undefined;
  const played: Counts[] = [];

  test.each(isAsked ? seedsToRun(0) : usual)('seed %i keeps every promise', async (seed) => {
    const { counts, failure } = await play(seed);
    played.push(counts);
    if (failure) expect.fail(failure.story);
  });

  test.runIf(!isAsked)('each check has had something to judge', ({ skip }) => {
    skip(played.length < usual.length, 'only some of the seeds have been played');
    for (const [what, count] of Object.entries(least)) {
      const total = played.reduce((sum, counts) => sum + (counts[what] ?? 0), 0);
      expect.soft(total, what).toBeGreaterThanOrEqual(count);
    }
  });
}
