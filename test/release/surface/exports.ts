import type { Build } from '../builds.js';

/** The names by which the package can be imported, such as `earshot/broker`. */
export const entriesOf = ({ manifest }: Build): string[] =>
  Object.keys(manifest.exports).map((path) => manifest.name + path.slice(1));

/** Each entry of the package, and each value that it exports. */
export async function exportsOf(build: Build): Promise<string[]> {
  const facts = Object.keys(build.manifest.bin).map((name) => `the command ${name}`);
  facts.push(`runs on Node ${build.manifest.engines.node}`);
  for (const entry of entriesOf(build)) {
    facts.push(entry);
    if (build.resolve(entry).endsWith('.json')) continue;
    const values = Object.entries(await build.import(entry));
    facts.push(...values.map(([name, value]) => `${entry} exports the ${typeof value} ${name}`));
  }
  return facts;
}
