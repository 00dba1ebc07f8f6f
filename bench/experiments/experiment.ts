// The contract between `earshot bench` and each of its experiments.
import type { Parameters } from '../../tooling/parameters.js';
import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';
import type { Chart } from '../charts/chart.js';

export interface Outcome {
  /** False if the run showed a fault. A slow result is still a result. */
  readonly ok: boolean;
  /** What `--json` prints. */
  readonly report: object;
  readonly text: string;
  /** What `--html` draws above the text. */
  readonly charts: readonly Chart[];
}

/** One subcommand of `earshot bench`. Its parameters become the flags. */
export interface Experiment<Values = Record<string, unknown>> {
  readonly summary: string;
  /** Flags to show in the help, each entry one run. */
  readonly examples: readonly string[];
  readonly parameters: Parameters<Values>;
  /** What it opens with `scope` is closed for it. */
  run(values: Values, scope: Scope, progress: Progress): Promise<Outcome>;
}
