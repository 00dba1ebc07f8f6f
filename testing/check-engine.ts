// `checkEngine`: the conformance suite, for the authors of engines. The suite itself is loaded only when it is run.
import { checkKeys, invalid } from '../base/arguments.js';
import { show } from '../base/errors.js';
import { acceptEngine } from '../engines/accept-engine.js';
import type { EngineDefinition } from '../engines/definition.js';
import { BUILT_IN_ENGINES } from '../engines/registry.js';
import type { PromiseNumber, Violation } from './conformance/journal.js';

export interface CheckEngineOptions {
  /** How many seeds to play, counting from 1; or a list of them. Each seed plays every kind of game. Default 3. */
  seeds?: number | readonly number[];
}

const PROMISES: Record<PromiseNumber, string> = {
  1: 'for each view and object, what fires is (enter update* leave)*',
  2: 'a view holds what is in range and in sight, and the latest of each',
  3: 'an object in a view never goes back to an older version',
  4: 'an event comes once, in order, and to those it is meant for',
  5: 'nothing is left when the nodes have gone',
};

function verdictOf({ promise, rule }: Violation): string {
  if (promise) return `broke promise ${promise}: ${PROMISES[promise]}`;
  return rule ? `broke the contract of engines: ${rule}` : 'failed with an error';
}

/** What `checkEngine` rejects with when the engine is at fault. The message tells the whole story. */
export class EngineCheckError extends Error {
  override readonly name = 'EngineCheckError';
  readonly seed: number;
  /** `undefined` if the engine broke another part of its contract, or caused an error, which is then the `cause`. */
  readonly promise: PromiseNumber | undefined;

  /** @internal */
  constructor(engine: string, game: string, seed: number, violation: Violation, story: readonly string[]) {
    const { promise, cause } = violation;
    const lines = [
      `the engine ${show(engine)} ${verdictOf(violation)}`,
      `Seed ${seed}, ${game}:`,
      ...story.map((line) => `  ${line}`),
      `To run it again, give checkEngine { seeds: [${seed}] }.`,
    ];
    super(lines.join('\n'), cause === undefined ? undefined : { cause });
    this.seed = seed;
    this.promise = promise;
  }
}

/** Seeds are counted off one by one, so that a large count costs no memory. */
function* seedsFrom(seeds: number | readonly number[]): Iterable<number> {
  if (typeof seeds !== 'number') yield* seeds;
  else for (let seed = 1; seed <= seeds; seed++) yield seed;
}

function checkSeeds(seeds: unknown): void {
  const isValid = Array.isArray(seeds)
    ? seeds.length > 0 && Array.from(seeds).every(Number.isSafeInteger)
    : Number.isSafeInteger(seeds) && (seeds as number) >= 1;
  if (!isValid) {
    throw invalid('checkEngine.seeds', `expected a count of 1 or more, or a list of whole numbers, got ${show(seeds)}`);
  }
}

/**
 * Plays seeded random games on an engine in the simulation, among walls and under faults, and holds every view to the
 * five promises, against a brute-force model. Scripted scenarios then try the rest of an engine's contract. Rejects with
 * an `EngineCheckError` at the first thing that is broken.
 */
export async function checkEngine(engine: EngineDefinition, options: CheckEngineOptions = {}): Promise<void> {
  const definition = acceptEngine(engine, 'checkEngine.engine', BUILT_IN_ENGINES);
  checkKeys(options, 'checkEngine', ['seeds']);
  const { seeds = 3 } = options;
  checkSeeds(seeds);
  const { GAMES } = await import('./conformance/games.js');
  for (const seed of seedsFrom(seeds)) {
    for (const game of GAMES) {
      const failure = await game.play(definition, seed);
      if (failure) throw new EngineCheckError(definition.name, game.name, seed, failure.violation, failure.story);
    }
  }
}
