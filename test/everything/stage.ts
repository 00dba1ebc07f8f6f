// What all parts of one game share.
import { type Dice, diceFrom } from '../../testing/conformance/dice.js';
import type { Subject } from '../../testing/conformance/journal.js';
import { simTestbed, type TrialTestbed } from '../../testing/conformance/testbed.js';
import type { Sim } from '../../testing/index.js';
import { FaultLog } from './fault-log.js';
import { History } from './history.js';
import { arenaOf, type Setup, simOptionsOf } from './setup.js';
import { Story } from './story.js';

/** How often each thing has happened, or each check has had something to judge. */
export type Counts = Record<string, number>;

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

  constructor(readonly setup: Setup) {
    this.testbed = simTestbed(simOptionsOf(setup));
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
