// The C# SDK on .NET and on Mono: the kit, the vectors, damaged frames, and what WebGL and a paused game ask of it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { decodeInCSharp, decodeInTypeScript, WARM_TICKS } from '../../bench/csharp/decode.js';
import { crowdFrames, inHex } from '../../bench/csharp/frames.js';
import { askCSharp, builtFile, CSHARP, RUNTIMES, runTool } from '../../bench/csharp/toolchain.js';
import { loadMap } from '../../maps/prepare.js';
import { encodeMesh, Terrain } from '../../maps/terrain.js';
import { conform } from '../../tooling/conform/conform.js';
import { SCENARIOS } from '../../tooling/conform/scenarios/index.js';
import { Scope } from '../../tooling/scope.js';
import { BUILD_MS, built } from './built.js';

const VECTORS = join(CSHARP, '../vectors');
const vectorsOf = (name: string) => JSON.parse(readFileSync(join(VECTORS, `${name}.json`), 'utf8'));
const { mesh } = loadMap(join(CSHARP, '../../examples/browser-game/maps/town.tmx'));
const [meshHex] = inHex([encodeMesh(mesh)]);

describe.each(RUNTIMES)('on %s, the C# SDK', { timeout: BUILD_MS }, (runtime) => {
  it('passes every scenario of the kit', async (context) => {
    const command = [await built(runtime, context), builtFile('Earshot.Tests'), 'driver'];
    const { scenarios } = await new Scope().within((scope) =>
      conform(scope, command, { only: undefined, seed: 1, patienceMs: 15_000 }),
    );
    expect(scenarios.filter(({ result }) => result !== 'passed')).toEqual([]);
    expect(scenarios).toHaveLength(SCENARIOS.length);
  });

  it('reads and writes the vectors', async (context) => {
    await built(runtime, context);
    const { passed, skipped, failures } = JSON.parse(
      await runTool(runtime, [builtFile('Earshot.Tests'), 'vectors', VECTORS]),
    );
    expect(failures).toEqual([]);
    expect(passed).toBeGreaterThan(250);
    // Those of hosts, pages and other engines, and the specs and claims that only those make.
    expect(skipped).toEqual([
      'watches spec',
      ...['Accept', 'Grant', 'Leaving', 'Players', 'Serve', 'Stamp', 'TransferTokens'].map(
        (kind) => `from-node ${kind}`,
      ),
      ...['Invite', 'ShortEvent', 'TransferTokensSet'].map((kind) => `from-broker ${kind}`),
      'records States',
      'worlds States',
    ]);
  });

  it('meets a damaged frame with an error of its own, and allocates little', async (context) => {
    await built(runtime, context);
    const { setup, moves } = crowdFrames(5, 3);
    const messages = [...vectorsOf('from-broker'), ...vectorsOf('worlds').filter(({ kind }) => kind === 'Event')];
    const ticks = vectorsOf('records').filter(({ kind }) => kind === 'Tick');
    const runs = [
      ...messages.map(({ hex }) => [...inHex(setup), hex]),
      ...Array(10)
        .fill(ticks)
        .flat()
        .map(({ frames }) => [...inHex(setup.slice(0, 3)), ...frames.map(({ hex }) => hex)]),
      ...Array(20).fill(inHex([...setup, ...moves])),
    ];
    const rounds = 10_000;
    const input = { seed: 1, rounds, runs, mesh: meshHex };
    const { endings, mostBytes } = await askCSharp<{ endings: object; mostBytes: number }>(
      runtime,
      'mutate',
      input,
      AbortSignal.timeout(60_000),
    );
    expect(Object.keys(endings).sort()).toEqual(['another error', 'malformed-frame', 'read']);
    expect(endings['malformed-frame']).toBeGreaterThan(rounds / 2);
    expect(mostBytes).toBeLessThan(1 << 20);
  });

  it('needs no thread with a socket of the game, changes nothing outside Poll, and collapses the moves of a pause', async (context) => {
    await built(runtime, context);
    const { setup, moves, sum } = crowdFrames(200, 1000);
    const report = await askCSharp<{ updates: number }>(
      runtime,
      'one-thread',
      { setup: inHex(setup), moves: inHex(moves) },
      AbortSignal.timeout(60_000),
    );
    expect(report).toMatchObject({ hasLeftThread: false, sent: [0, 1], held: [0, 200], sum, errors: 0 });
    expect(report.updates).toBeLessThan(70_000);
  });

  it("reads the benchmark's frames as the TypeScript SDK does", async (context) => {
    await built(runtime, context);
    const frames = crowdFrames(50, 200);
    const expected = { updates: 50 * (200 - WARM_TICKS), sum: frames.sum };
    expect(await decodeInTypeScript(frames)).toMatchObject(expected);
    expect((await decodeInCSharp(runtime, frames, 2))[1]).toMatchObject({ ...expected, allocatedBytes: 0 });
  });

  it('agrees with brokers on where one can stand and see, also on edges and corners', async (context) => {
    await built(runtime, context);
    const terrain = new Terrain(mesh);
    // On a grid of half cells, which reaches past the map.
    const coordinate = (i: number, axis: number) =>
      (((((i + 1) * [7919, 104_729, 1_299_709, 15_485_863][axis]) % 10_007) % (2 * (mesh.width / mesh.cellSize) + 4)) -
        2) *
      (mesh.cellSize / 2);
    const lines = Array.from({ length: 8000 }, (_, i) => [0, 1, 2, 3].map((axis) => coordinate(i, axis)));
    const answers = await askCSharp<boolean[][]>(runtime, 'map', { mesh: meshHex, lines });
    expect(answers.map(([isWalkable]) => isWalkable)).toEqual(lines.map(([x, y]) => terrain.walkable(x, y)));
    const open = [...lines.entries()].filter(
      ([, [x, y, toX, toY]]) => terrain.walkable(x, y) && terrain.walkable(toX, toY),
    );
    expect(
      open.filter(([at, [x, y, toX, toY]]) => answers[at][1] !== terrain.canSee({ x, y }, { x: toX, y: toY })),
    ).toEqual([]);
    expect(new Set(open.map(([at]) => answers[at][1]))).toEqual(new Set([true, false]));
  });
});
