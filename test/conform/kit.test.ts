// `earshot conform`, on the TypeScript SDK as it is and with faults planted in it, and on drivers that misbehave.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { conform } from '../../tooling/conform/conform.js';
import { SCENARIOS } from '../../tooling/conform/scenarios/index.js';
import { Scope } from '../../tooling/scope.js';
import { eventually, isAlive, run, scratchFile, start } from '../cli/earshot.js';

const NODE = process.execPath;
const DRIVER = fileURLToPath(new URL('../../dist/tooling/conform/typescript-driver.js', import.meta.url));
const PLANT = new URL('plant.mjs', import.meta.url).href;
const GREETING = `console.log('{"driver":1,"name":"odd","engines":["cached"],"without":["globe"]}');`;
const STAY = 'setInterval(() => {}, 1000);';

const judge = (command: string[], only: string[] | undefined, patienceMs = 5000) =>
  new Scope().within((scope) => conform(scope, command, { only, seed: 1, patienceMs }));

it('the TypeScript SDK passes every scenario', async () => {
  const { code, json } = await run(['conform', '--json', '--seed', '5', NODE, DRIVER]);
  expect(json().scenarios.filter(({ result }) => result !== 'passed')).toEqual([]);
  expect(json().scenarios).toHaveLength(SCENARIOS.length);
  expect([code, json()]).toMatchObject([0, { ok: true, seed: 5, client: { name: 'earshot-typescript' } }]);
});

describe('a client fails with', () => {
  it.concurrent.each([
    ['a lost leave', 'changes', /^promise 2, view .*"rat" is held, and should have left/],
    ['a doubled enter', 'views', /^promise 1, view .* enter of "o\d+" fired again/],
    ['a doubled event', 'failover', /^promise 4, events to the client: (\d+) came after \1$/],
    ['events that are not sent again', 'drops', /^promise 4: events from the client: \d+ never came/],
    ['objects that leave at each reconnect', 'drain', /^leaves, at the client, of objects that were in view all along/],
    ['no prediction of steps', 'views', /^promise 2, view .* o\d+\.(x|y|heading|z): expected/],
    ['steps that are not scaled', 'rates', /^promise 2, view .*\.x: expected/],
    ['patches that are dropped', 'frames', /^promise 2, view .* chest\.props\.items/],
    ['no gap', 'outage', /^promise 4: events were lost, and no gap fired/],
    ['an option that is ignored', 'rates', /^fovDegrees: \d+ updates came/],
    ['more engines than it says', 'engines', /^join .*: expected the error not-supported, got .*"engine":"area"/],
    ['no smoothing', 'smoothing', /^smooth: it drew only 0 poses between/],
    ['a new token that is not fetched', 'regrant', /^a state that is no longer granted: expected \["forbidden"\]/],
  ])('%s', async (fault, scenario, why) => {
    expect(await judge([NODE, '--import', PLANT, DRIVER, fault], [scenario])).toMatchObject({
      ok: false,
      scenarios: [{ result: 'failed', why: expect.stringMatching(why) }],
    });
  });
});

describe('the kit ends, and says why, with a driver that', () => {
  const onCommand = (code: string) => `${GREETING} process.stdin.on('data', (line) => { ${code} });`;
  const reply = (fields: string) => `console.log(JSON.stringify({ id: JSON.parse(line).id, ${fields} }));`;
  it.concurrent.each([
    ['says nothing', STAY, /printed no first line in 1500 ms/],
    ['never answers', GREETING + STAY, /no answer in 1500 ms to {"do":"connect"/],
    ['dies', onCommand('process.exit(3)'), /ended with the exit code 3/],
    ['has another contract', `console.log('{"driver":2}');${STAY}`, /a first line that is not like {"driver":1/],
    ['logs on standard output', onCommand('console.log("Connecting")'), /not JSON.*"Connecting"/],
    ['prints null', onCommand('console.log("null")'), /not an object/],
    ['answers twice', onCommand(reply('ok: 1').repeat(2)), /an answer to no open command/],
    ['answers anything with nothing', onCommand(reply('')), /^connect: user: expected "guest~/],
    ['never ends a line', onCommand('process.stdout.write("x".repeat(5e6))'), /a line with no end/],
    [
      'floods it with events',
      onCommand('console.log((JSON.stringify({ on: JSON.parse(line).as, event: "gap" }) + "\\n").repeat(6e4))'),
      /events of node\d+ with no end/,
    ],
  ])('%s', async (_, code, why) => {
    const { scenarios } = await judge([NODE, '-e', code], ['guests'], /1500/.test(why.source) ? 1500 : 10_000);
    expect(scenarios).toMatchObject([{ result: 'failed', why: expect.stringMatching(why) }]);
  });
});

it('it gives up on a driver that keeps dying, and shows its log as text', async () => {
  const { code, stdout } = await run(['conform', '--', NODE, '-e', 'console.error("no \\x1b[31mlibrary")']);
  expect(code).toBe(1);
  expect(stdout).toContain('no \\u001b[31mlibrary');
  expect(stdout).toMatch(/FAILED: the client, seed 1: [3-6] failed, \d+ not run\.\n.* --seed 1 --only silence,/);
});

it('it skips what a client says that it is without', async () => {
  expect(await judge([NODE, '-e', GREETING + STAY], ['globe'], 10_000)).toMatchObject({
    ok: true,
    scenarios: [{ name: 'globe', result: 'skipped' }],
  });
});

it('a client with only cached passes by refusing the other engines', async () => {
  expect(await judge([NODE, '--import', PLANT, DRIVER, 'only cached'], ['engines'], 10_000)).toMatchObject({
    client: { engines: ['cached'] },
    scenarios: [{ result: 'passed' }],
  });
});

it.skipIf(process.platform === 'win32')('a signal ends it, with its driver and all that this started', async () => {
  const note = `fs.appendFileSync(process.env.PIDS, process.pid + " ");${STAY}`;
  const PIDS = scratchFile('pids', '');
  const kit = start(['conform', '--only', 'guests', `"${NODE}" -e '${note}' & wait`], { env: { PIDS } });
  const pid = await eventually(() => {
    expect(readFileSync(PIDS, 'utf8')).not.toBe('');
    return Number(readFileSync(PIDS, 'utf8'));
  });
  expect(await kit.stop()).toMatchObject({ code: 1, stderr: expect.stringContaining('Stopped by SIGINT') });
  await eventually(() => expect(isAlive(pid)).toBe(false));
});

it.each([
  [['no-such-driver'], /Cannot start the driver "no-such-driver"/],
  [['--only', 'veiws', NODE, DRIVER], /--only: .*"veiws".*views/],
])('conform %j is wrong use', async (args, message) => {
  expect(await run(['conform', ...args])).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});

it('the manual names every scenario, and the model imports nothing', () => {
  const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
  const [, table] = /^### Scenarios(.*?)^## /ms.exec(read('docs/conformance.md')) ?? [];
  const named = [...table.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => cell.match(/\w+/g));
  expect(named.sort()).toEqual(SCENARIOS.map(({ name }) => name).sort());
  expect(read('tooling/conform/model.ts')).not.toMatch(/^import /m);
});
