// A trial is one seeded random game, held to the five promises of `docs/architecture.md`. It is played in rounds: the
// players act and faults strike, then all stands still, and every view is compared with the model.
import { type Dice, diceFrom } from './dice.js';
import { FAULT_MIXES, type FaultMixName, injectFault } from './faults.js';
import { Journal, type Violation } from './journal.js';
import { type Arena, TrueWorld } from './model.js';
import { RandomPlayer, type TrialFeatures } from './player.js';
import { haloDifferences, leftovers, probeBroadcast, probeCall, probeReady } from './probes.js';
import { joinInTime, type TrialTestbed } from './testbed.js';

export interface TrialPlan extends TrialFeatures {
  readonly seed: number;
  readonly arena?: Arena;
  readonly brokers: number;
  readonly players: number;
  readonly rounds: number;
  /** Of each round. */
  readonly steps: number;
  /** The mean time between two steps. */
  readonly stepMs: number;
  readonly graceMs: number;
  /** The time after movement stops within which every view must be right, if nothing failed in that round. */
  readonly settleMs: number;
  readonly faults: FaultMixName;
  /** Each round ends with the checks of `probes.ts`. */
  readonly hasProbes?: boolean;
  /** A `gap` is no failure, whatever the faults. Short ones in a row can add up to one, and no engine is to blame. */
  readonly allowsGaps?: boolean;
}

/** How much a trial has judged, which shows that it did not pass for lack of anything to judge. */
export interface TrialCounts {
  readonly pairsInView: number;
  /** Only among walls. */
  readonly pairsHidden?: number;
  readonly events: number;
  readonly calls: number;
  /** Only with `hasTransfers`. */
  readonly transfers?: number;
}

/** The first thing that went wrong in a trial. The message is for this repository's tests; `checkEngine` writes its own. */
export class TrialFailure extends Error {
  readonly violation: Violation;
  readonly story: readonly string[];

  constructor(seed: number, violation: Violation, story: readonly string[]) {
    super([`the trial of seed ${seed} failed (SEED=${seed} replays it):`, ...story].join('\n'), {
      cause: violation.cause,
    });
    this.violation = violation;
    this.story = story;
  }
}

const HALO = 8;
const FAULTS_PER_STEP = 0.08;
/** A new subscription waits this long for the other brokers, and then goes ahead without them. */
const PEER_PATIENCE_MS = 1000;

class TrialRun {
  readonly #testbed: TrialTestbed;
  readonly #plan: TrialPlan;
  readonly #dice: Dice;
  readonly #model: TrueWorld;
  readonly #journal: Journal;
  readonly #players: RandomPlayer[] = [];

  constructor(testbed: TrialTestbed, plan: TrialPlan) {
    const startMs = performance.now();
    this.#testbed = testbed;
    this.#plan = plan;
    this.#dice = diceFrom(plan.seed);
    this.#model = new TrueWorld(plan.arena);
    this.#journal = new Journal(() => testbed.sim?.now ?? performance.now() - startMs);
  }

  async run(): Promise<TrialCounts> {
    try {
      await this.#runRounds();
    } catch (cause) {
      if (cause instanceof TrialFailure) throw cause;
      this.#journal.report({ what: `this was thrown: ${cause}`, cause });
      this.#refuseCaught();
    }
    return this.#counts();
  }

  async #runRounds(): Promise<void> {
    await this.#join();
    for (let round = 0; round < this.#plan.rounds; round++) {
      const healMs = await this.#play(round > 0 && this.#plan.faults !== 'none');
      await this.#judgeAtRest(healMs);
      if (this.#plan.hasProbes) await this.#probe();
    }
    if (FAULT_MIXES[this.#plan.faults].isLossless && !this.#plan.allowsGaps) {
      const told = this.#living.filter(({ gaps }) => gaps > 0);
      this.#refuse(told.map(({ name }) => ({ promise: 4, what: `${name} heard gap, though no fault excuses one` })));
    }
    await this.#leave();
  }

  get #living(): RandomPlayer[] {
    return this.#players.filter(({ isAlive }) => isAlive);
  }

  async #join(): Promise<void> {
    const [plan, players, { sim }] = [this.#plan, this.#players, this.#testbed];
    const rules = { ...plan, isSeamless: FAULT_MIXES[plan.faults].isSeamless };
    for (let i = 0; i < plan.players; i++) {
      const node = await this.#testbed.connect(i % plan.brokers);
      const world = await joinInTime(node);
      players.push(new RandomPlayer(`player ${i}`, node, world, this.#model, this.#journal, this.#dice, rules));
    }
    if (plan.hasTransfers) await Promise.all(players.map(({ world }) => world.host({ halo: HALO })));
    const subscribedAtMs = sim?.now ?? 0;
    await Promise.all(players.map((player) => player.subscribe()));
    // A subscription that gave up waiting for a peer is owed a gap, which must not excuse what happens in the game.
    if (sim && sim.now - subscribedAtMs >= PEER_PATIENCE_MS) {
      await sim.settle();
      for (const player of players) player.gaps = 0;
    }
  }

  /** Returns for how many milliseconds the effects of the round's faults may last. */
  async #play(hasFaults: boolean): Promise<number> {
    const [testbed, plan, dice] = [this.#testbed, this.#plan, this.#dice];
    let healMs = 0;
    for (let step = 0; step < plan.steps; step++) {
      for (const player of this.#living) player.act(this.#players);
      await testbed.wait(1 + dice.below(2 * plan.stepMs));
      if (hasFaults && dice.chance(FAULTS_PER_STEP)) {
        healMs = Math.max(healMs, await injectFault(testbed, this.#players, dice, this.#journal, plan));
      }
    }
    return healMs;
  }

  async #judgeAtRest(healMs: number): Promise<void> {
    const living = this.#living;
    const isDead = (nodeId: string): boolean => !living.some(({ node }) => node.id === nodeId);
    await this.#testbed.wait(healMs + this.#plan.settleMs);
    const wrong = await this.#eventually(() => [
      ...living.flatMap(({ checkers }) => checkers.flatMap((checker) => checker.differences())),
      ...living.flatMap(({ events, gaps }) => (gaps > 0 ? [] : events.missing(isDead))),
      ...living.flatMap((player) =>
        this.#plan.hasTransfers ? haloDifferences(player, player.objects.all, HALO, this.#model) : [],
      ),
    ]);
    // What was caught in the act came first, and is nearer to the cause.
    this.#refuseCaught();
    this.#refuse(wrong);
    if (!this.#testbed.sim) return;
    for (const { checkers } of this.#players) for (const checker of checkers) checker.arePropsChanging = false;
  }

  /** Calls come last, since they change objects. */
  async #probe(): Promise<void> {
    const living = this.#living;
    const probes = [
      (player: RandomPlayer) => probeBroadcast(player, living, this.#model, this.#dice),
      probeReady,
      (player: RandomPlayer) => probeCall(player, this.#journal),
    ];
    for (const probe of probes) {
      const outcomes = living.map((player) => probe(player));
      await this.#judgeAtRest(0);
      this.#refuse(outcomes.flatMap((outcome) => outcome()));
    }
  }

  async #leave(): Promise<void> {
    const testbed = this.#testbed;
    await Promise.all(this.#living.map(({ node }) => node.close()));
    this.#journal.note('every node has closed');
    await testbed.wait(this.#plan.settleMs);
    this.#refuse(await this.#eventually(() => leftovers(testbed)));
    await testbed.close();
    // Deliveries that were under way may still land; no timer may be left.
    if (testbed.sim) await testbed.wait(100);
    const timers = testbed.sim?.pendingTasks ?? 0;
    if (timers > 0) this.#refuse([{ promise: 5, what: `timers that are still set: ${timers}` }]);
  }

  /** Real time cannot be held to a deadline on a busy machine, so there a check is repeated for ten seconds. */
  async #eventually(check: () => Violation[]): Promise<Violation[]> {
    const testbed = this.#testbed;
    for (let tries = 0; !testbed.sim && tries < 200 && check().length > 0; tries++) await testbed.wait(50);
    return check();
  }

  #refuseCaught(): void {
    const caught = this.#journal.firstReport;
    if (caught) throw new TrialFailure(this.#plan.seed, caught.violation, caught.story);
  }

  #refuse([first]: readonly Violation[]): void {
    if (first) throw new TrialFailure(this.#plan.seed, first, this.#journal.storyOf(first));
  }

  #counts(): TrialCounts {
    const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0);
    const players = this.#players;
    return {
      pairsInView: sum(players.flatMap(({ allCheckers }) => allCheckers.map(({ pairsInView }) => pairsInView))),
      ...(this.#plan.arena?.sight && { pairsHidden: this.#model.pairsHidden }),
      events: sum(players.map(({ events }) => events.heardCount)),
      calls: sum(players.map(({ sends }) => sends.heardCount)),
      ...(this.#plan.hasTransfers && { transfers: sum(players.map(({ objects }) => objects.gained)) }),
    };
  }
}

/** Rejects with a `TrialFailure` at the first broken promise. A trial that passes has closed its testbed. */
export function runTrial(testbed: TrialTestbed, plan: TrialPlan): Promise<TrialCounts> {
  return new TrialRun(testbed, plan).run();
}
