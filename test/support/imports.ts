// Who imports whom, read from the sources.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';

export const root = new URL('../..', import.meta.url);

export const read = (file: string): string => readFileSync(new URL(file, root), 'utf8');

export function sourcesIn(folder: string): string[] {
  if (!existsSync(new URL(folder, root))) return [];
  return readdirSync(new URL(folder, root), { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return ['node_modules', 'dist'].includes(entry.name) ? [] : sourcesIn(path);
    return path.endsWith('.ts') ? [path] : [];
  });
}

/** Files by their path from the root, and packages by name. Types and lazy imports count too. */
export function importsOf(file: string): { files: string[]; packages: string[] } {
  const names = [...read(file).matchAll(/(?:^(?:import|export|\}) [^'\n]*from |^import |\bimport\()'([^']+)'/gm)];
  const found = names.map(([, name]) => name);
  return {
    files: found
      .filter((name) => name.startsWith('.'))
      .map((name) => posix.join(posix.dirname(file), name.replace(/\.js$/, '.ts'))),
    packages: found.filter((name) => !name.startsWith('.')),
  };
}

/** A circle for each import that closes one, as the files along it. */
export function circlesIn(imports: ReadonlyMap<string, readonly string[]>): string[][] {
  const circles: string[][] = [];
  const done = new Set<string>();
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file]);
    else if (!done.has(file)) {
      for (const target of imports.get(file) ?? []) visit(target, [...path, file]);
      done.add(file);
    }
  };
  for (const file of imports.keys()) visit(file, []);
  return circles;
}
