import { EXPERIMENTS } from '../../bench/experiments/registry.js';
import { Scope } from '../../tooling/scope.js';

/** Runs an experiment in this process, with its defaults for all that is not given. */
export async function experiment(name: string, given: object, progress = () => {}) {
  const { parameters, run } = EXPERIMENTS[name];
  const defaults = Object.fromEntries(Object.entries(parameters).map(([key, { fallback }]) => [key, fallback]));
  const scope = new Scope();
  try {
    return await run({ ...defaults, ...given }, scope, progress);
  } finally {
    await scope.close();
  }
}
