// The suites of `bench peers`: which servers and loads each measures, and Earshot's targets in them.
import { findCapacity } from './capacity.js';
import type { Figures } from './clients.js';
import type { CostPerPlayer } from './growth.js';
import type { Matching } from './matching.js';
import { loadOf, NAMES, nameOf, type Results } from './results.js';
import type { Round } from './round.js';
import type { BenchEntry, ServerName } from './server-adapter.js';

export interface Target {
  readonly what: string;
  /** NaN if it was not measured. */
  readonly value: number;
  readonly bound: 'at most' | 'under' | 'at least';
  readonly limit: number;
  /** The target counts as met only if Earshot kept up, and showed no wrong view, in these entries. */
  readonly given: readonly BenchEntry[];
}

/** Some measurements, and what Earshot aims at in them. */
export interface Suite {
  readonly entries: readonly BenchEntry[];
  /** The servers that `more` starts. */
  readonly servers?: readonly ServerName[];
  more?(round: Round): Promise<void>;
  targets(results: Results): Target[];
}

const walk = (server: ServerName, players: number, more?: Partial<BenchEntry>): BenchEntry => ({
  server,
  load: 'walk',
  players,
  ...more,
});

const WORDS = { cpuPerMillion: 'CPU', bytesPerUpdate: 'bytes', memoryMB: 'memory' };

function ratio(
  results: Results,
  name: keyof typeof WORDS,
  ours: BenchEntry,
  other: BenchEntry,
  bound: Target['bound'],
  limit: number,
): Target {
  const what = `${loadOf(ours)}: ${WORDS[name]}, ${nameOf(ours)} / ${nameOf(other)}`;
  const given = [ours, other].filter(({ server }) => server === 'earshot');
  return { what, value: results.of(ours).median(name) / results.of(other).median(name), bound, limit, given };
}

function cpuAgainstPeers(results: Results, players: number): Target[] {
  const limits = [
    ['bare', 1.25],
    ['colyseus', 0.5],
    ['nengi', 0.6],
  ] as const;
  return limits.map(([peer, limit]) =>
    ratio(results, 'cpuPerMillion', walk('earshot', players), walk(peer, players), 'at most', limit),
  );
}

/** Earshot in other circumstances, against Earshot alone. Only those with a limit have a target. */
function variations(players: number, cases: readonly (readonly [Partial<BenchEntry>, limit?: number])[]): Suite {
  const plain = walk('earshot', players);
  return {
    entries: [plain, ...cases.map(([more]) => ({ ...plain, ...more }))],
    targets: (results) =>
      cases.flatMap(([more, limit]) =>
        limit ? ratio(results, 'cpuPerMillion', { ...plain, ...more }, plain, 'at most', limit) : [],
      ),
  };
}

function readingRatio(results: Results, ours: string, other: string, bound: Target['bound'], limit: number): Target {
  return { what: `${ours} / ${other}`, value: results.reading(ours) / results.reading(other), bound, limit, given: [] };
}

/** Notes a reading that is taken from a variation's heat and the plain one, unless either was discarded. */
async function compare(
  round: Round,
  players: number,
  more: Partial<BenchEntry>,
  name: string,
  read: (it: Figures, plain: Figures) => number,
): Promise<void> {
  if (!round.servers.includes('earshot')) return;
  const [plain, it] = [await round.heat(walk('earshot', players)), await round.heat(walk('earshot', players, more))];
  if (plain.clientsKeptUp && it.clientsKeptUp) round.results.note(name, read(it, plain));
}

const THINNINGS = ['A3', 'DynFilter'] as const;
const PEERS = ['colyseus', 'nengi'] as const;

/** Each is made for the number of players of the main load. */
export const SUITES = {
  walk: (players) => ({
    entries: (['bare', 'earshot', 'nengi', 'colyseus', 'nats'] as const).map((server) => walk(server, players)),
    targets(results) {
      const ours = walk('earshot', players);
      const value = results.of(ours).median('bytesPerUpdate');
      return [
        ...cpuAgainstPeers(results, players),
        { what: `${loadOf(ours)}: bytes per update`, value, bound: 'at most', limit: 4.5, given: [ours] },
        ...PEERS.map((peer) => ratio(results, 'bytesPerUpdate', ours, walk(peer, players), 'under', 0.5)),
      ];
    },
  }),

  double: (players) => ({
    entries: (['bare', 'earshot', 'nengi', 'colyseus'] as const).map((server) => walk(server, 2 * players)),
    targets: (results) => [
      ...cpuAgainstPeers(results, 2 * players),
      ...PEERS.map((peer) =>
        ratio(results, 'memoryMB', walk('earshot', 2 * players), walk(peer, 2 * players), 'under', 1),
      ),
    ],
  }),

  crowd(players) {
    const crowd = (server: ServerName): BenchEntry => ({ server, load: 'crowd', players: Math.ceil(players / 5) });
    const viewsOff = { ...crowd('colyseus'), hasViewsOff: true };
    return {
      entries: [crowd('bare'), crowd('earshot'), viewsOff, crowd('nengi'), crowd('colyseus')],
      targets: (results) => [ratio(results, 'cpuPerMillion', crowd('earshot'), viewsOff, 'under', 1)],
    };
  },

  props(players) {
    const [ours, other] = [walk('earshot', players, { hasProps: true }), walk('colyseus', players, { hasProps: true })];
    return {
      entries: [ours, other],
      targets: (results) =>
        (['cpuPerMillion', 'bytesPerUpdate'] as const).map((name) => ratio(results, name, ours, other, 'under', 1)),
    };
  },

  backbones: (players) =>
    variations(players, [[{ backbone: 'nats-server' }, 1.4], [{ backbone: 'mosquitto' }], [{ backbone: 'embedded' }]]),
  engines: (players) =>
    variations(
      players,
      (['area', 'tile', 'object'] as const).map((engine) => [{ engine }, 3] as const),
    ),
  resting: (players) => variations(players, [[{ resting: 100 * players }, 1.1]]),

  thinning: (players) => ({
    ...variations(
      players,
      THINNINGS.map((thinning) => [{ thinning }]),
    ),
    async more(round) {
      for (const thinning of THINNINGS) {
        await compare(
          round,
          players,
          { thinning },
          `CPU with ${thinning} / without`,
          (it, plain) => it.cores / plain.cores,
        );
      }
    },
  }),

  decoding: (players) => ({
    ...variations(players, [[{ decodesAll: true }]]),
    more: (round) =>
      compare(
        round,
        players,
        { decodesAll: true },
        "the SDK's decoding, CPU s per million updates",
        (it, plain) => it.clientCpuPerMillion - plain.clientCpuPerMillion,
      ),
  }),

  capacity(players) {
    const servers = ['earshot', 'colyseus'] as const;
    const name = (server: ServerName): string => `most players on a core, ${NAMES[server]}`;
    return {
      entries: [],
      servers,
      async more(round) {
        for (const server of servers.filter((each) => round.servers.includes(each))) {
          const start = round.results.reading(name(server)) || players;
          const found = await findCapacity(start, (count) => round.heat(walk(server, count), 1));
          round.results.note(name(server), found.players);
          round.results.note(`1 if the clients gave out first, ${NAMES[server]}`, Number(found.isLowerBound));
        }
      },
      targets: (results) => [readingRatio(results, name('earshot'), name('colyseus'), 'at least', 2)],
    };
  },

  matching(players) {
    const name = (count: number): string => `µs to match among ${count}`;
    return {
      entries: [],
      async more({ runner, results }) {
        for (const subscriptions of [players, 100 * players]) {
          const { microseconds, matches } = await runner.alone<Matching>({ kind: 'matching', subscriptions });
          results.note(name(subscriptions), microseconds);
          results.note(`matches among ${subscriptions}`, matches);
        }
      },
      targets: (results) => [readingRatio(results, name(100 * players), name(players), 'at most', 3)],
    };
  },

  growth(players) {
    const names = (count: number): string[] => ['µs', 'kB'].map((unit) => `${unit} per player of ${count}`);
    return {
      entries: [],
      async more({ runner, results }) {
        for (const count of [players, 10 * players]) {
          const growth = await runner.alone<CostPerPlayer>({ kind: 'growth', players: count });
          results.note(names(count)[0], growth.microsecondsPerStep);
          results.note(names(count)[1], growth.kilobytes);
          results.note(`updates per player of ${count}`, growth.updatesPerStep);
        }
      },
      targets: (results) =>
        names(10 * players).map((name, at) => readingRatio(results, name, names(players)[at], 'at most', 1.3)),
    };
  },
} satisfies Record<string, (players: number) => Suite>;
