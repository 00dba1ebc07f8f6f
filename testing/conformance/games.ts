// The games that `checkEngine` plays for each seed: random trials, and then scripted scenarios for what those cannot tell.
import type { EngineDefinition } from '../../engines/definition.js';
import type { SimOptions } from '../sim.js';
import { FLOOR_PLAN, polygonsOfRows } from './floor-plan.js';
import { Journal } from './journal.js';
import { ORDER_SCENARIOS } from './order-scenarios.js';
import { OWNERSHIP_SCENARIOS } from './ownership-scenarios.js';
import { GRACE_MS, type Scenario, Scene, TICK_MS } from './scene.js';
import { SightModel } from './sight-model.js';
import { simTestbed, type TrialTestbed } from './testbed.js';
import { runTrial, type TrialCounts, TrialFailure, type TrialPlan } from './trial.js';
import { VIEW_SCENARIOS } from './view-scenarios.js';

export interface CheckedGame {
  /** Completes "the engine broke a promise ...". */
  readonly name: string;
  /** Resolves with the game's failure, if it has one. It throws only if no cluster can be started on the engine. */
  play(engine: EngineDefinition, seed: number): Promise<TrialFailure | undefined>;
}

interface RandomGameSettings {
  readonly name: string;
  readonly cluster: SimOptions & { readonly brokers: number };
  readonly plan: Pick<TrialPlan, 'faults' | 'settleMs' | 'arena' | 'isThinned' | 'hasTransfers'>;
}

const HALF_SIDE = FLOOR_PLAN.length / 2;
const FAILOVER = { brokers: 3, delayMs: [1, 20], failover: true } as const;

/** The simplest comes first, since its failures are the easiest to read. */
const RANDOM_GAMES: readonly RandomGameSettings[] = [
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
    plan: { faults: 'none', settleMs: 9000, isThinned: true },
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

function testbedFor(engine: EngineDefinition, cluster: SimOptions, seed: number): Required<TrialTestbed> {
  const world = { ...cluster.world, engine };
  return simTestbed({ ...cluster, seed, tickMs: TICK_MS, graceMs: GRACE_MS, logLevel: 'silent', world }, [engine]);
}

/** A trial forgives each transfer that is refused and each send that is lost, so it might pass with none left to judge. */
function failureIfIdle({ transfers, calls }: TrialCounts, seed: number): TrialFailure | undefined {
  if (transfers !== 0 && calls !== 0) return undefined;
  const [rule, what] =
    transfers === 0
      ? ['a transfer to a host succeeds', 'no transfer succeeded in the whole game']
      : ['a send reaches the master', 'no send arrived in the whole game'];
  return new TrialFailure(seed, { rule, what }, [what]);
}

function randomGame({ name, cluster, plan }: RandomGameSettings): CheckedGame {
  const length = { players: 6, rounds: 3, steps: 20, stepMs: 30 };
  const checks = { hasBroadcasts: true, hasProbes: true, allowsGaps: true };
  const common = { brokers: cluster.brokers, graceMs: GRACE_MS, ...length, ...checks };
  return {
    name,
    play: (engine, seed) =>
      runTrial(testbedFor(engine, cluster, seed), { seed, ...common, ...plan }).then(
        (counts) => failureIfIdle(counts, seed),
        (failure: TrialFailure) => failure,
      ),
  };
}

function scriptedGame(scenario: Scenario): CheckedGame {
  return {
    name: scenario.name,
    async play(engine, seed) {
      const testbed = testbedFor(engine, { brokers: 2, delayMs: [1, 10] }, seed);
      const journal = new Journal(() => testbed.sim.now);
      const scene = new Scene(testbed, journal, seed, scenario.breach);
      try {
        await scenario.play(scene, await scene.gatherCast());
        await testbed.close();
        return undefined;
      } catch (cause) {
        if (cause instanceof TrialFailure) return cause;
        const violation = { what: `this was thrown: ${cause}`, cause };
        return new TrialFailure(seed, violation, journal.storyOf(violation));
      }
    },
  };
}

export const SCRIPTED_GAMES = [...VIEW_SCENARIOS, ...OWNERSHIP_SCENARIOS, ...ORDER_SCENARIOS].map(scriptedGame);
export const GAMES = [...RANDOM_GAMES.map(randomGame), ...SCRIPTED_GAMES];
