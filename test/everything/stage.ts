// What all parts of one game share.
import { type Dice, diceFrom } from '../../testing/conformance/dice.js';
import type { Subject } from '../../testing/conformance/journal.js';
import { leftovers } from '../../testing/conformance/probes.js';
import { simTestbed, type TrialTestbed } from '../../testing/conformance/testbed.js';
import type { Sim } from '../../testing/index.js';
import { FaultLog } from './fault-log.js';
import { History } from './history.js';
import { arenaOf, type Setup, simOptionsOf } from './setup.js';
import { kindOf, Story } from './story.js';

/** How often each thing has happened, or each check has had something to judge. */
export type Counts = Record<string, number>;

export interface Outcome {
  readonly seed: number;
  readonly counts: Counts;
  /** `kind` is the same for all seeds that fail in one way. */
  readonly failure?: { readonly kind: string; readonly story: string };
}

const CUTS = ['partition', 'outage', 'freeze of a broker'];

export class Stage {
  readonly testbed: Required<TrialTestbed>;
  readonly sim: Sim;
  readonly dice: Dice;
  readonly history: History;
  readonly journal: Story;
  readonly faults: FaultLog;
  readonly counts: Counts = {};
  /** The numbers of events, calls and broadcasts rise through the whole game. */
  lastNumber = 0;

  constructor(
    readonly setup: Setup,
    options = simOptionsOf(setup),
  ) {
    this.testbed = simTestbed(options);
    this.sim = this.testbed.sim;
    this.dice = diceFrom(setup.seed);
    this.history = new History(arenaOf(setup));
    this.journal = new Story(() => this.sim.now, this.history);
    this.faults = new FaultLog(() => this.sim.now);
  }

  /** Whether brokers have been apart for so long in this round that each side may take the other for dead. */
  get wasSplit(): boolean {
    return this.#wasApartFor(this.setup.partitionGraceMs);
  }

  /** Or for so long that an avatar on the other side counts as lost. */
  get wasSplitForJoins(): boolean {
    return this.#wasApartFor(this.setup.partitionGraceMs / 2);
  }

  #wasApartFor(pastGraceMs: number): boolean {
    const { faults, setup } = this;
    const cuts = faults.ofRound.filter(({ kind }) => CUTS.includes(kind));
    return faults.longestStretchMs(cuts) >= 0.5 * setup.graceMs + pastGraceMs;
  }

  /** Whether a broker has crashed or drained in this round while it could not tell all the others what it knew. */
  get hasLostBrokerApart(): boolean {
    const { ofRound } = this.faults;
    const cuts = ofRound.filter(({ kind }) => CUTS.includes(kind));
    const losses = ofRound.filter(({ kind }) => /^(crash|drain) of a broker/.test(kind));
    return losses.some((loss) => cuts.some((cut) => cut.fromMs <= loss.toMs && cut.toMs >= loss.fromMs));
  }

  count(what: string, times = 1): void {
    this.counts[what] = (this.counts[what] ?? 0) + times;
  }

  /** `rule` is the same for all failures of a kind. */
  fail(rule: string, what: string, subject: Subject = {}, cause?: unknown): void {
    this.journal.report({ ...subject, rule, what, cause });
  }

  /** Lets time pass, and throws once the game has failed. */
  async wait(ms: number): Promise<void> {
    await this.testbed.wait(ms);
    this.stopAtFailure();
  }

  stopAtFailure(): void {
    if (this.journal.firstReport) throw new Error('the game has failed');
  }

  /** Once every node has closed, no broker holds anything; and once they have closed too, no timer is set. */
  async judgeLeaks(): Promise<void> {
    const { testbed, sim, journal, setup } = this;
    await this.wait(2 * setup.graceMs + 1000);
    for (const violation of leftovers(testbed)) journal.report(violation);
    this.stopAtFailure();
    await testbed.close();
    await this.wait(500);
    if (sim.pendingTasks > 0) journal.report({ promise: 5, what: `timers that are still set: ${sim.pendingTasks}` });
  }

  /** `testFile` is the one that replays a seed of this game. */
  async outcomeOf(game: Promise<void>, testFile: string): Promise<Outcome> {
    await game.catch((error) => this.fail('nothing throws', `this was thrown: ${error.stack}`));
    const [{ counts, setup, journal }, { seed }] = [this, this.setup];
    if (!journal.firstReport) return { seed, counts };
    const kind = kindOf(journal.firstReport.violation);
    const story = [
      `Seed ${seed} fails: ${kind}`,
      Object.entries(setup)
        .slice(1)
        .map(([name, value]) => `${name} ${value}`)
        .join(', '),
      ...journal.firstReport.story,
      ...((journal.firstReport.violation.cause as Error)?.stack?.split('\n').slice(1, 7) ?? []),
      `To replay it: SEED=${seed} npx vitest run ${testFile}`,
    ];
    return { seed, counts, failure: { kind, story: story.join('\n') } };
  }

  /** Lets work go on beside the game. It may reject only with one of `codes`, and is then `undefined`. */
  async tolerate<T>(
    work: Promise<T>,
    what: string,
    codes: readonly string[],
    subject?: Subject,
  ): Promise<T | undefined> {
    try {
      return await work;
    } catch (error) {
      if (codes.includes(error.code)) this.journal.note(`${what} failed: ${error.code}`, subject);
      else
        this.fail(
          `no unexpected error: ${error.code ?? error.name}`,
          `${what} failed: ${error.message}`,
          subject,
          error,
        );
    }
  }
}
