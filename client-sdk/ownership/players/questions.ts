import type { Timer } from '../../../base/clock.js';
import { unpack } from '../../../protocol/codec/values.js';
import { Up } from '../../../protocol/messages.js';
import {
  inRequests,
  MAX_QUESTIONS,
  type PlayerAnswer,
  type PlayerQuestion,
  Question,
  Verdict,
  writeQuestions,
} from '../../../protocol/ownership/players.js';
import type { OwnershipEnv } from '../environment.js';

/** A question that is put again and again, until the brokers have a verdict or the asker has no more need of one. */
export interface Asker {
  /** The question as it stands now; `later` to pass this round, or `undefined` to stop. */
  question(): Omit<PlayerQuestion, 'waitedMs'> | 'later' | undefined;
  answered(isYes: boolean, join: number): void;
}

interface OpenQuestion {
  readonly asker: Asker;
  waitedMs: number;
  askedAtMs: number;
}

type DueQuestion = PlayerQuestion & { readonly open: OpenQuestion };

/** Rounds are up to twice this far apart, at random, so that two hosts that get in each other's way part. */
const ROUND_MS = 200;
/** A round that takes longer has found this node cut off or frozen, and that time must not count against a player. */
const LONGEST_ROUND_MS = 4000;

/** Puts this host's questions about players to the brokers, many in one request. */
export class PlayerQuestions {
  readonly #env: OwnershipEnv;
  readonly #fresh: OpenQuestion[] = [];
  readonly #waiting: OpenQuestion[] = [];
  #nextRound: Timer | undefined;

  constructor(env: OwnershipEnv) {
    this.#env = env;
  }

  ask(asker: Asker): void {
    const { client, timers } = this.#env;
    const count = this.#fresh.push({ asker, waitedMs: 0, askedAtMs: client.clock.now() });
    if (count === 1) timers.after(0, () => this.#put(this.#fresh.splice(0)));
  }

  /** Tells the brokers at once that `leave` has fired here for these joins. */
  tellFired(leaves: readonly (readonly [nodeId: string, join: number])[]): void {
    const { client, world } = this.#env;
    const latest = leaves.slice(-MAX_QUESTIONS);
    const notices = latest.map(([nodeId, join]) => ({ kind: Question.Fired, nodeId, join, waitedMs: 0, lostId: '' }));
    for (const batch of inRequests(notices, world, client.limits)) void this.#request(batch);
  }

  #put(all: readonly OpenQuestion[]): void {
    const { client, world } = this.#env;
    const nowMs = client.clock.now();
    const due: DueQuestion[] = [];
    for (const open of all) {
      const question = open.asker.question();
      open.waitedMs += Math.min(LONGEST_ROUND_MS, nowMs - open.askedAtMs);
      open.askedAtMs = nowMs;
      if (question === 'later') this.#putAgain(open);
      else if (question) due.push({ ...question, waitedMs: Math.round(open.waitedMs), open });
    }
    for (const batch of inRequests(due, world, client.limits)) void this.#send(batch);
  }

  async #send(batch: readonly DueQuestion[]): Promise<void> {
    const { client } = this.#env;
    const sentAtMs = client.clock.now();
    let answers = await this.#request(batch);
    const allowsLeave = ({ join }: DueQuestion, index: number): boolean =>
      join > 0 && answers[index]?.[0] === Verdict.Yes;
    // This node may have been frozen for so long that its players are another's, and have fired `join` again there.
    if (client.clock.now() - sentAtMs > client.graceMs / 2 && batch.some(allowsLeave))
      answers = await this.#request(batch);
    batch.forEach(({ open }, index) => {
      const [verdict, join] = answers[index] ?? [Verdict.Wait, 0];
      if (client.status === 'closed') return;
      if (verdict === Verdict.Wait) this.#putAgain(open);
      else open.asker.answered(verdict === Verdict.Yes, join);
    });
  }

  /** A token that has lost the grant for hosting may get it back, so a refusal only means that there are no answers yet. */
  #request(questions: readonly PlayerQuestion[]): Promise<PlayerAnswer[]> {
    const { client, world } = this.#env;
    return client
      .request(Up.Players, (writer) => writeQuestions(writer.text(world), questions))
      .then((bytes) => unpack(bytes) as PlayerAnswer[])
      .catch(() => []);
  }

  #putAgain(open: OpenQuestion): void {
    const { client, timers } = this.#env;
    this.#waiting.push(open);
    this.#nextRound ??= timers.after(ROUND_MS * (1 + client.clock.randomBytes(1)[0] / 256), () => {
      this.#nextRound = undefined;
      this.#put(this.#waiting.splice(0));
    });
  }
}
