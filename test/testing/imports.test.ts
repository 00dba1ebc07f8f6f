import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

/** Each file of a folder with each module that it loads as it starts. Types and `import()` load nothing then. */
function loadsIn(folder: string): [file: string, module: string][] {
  const url = new URL(`../../${folder}/`, import.meta.url);
  return readdirSync(url)
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) => {
      const found = readFileSync(new URL(file, url), 'utf8').matchAll(
        /^(?:import|export) (?!type )[^;]*?from '(.*)';/gm,
      );
      return Array.from(found, ([, module]): [string, string] => [file, module]);
    });
}

test('createSim loads nothing of the conformance suite', () => {
  expect(loadsIn('testing')).toContainEqual(['index.ts', './check-engine.js']);
  expect(loadsIn('testing').filter(([, module]) => module.includes('conformance/'))).toEqual([]);
});

test('the conformance suite runs no code of the product but the simulation, and no test runner', () => {
  expect(loadsIn('testing/conformance').filter(([, module]) => !/^(\.\/|node:util$)/.test(module))).toEqual([
    ['dice.ts', '../random.js'],
    ['testbed.ts', '../sim.js'],
  ]);
});
