// What a seed of the bank test picks before its game begins, and what its world is made of.
import { diceFrom } from '../../testing/conformance/dice.js';
import type { SimOptions } from '../../testing/index.js';
import { setupOf, simOptionsOf } from '../everything/setup.js';

/** The game servers that each world should have. */
export const WORLDS = { main: 3, second: 1 };
export const USERS = ['ann', 'bob', 'cy', 'di', 'eve'];
/** What each character and chest is made with, beside one item. */
export const FIRST_GOLD = 100;

/** Under `ensure`, in each world: a chest, a persisted ore that is mined and comes back, and a boss that is not stored. */
export const ensuredIn = (world: string): string[] => ['chest', 'ore', 'boss'].map((type) => `${type} of ${world}`);

export type BankSetup = ReturnType<typeof bankSetupOf>;

export function bankSetupOf(seed: number) {
  const dice = diceFrom(seed ^ 0xba2c);
  return {
    ...setupOf(seed),
    ...{ walls: false, auth: false, flood: false, greed: false, slowLinks: false, thinning: 'none' as const },
    graceMs: 2000,
    partitionGraceMs: dice.of([1000, 6000]),
    brokers: dice.of([2, 3, 3]),
    faultsPerSecond: dice.of([0.5, 1, 2, 3]),
    storeFaultsPerSecond: dice.of([0.3, 1, 2]),
    serverChangesPerSecond: dice.of([0.2, 0.5, 1]),
    storeDelayMs: dice.of([1, 5, 30]),
    saveEveryMs: dice.of([100, 1000]),
    lingerMs: dice.of([0, 500, 3000]),
    secondLogin: dice.of(['replace', 'replace', 'replace', 'refuse'] as const),
  };
}

export function bankOptionsOf(setup: BankSetup): SimOptions {
  const { world, ...options } = simOptionsOf(setup);
  return { ...options, tickMs: 100, worlds: Object.fromEntries(Object.keys(WORLDS).map((name) => [name, world])) };
}
