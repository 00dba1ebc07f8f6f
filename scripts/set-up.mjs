// Installs and builds a clone when it needs it, so that `npm start` and `npm test` work straight after `git clone`.
// All output goes to standard error, which leaves standard output to the command that follows.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const COMPILER = 'node_modules/typescript/bin/tsc';
const STAMP = 'dist/.built';
// When another script imports this one, the arguments are that script's.
const flags = process.argv[1].endsWith('set-up.mjs') ? process.argv : [];

function run(command, args, shell = false) {
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], shell });
  if (status !== 0) process.exit(status ?? 1);
}

function changedAt(path) {
  if (!existsSync(path)) return 0;
  const stat = statSync(path);
  const inside = stat.isDirectory() ? readdirSync(path).filter((name) => name !== 'node_modules') : [];
  return Math.max(stat.mtimeMs, ...inside.map((name) => changedAt(`${path}/${name}`)));
}

if (!existsSync(COMPILER)) {
  if (flags.includes('--no-install')) {
    console.error('Earshot was not built: its compiler is a development dependency. Install from `npm pack` instead.');
    process.exit(existsSync(STAMP) ? 0 : 1);
  }
  console.error('Installing dependencies...');
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'], process.platform === 'win32');
}

const sources = ['tsconfig.json', 'scripts', ...JSON.parse(readFileSync('tsconfig.json', 'utf8')).include];
if (flags.includes('--force') || Math.max(...sources.map(changedAt)) > changedAt(STAMP)) {
  console.error('Building...');
  rmSync('dist', { recursive: true, force: true });
  // Without that option, the compiler writes the wire's `const enum`s as numbers, which keeps their names out of a page.
  run(process.execPath, [COMPILER, '--verbatimModuleSyntax', 'false']);
  cpSync('inspector', 'dist/inspector', { recursive: true, filter: (path) => !path.endsWith('.ts') });
  for (const path of ['http-api/openapi.yaml', 'examples/fleet/zones.json']) cpSync(path, `dist/${path}`);
  run(process.execPath, ['scripts/config-schema.mjs']);
  if (existsSync('dist/cli/main.js')) chmodSync('dist/cli/main.js', 0o755);
  writeFileSync(STAMP, '');
}
