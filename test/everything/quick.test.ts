import { expect, test } from 'vitest';
import { seedsToRun } from '../conformance/seeds.js';
import { playEverything } from './game.js';

const seeds = process.env.SEED || process.env.SEEDS ? seedsToRun(0) : [];

test.skipIf(seeds.length === 0).each(seeds.length > 0 ? seeds : [0])('seed %i keeps every promise', async (seed) => {
  const { failure } = await playEverything(seed);
  if (failure) expect.fail(failure.story);
});
