// The three measurements of `bench store`. Each has new processes and an empty store.
import { connect } from '../../client-sdk/index.js';
import { STEP_MS } from '../../tooling/bots/load.js';
import type { Scope } from '../../tooling/scope.js';
import { rounded } from '../../tooling/table.js';
import { Durations } from '../loads/durations.js';
import { startProcessCluster } from '../processes/process-cluster.js';
import { type Remote, ServerProcess } from '../processes/server-process.js';
import { FIRST_GOLD, type Moving, type StoredGame } from './game.js';

export interface Loading {
  objects: number;
  loadMs: number;
  /** All were back, with their gold, when `host()` resolved. */
  isWhole: boolean;
}

export interface Trading {
  where: 'within a server' | 'across two';
  /** How many trades are under way at once. */
  atOnce: number;
  trades: number;
  /** Trades for which an object had to be brought from the other server. */
  across: number;
  perSecond: number;
  p50Ms: number | null;
  p99Ms: number | null;
  /** The gold was all there afterwards. */
  isWhole: boolean;
}

/** More than any one measurement takes. */
export const LIFETIME_MS = 900_000;
const TRADES_AT_ONCE = [1, 64];
/** Of a span of trading, before it. */
const WARM_UP_SHARE = 1 / 3;
/** 10,000 objects that move ten times a second are just at the default limit, past which a broker slows a node. */
const BROKER = { tickMs: STEP_MS, logLevel: 'error', limits: { maxMessagesPerSecond: 10_000_000 } } as const;

interface Games {
  readonly games: Remote<StoredGame>[];
  readonly url: string;
}

/** Each game server has a broker of its own. They are killed in the end, so that none spends time on handing over. */
async function startGames(scope: Scope, place: string, count: number): Promise<Games> {
  const { brokers } = await startProcessCluster(scope, count, BROKER, LIFETIME_MS);
  const servers = await Promise.all(
    brokers.map(({ url }) => ServerProcess.start(scope, { kind: 'stored-game', url, place }, LIFETIME_MS)),
  );
  scope.onClose(() => Promise.all([...servers, ...brokers].map(({ child }) => child.end('SIGKILL'))));
  return { games: servers.map((server) => server.remote<StoredGame>()), url: brokers[0].url };
}

export async function measureMoving(
  scope: Scope,
  place: string,
  objects: number,
  persist: boolean,
  durationMs: number,
): Promise<Moving> {
  const [game] = (await startGames(scope, place, 1)).games;
  await game.host();
  await game.spawn('chest ', objects, persist);
  return game.move(durationMs);
}

/** One game server stores the objects and closes. Then a new one, on a new broker, loads them. */
export async function measureLoading(scope: Scope, place: string, objects: number): Promise<Loading> {
  await scope.within(async (inner) => {
    const [game] = (await startGames(inner, place, 1)).games;
    await game.host();
    await game.spawn('chest ', objects, true);
    await game.close();
  });
  const [game] = (await startGames(scope, place, 1)).games;
  const loadMs = Math.round(await game.host());
  const found = await game.census();
  return { objects, loadMs, isWhole: found.objects === objects && found.gold === objects * FIRST_GOLD };
}

/**
 * Each trader has three objects: a payer on each server, and a payee. Within a server, one payer pays again and again.
 * Across two, the payers take turns, so the payee is always on the other server.
 */
export async function measureTrading(scope: Scope, place: string, durationMs: number): Promise<Trading[]> {
  const { games, url } = await startGames(scope, place, 2);
  const most = Math.max(...TRADES_AT_ONCE);
  await Promise.all(games.map((game) => game.host()));
  await Promise.all(games.map((game) => game.meet(games.length)));
  for (const [side, game] of games.entries()) await game.spawn(`payer ${side} `, most, true);
  await games[0].spawn('payee ', most, true);
  const world = await scope.step('a player to join', (await scope.open(connect(url))).join('main'));
  const sides = Array.from({ length: most }, () => 0);

  async function trade(where: Trading['where'], atOnce: number, spanMs: number): Promise<Trading> {
    const [latencies, startMs] = [new Durations(), performance.now()];
    let [trades, across] = [0, 0];
    const trader = async (_: unknown, at: number): Promise<void> => {
      for (let askedMs = startMs; askedMs < startMs + spanMs; askedMs = performance.now()) {
        if (where === 'across two') sides[at] = 1 - sides[at];
        if (await world.call(`payer ${sides[at]} ${at}`, 'pay', `payee ${at}`)) across++;
        latencies.record(performance.now() - askedMs);
        trades++;
      }
    };
    await scope.wait(Promise.all(Array.from({ length: atOnce }, trader)));
    const perSecond = Math.round((1000 * trades) / (performance.now() - startMs));
    const [p50Ms, p99Ms] = [50, 99].map((percentile) => rounded(latencies.percentileMs(percentile), 1));
    const [first, second] = await Promise.all(games.map((game) => game.census()));
    return {
      where,
      atOnce,
      trades,
      across,
      perSecond,
      p50Ms,
      p99Ms,
      isWhole: first.gold + second.gold === 3 * most * FIRST_GOLD,
    };
  }

  const results: Trading[] = [];
  for (const where of ['within a server', 'across two'] as const) {
    await trade(where, most, WARM_UP_SHARE * durationMs);
    for (const atOnce of TRADES_AT_ONCE) results.push(await trade(where, atOnce, durationMs));
  }
  return results;
}
