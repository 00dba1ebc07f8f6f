// What a seed picks before its game begins.
import { STRATEGY_NAMES } from '../../broker/overlay/drtree/strategies.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { diceFrom } from '../../testing/conformance/dice.js';
import { FLOOR_PLAN, polygonsOfRows } from '../../testing/conformance/floor-plan.js';
import type { Arena } from '../../testing/conformance/model.js';
import { SightModel } from '../../testing/conformance/sight-model.js';
import type { SimOptions } from '../../testing/index.js';
import { playerGrants } from './grants.js';

export const TICK_MS = 50;
export const SECRET = 'the secret of the simulation of everything';
const HALF_SIDE = FLOOR_PLAN.length / 2;
const DYNFILTER = { quotaBytes: 5000, periodMs: 2000, unitMs: 200, cellSize: 8, layers: 3 };

export type Setup = ReturnType<typeof setupOf>;

export function setupOf(seed: number) {
  const dice = diceFrom(seed ^ 0x5e70b);
  const graceMs = dice.of([2000, 2000, 2000, 2000, 2000, 2000, 3000, 5000]);
  const greed = diceFrom(seed ^ 0x94eed).chance(0.15);
  return {
    seed,
    // Four and five share no factor, so twenty seeds in a row have each engine on each routing.
    engine: ENGINE_NAMES[seed % ENGINE_NAMES.length],
    routing: (['mesh', ...STRATEGY_NAMES] as const)[seed % (1 + STRATEGY_NAMES.length)],
    brokers: dice.of([2, 3, 3, 3, 4]),
    graceMs,
    // No storm outlasts the usual one.
    partitionGraceMs: dice.chance(0.15) ? graceMs / 2 : 3 * graceMs,
    mostDelayMs: dice.of([3, 10, 10, 30]),
    loss: dice.of([0, 0, 0, 0.02, 0.05]),
    failover: dice.chance(0.8),
    placement: dice.of(['static', 'static', 'region', 'balanced'] as const),
    thinning: dice.of(['none', 'none', 'rates', 'dynfilter'] as const),
    walls: dice.chance(0.2),
    // Only tokens tell a game server from a player, whose share is small.
    auth: dice.chance(0.15) || greed,
    hosts: dice.of([2, 2, 3]),
    players: dice.of([3, 4]),
    avatarIds: dice.of(['by node', 'made up'] as const),
    avatarsSurvive: dice.chance(0.75),
    asyncJoin: dice.chance(0.3),
    retryShare: dice.of([0, 0.5, 1]),
    // Calls by id are judged only after a long calm, which chance hardly ever gives.
    faultsPerSecond: dice.of([0.5, 1, 2]) * Number(seed % 39 !== 0),
    flood: diceFrom(seed ^ 0xf100e).chance(0.2),
    slowLinks: diceFrom(seed ^ 0x510e).chance(0.3),
    greed,
    steering: diceFrom(seed ^ 0x57ee4).chance(0.25) ? ('region' as const) : ('off' as const),
  };
}

export function simOptionsOf(setup: Setup): SimOptions {
  const { seed, brokers, graceMs, loss, failover, engine, placement, routing } = setup;
  return {
    ...{ seed, brokers, graceMs, loss, failover, tickMs: TICK_MS, delayMs: [1, setup.mostDelayMs], logLevel: 'silent' },
    partitionGraceMs: setup.partitionGraceMs,
    steering: setup.steering,
    routing: routing === 'mesh' ? { kind: routing } : { kind: 'drtree', strategy: routing, maxChildren: 3 },
    world: { engine, placement, ...(setup.walls && { map: polygonsOfRows(FLOOR_PLAN), maxTileSize: 6 }) },
    limits: {
      ...(setup.flood && { eventWindowBytes: 1 << 20 }),
      // The game is small, so only a low bound has its players thinned often.
      ...(setup.slowLinks && { maxLagMs: 60 }),
      ...(setup.greed && sharesOf(setup)),
    },
    ...(setup.thinning === 'dynfilter' && { dynfilter: DYNFILTER }),
    ...(setup.auth && { auth: { secrets: [SECRET], guests: playerGrants(false) } }),
  };
}

/** A share that a few dozen views use up. The long burst pays for an ordinary player's requests, most of all for tiles. */
function sharesOf({ engine }: Setup): SimOptions['limits'] {
  const burstMs = engine === 'tile' ? 900_000 : 30_000;
  return { maxTickShare: 0.0007, burstMs, servers: { maxTickShare: Number.POSITIVE_INFINITY } };
}

export function arenaOf({ walls }: Setup): Arena {
  if (!walls) return { x: 0, y: 0, side: 20 };
  return { x: HALF_SIDE, y: HALF_SIDE, side: HALF_SIDE, sight: SightModel.fromRows(FLOOR_PLAN) };
}
