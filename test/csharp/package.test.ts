// The Unity package's files, and the samples of the manual and of both engines.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { builtFile, CSHARP, runTool } from '../../bench/csharp/toolchain.js';
import { scratchFolder } from '../cli/earshot.js';
import { blocksOf } from '../docs/pages.js';
import { BUILD_MS, built } from './built.js';

const PACKAGE = join(CSHARP, 'Earshot');
const read = (...path: string[]): string => readFileSync(join(...path), 'utf8');
/** Unity skips a folder whose name ends in a tilde. */
const imported = (): string[] =>
  readdirSync(PACKAGE, { recursive: true, encoding: 'utf8' })
    .map((path) => path.replaceAll('\\', '/'))
    .filter((path) => !path.startsWith('Samples~'));

function metaOf(path: string): string {
  const guid = createHash('sha256').update(`earshot ${path}`).digest('hex').slice(0, 32);
  return `fileFormatVersion: 2\nguid: ${guid}\n${statSync(join(PACKAGE, path)).isDirectory() ? 'folderAsset: yes\n' : ''}`;
}

// Unity cannot write to a package that it has from Git, and ignores any file there that has no .meta.
it('every file of the Unity package has its .meta; WRITE_METAS=1 writes them', () => {
  const isMeta = (path: string): boolean => path.endsWith('.meta');
  const expected = imported().flatMap((path) => (isMeta(path) ? [] : [[`${path}.meta`, metaOf(path)]]));
  if (process.env.WRITE_METAS) {
    for (const path of imported().filter(isMeta)) rmSync(join(PACKAGE, path));
    for (const [path, text] of expected) writeFileSync(join(PACKAGE, path), text);
  }
  const found = imported().flatMap((path) => (isMeta(path) ? [[path, read(PACKAGE, path).replaceAll('\r', '')]] : []));
  expect(Object.fromEntries(found)).toEqual(Object.fromEntries(expected));
});

it("the Unity package has Earshot's version, and its code no reflection", () => {
  expect(JSON.parse(read(PACKAGE, 'package.json')).version).toBe(
    JSON.parse(read(CSHARP, '../../package.json')).version,
  );
  const sources = imported().filter((path) => path.endsWith('.cs'));
  expect(sources).toContain('Node.cs');
  expect(
    sources.filter((path) =>
      /Reflection|Activator\.|GetType\(|typeof\(|\bdynamic\b|Linq\.Expressions/.test(read(PACKAGE, path)),
    ),
  ).toEqual([]);
});

it('the samples compile as C# 9, against the public names', { timeout: BUILD_MS }, async (context) => {
  await built('dotnet', context);
  const given =
    'static Node node; static World world; static View view; static Replica me; static string token, secret;';
  const manual = blocksOf('csharp').map(({ page, line, code }, index) => {
    const body = `\n#line ${line} "${page}"\n${code}`;
    return `namespace Sample${index} { class Given { ${given} ${/^\w* ?class /m.test(code) ? body : `async Task Run() {${body}}`} } }`;
  });
  expect(manual.length).toBeGreaterThan(5);
  const folder = scratchFolder({
    'manual.cs': `using System; using System.Threading.Tasks; using Earshot;\n${manual.join('\n').replaceAll('using Earshot;', '')}`,
    // Both samples have one name.
    'godot.cs': `namespace InGodot {\n${read(CSHARP, 'Godot/Walker.cs')}}`,
  });
  const [, version, sdks] = [...(await runTool('dotnet', ['--list-sdks'])).matchAll(/^(8\S+) \[(.*)\]/gm)].at(-1);
  const references = [
    join(dirname(sdks), 'packs/NETStandard.Library.Ref/2.1.0/ref/netstandard2.1/netstandard.dll'),
    builtFile('Earshot'),
  ];
  const sources = [
    ...readdirSync(folder).map((name) => join(folder, name)),
    join(PACKAGE, 'Samples~/Walker/Walker.cs'),
  ];
  const output = await runTool('dotnet', [
    join(sdks, version, 'Roslyn/bincore/csc.dll'),
    ...['-nologo', '-target:library', '-langversion:9', '-warn:0', `-out:${join(folder, 'samples.dll')}`],
    ...references.map((path) => `-r:${path}`),
    ...[...sources, fileURLToPath(new URL('engines.cs', import.meta.url))],
  ]);
  expect(output).toBe('');
});
