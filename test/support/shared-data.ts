import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

// The data belong to other people and come under their own terms, so they lie beside the repository, not in it.
const folder = fileURLToPath(new URL('../../../shared/data', import.meta.url));

/** Tests that need the data skip when this is false. */
export const hasSharedData: boolean = existsSync(folder);

if (!hasSharedData) console.warn(`Skipping the tests on real traces and maps: there is no ${folder}`);

/** The absolute path of a file in `../shared/data`. */
export function sharedData(relativePath: string): string {
  return join(folder, relativePath);
}
