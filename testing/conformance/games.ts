// The trials that `checkEngine` runs for each seed. The simplest comes first, since its failures are the easiest to read.
import type { EngineDefinition } from '../../engines/definition.js';
import type { SimOptions } from '../sim.js';
import { FLOOR_PLAN, polygonsOfRows } from './floor-plan.js';
import { SightModel } from './sight-model.js';
import { simTestbed } from './testbed.js';
import { runTrial, type TrialFailure, type TrialPlan } from './trial.js';

export interface CheckedGame {
  /** Completes "the engine broke a promise ...". */
  readonly name: string;
  readonly cluster: SimOptions & { readonly brokers: number };
  readonly plan: Pick<TrialPlan, 'faults' | 'settleMs' | 'arena' | 'isThinned' | 'lacksMargins' | 'hasTransfers'>;
}

const TICK_MS = 50;
const GRACE_MS = 4000;
const HALF_SIDE = FLOOR_PLAN.length / 2;
const FAILOVER = { brokers: 3, delayMs: [1, 20], failover: true } as const;

export const GAMES: readonly CheckedGame[] = [
  { name: 'on one broker', cluster: { brokers: 1 }, plan: { faults: 'none', settleMs: 10 * TICK_MS } },
  {
    name: 'among walls, through short faults',
    cluster: { brokers: 2, delayMs: [1, 10], world: { map: polygonsOfRows(FLOOR_PLAN), maxTileSize: 6 } },
    plan: {
      faults: 'short',
      settleMs: 10 * TICK_MS,
      arena: { x: HALF_SIDE, y: HALF_SIDE, side: HALF_SIDE, sight: SightModel.fromRows(FLOOR_PLAN) },
    },
  },
  {
    name: 'with rates, budgets and DynFilter',
    cluster: {
      brokers: 2,
      delayMs: [1, 10],
      dynfilter: { quotaBytes: 5000, periodMs: 2000, unitMs: 200, cellSize: 8, layers: 3 },
    },
    // With both `maxItems` and a margin, a broker may give a place to an object in the margin that the node does not show.
    // An engine that leaves the count to the broker could not help that, so the two are tried apart.
    plan: { faults: 'none', settleMs: 9000, isThinned: true, lacksMargins: true },
  },
  {
    name: 'while hosts transfer objects and brokers drain',
    cluster: FAILOVER,
    plan: { faults: 'drains', settleMs: 1000, hasTransfers: true },
  },
  { name: 'while brokers die, freeze and join', cluster: FAILOVER, plan: { faults: 'brokers', settleMs: 1000 } },
  {
    name: 'through every fault at once, over a backbone that loses packets',
    cluster: { ...FAILOVER, loss: 0.05 },
    plan: { faults: 'everything', settleMs: 8000 },
  },
];

/** Resolves with the game's failure, if it has one. It rejects only if no cluster can be started on the engine. */
export async function playGame(
  engine: EngineDefinition,
  { cluster, plan }: CheckedGame,
  seed: number,
): Promise<TrialFailure | undefined> {
  const world = { ...cluster.world, engine };
  const testbed = simTestbed({ ...cluster, seed, tickMs: TICK_MS, graceMs: GRACE_MS, logLevel: 'silent', world }, [
    engine,
  ]);
  const length = { players: 6, rounds: 3, steps: 20, stepMs: 30 };
  const checks = { hasBroadcasts: true, hasProbes: true, allowsGaps: true };
  const common = { seed, brokers: cluster.brokers, graceMs: GRACE_MS, ...checks };
  return runTrial(testbed, { ...common, ...length, ...plan }).then(
    () => undefined,
    (failure: TrialFailure) => failure,
  );
}
