// A surface is a list of facts about a build, on which a program may rely. A later build must keep each, and may add more.
import type { Build } from '../builds.js';
import { metricsOf, routesOf, statsOf } from './broker.js';
import { commandsOf } from './commands.js';
import { configOf } from './config.js';
import { exportsOf } from './exports.js';
import { linesThatCompile } from './programs.js';
import { isWidened, typesOf } from './types.js';

type Reader = (build: Build, released: Build) => string[] | Promise<string[]>;

const ERROR_CODE = /^earshot ErrorCode: "/;

/** Reads each build once. Each `Build` object must always come with the same release. */
function once(read: Reader): Reader {
  const known = new Map<Build, ReturnType<Reader>>();
  return (build, released) => known.get(build) ?? known.set(build, read(build, released)).get(build);
}

const allTypesOf = once(typesOf);

export const SURFACES = {
  exports: once(exportsOf),
  types: async (build, released) => (await allTypesOf(build, released)).filter((fact) => !ERROR_CODE.test(fact)),
  errorCodes: async (build, released) => (await allTypesOf(build, released)).filter((fact) => ERROR_CODE.test(fact)),
  programs: once(linesThatCompile),
  commands: once(commandsOf),
  config: once(configOf),
  routes: once(routesOf),
  metrics: once(metricsOf),
  stats: once(statsOf),
} satisfies Record<string, Reader>;

export type SurfaceName = keyof typeof SURFACES;

/** The facts of the release that no longer hold for `build`. */
export async function lostFacts(name: SurfaceName, released: Build, build: Build): Promise<string[]> {
  const [before, after] = await Promise.all([released, build].map((each) => SURFACES[name](each, released)));
  const kept = new Set(after);
  return [...new Set(before)].filter((fact) => !kept.has(fact) && !(name === 'types' && isWidened(fact, kept)));
}
