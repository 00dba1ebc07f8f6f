// The tarball, unpacked outside the checkout beside only the packages that it says it depends on.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { csvOf, strollers } from './replay/replaying.js';
import { hasSharedData, sharedData } from './support/shared-data.js';
import { runNode, runTsc } from './support/user-project.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const folder = mkdtempSync(join(tmpdir(), 'earshot-packed-'));
const installed = join(folder, 'node_modules/earshot');
let files: string[];

beforeAll(async () => {
  const run = promisify(execFile);
  const args = ['pack', '--json', '--offline', '--ignore-scripts', '--pack-destination', folder];
  const [packed] = JSON.parse((await run('npm', args, { cwd: root, shell: process.platform === 'win32' })).stdout);
  files = packed.files.map(({ path }) => path);
  mkdirSync(installed, { recursive: true });
  await run('tar', ['-xzf', packed.filename, '-C', installed, '--strip-components=1'], { cwd: folder });
  for (const name of Object.keys(manifest.dependencies)) {
    mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true });
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name), 'junction');
  }
}, 60_000);
afterAll(() => rmSync(folder, { recursive: true, force: true }));

test('it holds what package.json names, and no test', () => {
  const named = JSON.stringify([manifest.bin, manifest.exports, manifest.browser]).match(/dist\/[^"]+/g);
  expect(files).toEqual(
    expect.arrayContaining([...(named as string[]), 'README.md', 'LICENSE', 'sdks/vectors/types.json']),
  );
  expect(files.filter((path) => /\.test\.|node_modules/.test(path))).toEqual([]);
});

test('its code imports only what it depends on', () => {
  // The peers' servers have a package.json of their own.
  const code = files.filter((path) => /^dist\/.*\.js$/.test(path) && !path.startsWith('dist/bench/peers/'));
  const imported = code.flatMap((path) => {
    const text = readFileSync(join(installed, path), 'utf8');
    return Array.from(
      text.matchAll(/(?:^(?:import|export) .*from |\bimport\(|import.meta.url\)\()'((?:@[\w-]+\/)?\w[\w-]*)['/]/gm),
      ([, name]) => name,
    );
  });
  expect(new Set(imported)).toEqual(
    new Set(['earshot', ...Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })]),
  );
});

test('its types resolve', async () => {
  const source = `
    import { connect } from 'earshot';
    import { startBroker } from 'earshot/broker';
    import { createSim } from 'earshot/testing';
    const broker = await startBroker({ port: 0 });
    const id: string = (await connect(broker.url)).id + (await createSim().connect()).id;
    // @ts-expect-error
    await startBroker({ prot: id });`;
  writeFileSync(join(folder, 'user.mts'), source);
  const flags = ['--strict', '--noEmit', '--module', 'nodenext', '--target', 'es2022'];
  expect(await runTsc(folder, ...flags, 'user.mts')).toEqual({ status: 0, output: '' });
});

test('its SQLite store opens, and its PostgreSQL store says what to install', async () => {
  const source = `
    import { postgresStore, sqliteStore } from 'earshot/store';
    const store = await sqliteStore('game.db').open({});
    console.log(await store.holders('main'));
    await store.close();
    await postgresStore('postgres://127.0.0.1:1/game').open({}).catch(({ message }) => console.log(message));`;
  writeFileSync(join(folder, 'stores.mjs'), source);
  const output = '[]\nA PostgreSQL store needs the package pg; run: npm install pg\n';
  expect(await runNode(folder, 'stores.mjs')).toEqual({ status: 0, output });
});

test('its command runs, and serves the inspector', async () => {
  const main = join(installed, manifest.bin.earshot);
  expect(await runNode(folder, main, '--version')).toEqual({ status: 0, output: `${manifest.version}\n` });
  const child = spawn(process.execPath, [main, ...'serve --port 0 --admin-port 0'.split(' ')], { cwd: folder });
  onTestFinished(() => void child.kill('SIGKILL'));
  let logged = '';
  while (!/"adminUrl":".*?"/.test(logged)) logged += (await once(child.stderr, 'data'))[0];
  const page = await fetch(/"adminUrl":"(.*?)"/.exec(logged)?.[1] as string);
  const links = [...(await page.text()).matchAll(/(?:src|href)="([^"]+\.(?:js|css|svg))"/g)];
  expect(links.length).toBeGreaterThan(1);
  for (const [, link] of links) expect((await fetch(new URL(link, page.url))).status, link).toBe(200);
});

describe("its command replays a trace clean under the example's engine, named by its path", () => {
  async function expectCleanReplay(trace: string): Promise<void> {
    // The user's own copy, which finds the package by its name.
    cpSync(join(installed, 'dist/examples/plugins'), join(folder, 'mine'), { recursive: true });
    writeFileSync(join(folder, 'mine/package.json'), '{ "type": "module" }');
    const args = ['replay', '--engine', 'mine/zones.js', trace, '--speed', '1000', '--tick', '10'];
    const { status, output } = await runNode(folder, join(installed, manifest.bin.earshot), ...args);
    expect(status, output).toBe(0);
    expect(output).toMatch(/engine zones.* [1-9][\d,]* in range.*OK: every view held exactly what was in range/s);
  }

  test('a generated one', () => {
    writeFileSync(join(folder, 'strollers.csv'), csvOf(strollers({ people: 12, frames: 30 })));
    return expectCleanReplay('strollers.csv');
  });

  test('a real one', (context) => {
    if (!hasSharedData) context.skip('../shared/data is absent');
    return expectCleanReplay(sharedData('traces/ucy_zara01_obsmat.txt'));
  });
});
