// The suites of `bench peers`: which servers and loads each measures, and Earshot's targets in them.
import { decodingSuite, tracesSuite } from './build-suites.js';
import { findCapacity } from './capacity.js';
import { CommonLoad } from './common-load.js';
import { heatSeconds } from './duration.js';
import { enginesSuite } from './engines-suite.js';
import type { CostPerPlayer } from './growth.js';
import type { Matching } from './matching.js';
import { loadOf, NAMES } from './results.js';
import type { BenchEntry, ServerName } from './server-adapter.js';
import type { Suite, SuiteOptions } from './suite.js';
import { ratio, readingRatio } from './targets.js';

const walk = (server: ServerName, players: number, more?: Partial<BenchEntry>): BenchEntry => ({
  server,
  load: 'walk',
  players,
  ...more,
});

/** Earshot in other circumstances, against Earshot alone. Only those with a limit have a target. */
function variations(
  players: number,
  cases: readonly (readonly [Partial<BenchEntry>, limit?: number])[],
  cost: 'cpuPerMillion' | 'cores' = 'cpuPerMillion',
): Suite {
  const plain = walk('earshot', players);
  return {
    entries: [plain, ...cases.map(([more]) => ({ ...plain, ...more }))],
    targets: (results) =>
      cases.flatMap(([more, limit]) =>
        limit ? ratio(results, cost, { ...plain, ...more }, plain, 'at most', limit) : [],
      ),
  };
}

const PEERS = ['colyseus', 'nengi'] as const;
/** The heats that a search for a server's capacity takes, as a rule. */
const SEARCH_HEATS = 3;

export const SUITES = {
  walk({ players, baseline }) {
    const ours = walk('earshot', players);
    const baselines = baseline === undefined ? [] : [{ ...ours, baseline }];
    const commonLoads = [...PEERS, 'nats' as const].map((peer) => new CommonLoad([walk(peer, players), ours]));
    const others = (['nengi', 'colyseus', 'nats'] as const).map((server) => walk(server, players));
    return {
      entries: [walk('bare', players), ours, ...baselines, ...others],
      commonLoads,
      targets(results) {
        const value = results.of(ours).median('bytesPerUpdate');
        const pairs = commonLoads.map(({ entries }) => entries);
        return [
          ratio(results, 'cpuPerMillion', ours, walk('bare', players), 'at most', 1.1),
          ...pairs.map(([peer, own]) =>
            ratio(results, 'cpuPerMillion', own, peer, 'at most', peer.server === 'nats' ? 1 : 0.5),
          ),
          { what: `${loadOf(ours)}: bytes per update`, value, bound: 'at most', limit: 2, given: [ours] },
          ...pairs.map(([peer, own]) => ratio(results, 'bytesPerUpdate', own, peer, 'under', 0.5)),
          ...baselines.flatMap((other) =>
            (['cpuPerMillion', 'bytesPerUpdate'] as const).map((name) =>
              ratio(results, name, ours, other, 'at most', 1),
            ),
          ),
        ];
      },
    };
  },

  double({ players }) {
    const at = (server: ServerName): BenchEntry => walk(server, 2 * players);
    return {
      entries: (['bare', 'earshot', 'nengi', 'colyseus'] as const).map(at),
      targets: (results) => [
        ratio(results, 'cpuPerMillion', at('earshot'), at('bare'), 'at most', 1.2),
        ...PEERS.map((peer) => ratio(results, 'cpuPerMillion', at('earshot'), at(peer), 'at most', 0.5)),
        ...PEERS.map((peer) => ratio(results, 'memoryMB', at('earshot'), at(peer), 'under', 1)),
      ],
    };
  },

  crowd({ players }) {
    const crowd = (server: ServerName): BenchEntry => ({ server, load: 'crowd', players: Math.ceil(players / 5) });
    const viewsOff = { ...crowd('colyseus'), hasViewsOff: true };
    return {
      entries: [crowd('bare'), crowd('earshot'), viewsOff, crowd('nengi'), crowd('colyseus')],
      targets: (results) => [ratio(results, 'cpuPerMillion', crowd('earshot'), viewsOff, 'under', 1)],
    };
  },

  props({ players }) {
    const entries = (['colyseus', 'earshot'] as const).map((server) => walk(server, players, { hasProps: true }));
    const load = new CommonLoad(entries);
    return {
      entries,
      commonLoads: [load],
      targets(results) {
        const [other, ours] = load.entries;
        return (['cpuPerMillion', 'bytesPerUpdate'] as const).map((name) =>
          ratio(results, name, ours, other, 'under', 1),
        );
      },
    };
  },

  backbones: ({ players }) =>
    variations(players, [[{ backbone: 'nats-server' }, 1.4], [{ backbone: 'mosquitto' }], [{ backbone: 'embedded' }]]),

  engines: enginesSuite,

  resting: ({ players }) => variations(players, [[{ resting: 100 * players }, 1.1]]),

  // Per second, since thinning sends fewer updates by design.
  thinning: ({ players }) =>
    variations(
      players,
      [
        [{ thinning: 'A3' }, 1],
        [{ thinning: 'DynFilter' }, 1.1],
      ],
      'cores',
    ),

  decoding: decodingSuite,
  traces: tracesSuite,

  capacity(options) {
    const { players, rounds } = options;
    const servers = (['earshot', 'colyseus'] as const).filter((server) => options.servers.includes(server));
    const name = (server: ServerName): string => `most players on a core, ${NAMES[server]}`;
    const roundSeconds = servers.reduce((sum, server) => sum + heatSeconds(walk(server, players), options), 0);
    return {
      entries: [],
      more: {
        servers,
        seconds: rounds * SEARCH_HEATS * roundSeconds,
        async run(round) {
          for (const server of servers) {
            const start = round.results.reading(name(server)) || players;
            const found = await findCapacity(start, (count) => round.heat(walk(server, count), 1));
            round.results.note(name(server), found.players);
            round.results.note(`1 if the clients gave out first, ${NAMES[server]}`, Number(found.isLowerBound));
          }
        },
      },
      targets: (results) => [readingRatio(results, name('earshot'), name('colyseus'), 'at least', 2)],
    };
  },

  matching({ players, rounds }) {
    const name = (count: number): string => `µs to match among ${count}`;
    return {
      entries: [],
      more: {
        seconds: rounds * (2 + players / 1000),
        async run({ runner, results }) {
          for (const subscriptions of [players, 100 * players]) {
            const { microseconds, matches } = await runner.alone<Matching>({ kind: 'matching', subscriptions });
            results.note(name(subscriptions), microseconds);
            results.note(`matches among ${subscriptions}`, matches);
          }
        },
      },
      targets: (results) => [readingRatio(results, name(100 * players), name(players), 'at most', 3)],
    };
  },

  growth({ players, rounds }) {
    const names = (count: number): string[] => ['µs', 'kB'].map((unit) => `${unit} per player of ${count}`);
    return {
      entries: [],
      more: {
        seconds: rounds * (1 + players / 80),
        async run({ runner, results }) {
          for (const count of [players, 10 * players]) {
            const growth = await runner.alone<CostPerPlayer>({ kind: 'growth', players: count });
            results.note(names(count)[0], growth.microsecondsPerStep);
            results.note(names(count)[1], growth.kilobytes);
            results.note(`updates per player of ${count}`, growth.updatesPerStep);
          }
        },
      },
      targets: (results) =>
        names(10 * players).map((name, at) => readingRatio(results, name, names(players)[at], 'at most', 1.3)),
    };
  },
} satisfies Record<string, (options: SuiteOptions) => Suite>;
