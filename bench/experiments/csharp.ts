// `earshot bench csharp`: what an update costs the C# SDK, beside the TypeScript SDK on the same frames.

import { parameter, whole } from '../../tooling/parameters.js';
import { table } from '../../tooling/table.js';
import { decodeInCSharp, decodeInTypeScript, type Round, WARM_TICKS } from '../csharp/decode.js';
import { crowdFrames } from '../csharp/frames.js';
import { buildCSharp, RUNTIMES } from '../csharp/toolchain.js';
import { median } from '../loads/median.js';
import { findProgram } from '../processes/programs.js';
import type { Experiment } from './experiment.js';

export interface CSharpValues {
  objects: number;
  ticks: number;
  rounds: number;
}

/** Measured: the build, and one update in all SDKs together. */
const [BUILD_SECONDS, SECONDS_PER_UPDATE] = [10, 3e-7];

export const csharp: Experiment<CSharpValues> = {
  summary:
    'the CPU and memory that an update costs the C# SDK, beside the TypeScript one; it needs a clone, and dotnet',
  terms: { update: "one object's move, from the socket's frame to the view's listener" },
  examples: ['--objects 100 --ticks 50000'],
  parameters: {
    objects: parameter('n', 'how many objects are in view, all of which move in every tick', whole(1, 10_000), 500),
    ticks: parameter('n', 'how many ticks a round has', whole(100, 100_000), 20_000),
    rounds: parameter('n', 'how many rounds each SDK runs, after one that warms its compiler', whole(1, 100), 5),
  },

  estimateSeconds: ({ objects, ticks, rounds }) => BUILD_SECONDS + SECONDS_PER_UPDATE * objects * ticks * (rounds + 2),

  async run({ objects, ticks, rounds }, scope, progress) {
    const stopping = new AbortController();
    scope.onClose(() => stopping.abort());
    progress('building', 0, 3);
    await scope.wait(buildCSharp(stopping.signal));
    const frames = crowdFrames(objects, WARM_TICKS + ticks);
    const measured = new Map<string, Round[]>([['TypeScript', []]]);
    for (let round = 0; round <= rounds; round++)
      measured.get('TypeScript')?.push(await scope.wait(decodeInTypeScript(frames)));
    for (const runtime of RUNTIMES.filter(findProgram)) {
      progress(runtime, measured.size, 3);
      measured.set(`C# on ${runtime}`, await scope.wait(decodeInCSharp(runtime, frames, rounds + 1, stopping.signal)));
    }
    const costs = Array.from(measured, ([sdk, [, ...counted]]) => ({
      sdk,
      nsPerUpdate: Math.round((1e7 * median(counted.map(({ cpuMs }) => cpuMs))) / (objects * ticks)) / 10,
      allocatedBytes:
        counted[0].allocatedBytes === undefined
          ? undefined
          : Math.max(...counted.map((each) => each.allocatedBytes ?? 0)),
    }));
    const results = costs.map((each) => ({
      ...each,
      ratio: Math.round((100 * each.nsPerUpdate) / costs[0].nsPerUpdate) / 100,
    }));
    const isRight = ({ updates, sum }: Round): boolean => updates === objects * ticks && sum === frames.sum;
    return {
      ok: [...measured.values()].flat().every(isRight) && results.every(({ allocatedBytes }) => !allocatedBytes),
      report: { objects, ticks, rounds, results },
      text: table([
        ['SDK', 'CPU ns per update', 'times TypeScript', 'bytes allocated in a round'],
        ...results.map((each) => [each.sdk, each.nsPerUpdate, each.ratio, each.allocatedBytes ?? '']),
      ]),
      charts: [
        {
          kind: 'bars',
          title: 'CPU per update',
          unit: 'ns',
          series: [{ name: 'CPU', points: results.map(({ sdk, nsPerUpdate }) => [sdk, nsPerUpdate]) }],
        },
      ],
    };
  },
};
