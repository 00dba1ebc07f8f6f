import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';

it('terrain.ts reaches no package, reader or triangulation, since it goes into the browser', () => {
  const folder = new URL('../../maps/', import.meta.url).href;
  const reached = new Set([`${folder}terrain.ts`]);
  for (const file of reached) {
    for (const [, name] of readFileSync(new URL(file), 'utf8').matchAll(/from '(.+)';$/gm)) {
      expect(name).toMatch(/^\./);
      reached.add(new URL(name.replace(/js$/, 'ts'), file).href);
    }
  }
  const outside = [...reached].map((file) => file.slice(folder.length)).filter((file) => !file.startsWith('sight/'));
  expect(outside.sort()).toEqual(['error.ts', 'mesh.ts', 'terrain.ts']);
});
