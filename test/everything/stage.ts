// What all parts of one game share.
import { type Dice, diceFrom } from '../../testing/conformance/dice.js';
import { Journal, type Subject, type Violation } from '../../testing/conformance/journal.js';
import { simTestbed, type TrialTestbed } from '../../testing/conformance/testbed.js';
import type { Sim } from '../../testing/index.js';
import { FaultLog } from './fault-log.js';
import { History } from './history.js';
import { arenaOf, type Setup, simOptionsOf } from './setup.js';

/** How often each thing has happened, or each check has had something to judge. */
export type Counts = Record<string, number>;

const STORY_LINES = Number(process.env.STORY ?? 30);

/** A story about an avatar is the story of its player, with every avatar that it has had. */
class PlayersJournal extends Journal {
  constructor(
    nowMs: () => number,
    private readonly history: History,
  ) {
    super(nowMs, STORY_LINES);
  }

  override note(text: string, subject: Subject = {}, isRoutine = false): void {
    super.note(text, this.#renamed(subject), isRoutine);
  }

  override storyOf(violation: Violation): string[] {
    return super.storyOf(this.#renamed(violation));
  }

  #renamed<T extends Subject>(subject: T): T {
    const player = this.history.objects.find(({ id }) => id === subject.objectId)?.boundTo;
    return player ? { ...subject, objectId: player.name } : subject;
  }
}

export class Stage {
  readonly testbed: Required<TrialTestbed>;
  readonly sim: Sim;
  readonly dice: Dice;
  readonly history: History;
  readonly journal: Journal;
  readonly faults: FaultLog;
  readonly counts: Counts = {};
  /** The numbers of events, calls and broadcasts rise through the whole game. */
  lastNumber = 0;

  constructor(readonly setup: Setup) {
    this.testbed = simTestbed(simOptionsOf(setup));
    this.sim = this.testbed.sim;
    this.dice = diceFrom(setup.seed);
    this.history = new History(arenaOf(setup));
    this.journal = new PlayersJournal(() => this.sim.now, this.history);
    this.faults = new FaultLog(() => this.sim.now);
  }

  /** Whether brokers have been apart for so long in this round that each side may take the other for dead. */
  get wasSplit(): boolean {
    const { faults, setup } = this;
    const cuts = faults.ofRound.filter(({ kind }) => ['partition', 'outage', 'freeze of a broker'].includes(kind));
    return faults.longestStretchMs(cuts) >= 0.5 * setup.graceMs + setup.partitionGraceMs;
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
