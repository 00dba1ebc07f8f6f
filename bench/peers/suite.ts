// What a suite of `bench peers` is made of.
import type { Timing } from './clients.js';
import type { CommonLoad } from './common-load.js';
import type { Results } from './results.js';
import type { Round } from './round.js';
import type { BenchEntry, ServerName } from './server-adapter.js';
import type { Target } from './targets.js';
import type { TracePlan } from './trace-bytes.js';

/** What the flags say of all suites. */
export interface SuiteOptions extends Timing {
  /** Of the main load. */
  readonly players: number;
  readonly rounds: number;
  readonly servers: readonly ServerName[];
  readonly baseline?: string;
  readonly traces: readonly TracePlan[];
}

/** Some measurements, and what Earshot aims at in them. */
export interface Suite {
  readonly entries: readonly BenchEntry[];
  readonly commonLoads?: readonly CommonLoad[];
  /** What else it measures in each round. */
  readonly more?: {
    /** Those that it starts. */
    readonly servers?: readonly ServerName[];
    /** About how long all the rounds take. */
    readonly seconds: number;
    run(round: Round): Promise<void>;
  };
  targets(results: Results): Target[];
}
