// Which seeds a run of the simulated tests plays.
import { ENGINE_NAMES, type EngineName } from '../../engines/registry.js';

/** SEEDS=500 runs more of them, SEEDS=501-600 a stretch, and SEED=17 or SEED=17,40 replays those. */
export function seedsToRun(count: number): number[] {
  const { SEED, SEEDS = String(count) } = process.env;
  const given = SEED ?? SEEDS;
  if (!(SEED === undefined ? /^(\d+-)?\d+$/ : /^\d+(,\d+)*$/).test(given))
    throw new Error(`expected SEEDS=500, SEEDS=501-600 or SEED=17,40, got "${given}"`);
  if (SEED) return SEED.split(',').map(Number);
  const [last, first = 1] = SEEDS.split('-').map(Number).reverse();
  return Array.from({ length: last - first + 1 }, (_, i) => first + i);
}

/** Unless more are asked for, each engine has a seed of its own. */
export function seedsFor(engine: EngineName): number[] {
  return (process.env.SEED ?? process.env.SEEDS) ? seedsToRun(1) : [1 + ENGINE_NAMES.indexOf(engine)];
}
