// The papers' three engines against `cached`, counting the SDKs as well as the broker. Sockets cost every engine about the
// same, and so bring the ratios nearer to 1; on virtual time there is only the engines' own work. Both are measured.
import { CommonLoad } from './common-load.js';
import type { BenchEntry } from './server-adapter.js';
import type { Suite, SuiteOptions } from './suite.js';
import { ratio, readingRatio } from './targets.js';

const LIMITS = [
  ['area', 3],
  ['tile', 3],
  ['object', 1.8],
] as const;

export function enginesSuite({ players: mainPlayers, rounds, warmup, seconds }: SuiteOptions): Suite {
  // Every client is the whole SDK, and they all share a core, which fills long before the broker's does.
  const players = Math.ceil(mainPlayers / 5);
  const plain: BenchEntry = { server: 'earshot', load: 'walk', players };
  const load = new CommonLoad([...LIMITS.map(([engine]) => ({ ...plain, engine })), { ...plain, decodesAll: true }]);
  const nameOf = (engine: string): string => `CPU s per million updates, ${engine}, walk ${players} on virtual time`;
  return {
    entries: [],
    commonLoads: [load],
    more: {
      seconds: rounds * (4 + (players / 1000) * (20 + 5 * (warmup + seconds))),
      async run({ runner, results }) {
        for (const engine of ['cached', ...LIMITS.map(([name]) => name)] as const) {
          const cost = await runner.alone<number>({ kind: 'walk', walk: { players, warmup, seconds, engine } });
          results.note(nameOf(engine), cost);
        }
      },
    },
    targets(results) {
      const { entries } = load;
      const cached = entries[LIMITS.length];
      return [
        ...LIMITS.map(([, limit], at) => ratio(results, 'totalCpuPerMillion', entries[at], cached, 'at most', limit)),
        ...LIMITS.map(([engine, limit]) => ({
          ...readingRatio(results, nameOf(engine), nameOf('cached'), 'at most', limit),
          what: `walk ${players} on virtual time: CPU of broker and SDKs, ${engine} / cached`,
        })),
      ];
    },
  };
}
