// Answers hosts' questions about players, by asking the brokers. `docs/players.md` has the rules and their reasons.
import type { Clock } from '../../../base/clock.js';
import { hashText } from '../../../base/hash.js';
import { Recent } from '../../../base/recent.js';
import { type PlayerAnswer, type PlayerQuestion, Question, Verdict } from '../../../protocol/ownership/players.js';
import { addressOf } from '../../../protocol/pubsub/keys.js';
import type { Poll, PolledPeer, Polls } from '../../overlay/polls.js';
import type { SessionOrigin } from '../publishers.js';
import type { LostBrokers } from './lost-brokers.js';
import type { PlayerReport, PlayerReports } from './reports.js';

interface Inquiry {
  readonly world: string;
  readonly asker: string;
  readonly formerBrokerId: string | undefined;
  readonly questions: readonly PlayerQuestion[];
}

/** The latest stay of a player for which `leave` has fired, and the host that fired it. */
type LastLeave = readonly [join: number, by: string];

interface Finding extends PlayerReport {
  readonly lastLeave: LastLeave | null;
  /** Another host is asking at this moment whether it may fire `leave`. */
  readonly isContested: boolean;
}

interface BrokerReport {
  /** A hash of the brokers that it takes the cluster to have. */
  readonly membership: number;
  readonly leastAwaitedMs: number;
  readonly knowsFormerBroker: boolean;
  readonly areHostsInTouch: boolean;
  readonly findings: readonly Finding[];
}

/** A `join` too many is put right when the older avatar wins, and a `leave` never is. So `join` waits only this share as long. */
const JOIN_SHARE = 0.5;
/** A question that has waited longer is a repeat, and so hardly about a first `join`. */
const FIRST_ASK_MS = 100;
const MAX_LEAVES = 2000;
const WAIT: PlayerAnswer = [Verdict.Wait, 0];
const YES: PlayerAnswer = [Verdict.Yes, 0];
const NO: PlayerAnswer = [Verdict.No, 0];

export interface Brokers {
  /** This broker and the peers that `polls` asks. */
  ids(): string[];
  /** The id of a node's broker, if that is known. */
  ofNode(nodeId: string): string | undefined;
}

const isNewJoin = ({ kind, lostId, waitedMs }: PlayerQuestion): boolean =>
  kind === Question.Join && lostId === '' && waitedMs < FIRST_ASK_MS;

export class PlayerVerdicts {
  readonly #clock: Clock;
  readonly #reports: PlayerReports;
  readonly #lostBrokers: LostBrokers;
  readonly #brokers: Brokers;
  readonly #inquiry: Poll<Inquiry, BrokerReport>;
  readonly #leaves: Poll<readonly (readonly [address: string, leave: LastLeave])[], null>;
  /** By world and player. They have no time limit, since a host with a stale avatar may come back at any time. */
  readonly #lastLeaves = new Recent<string, LastLeave>(MAX_LEAVES);
  /** The inquiries of this broker's hosts that are under way, by world. */
  readonly #open = new Map<string, Set<Inquiry>>();

  constructor(clock: Clock, reports: PlayerReports, lostBrokers: LostBrokers, polls: Polls, brokers: Brokers) {
    this.#brokers = brokers;
    this.#clock = clock;
    this.#reports = reports;
    this.#lostBrokers = lostBrokers;
    this.#inquiry = polls.define('players', (inquiry, answer) => answer(this.#reportOn(inquiry)));
    this.#leaves = polls.define('leaves', (leaves) => {
      for (const [address, leave] of leaves) this.#noteLeave(address, leave);
    });
  }

  /** `isListening` says whether the answer can still reach the host. */
  ask(
    host: SessionOrigin,
    world: string,
    questions: readonly PlayerQuestion[],
    isListening: () => boolean,
    done: (answers: PlayerAnswer[]) => void,
  ): void {
    const [asker, { formerBrokerId }] = [host.peer.nodeId, host];
    const inquiry = { world, asker, formerBrokerId, questions };
    if (questions.every(({ kind }) => kind === Question.Fired)) {
      const answers = questions.map(() => YES);
      this.#announceLeaves(inquiry, answers);
      done(answers);
      return;
    }
    const nodeIds = questions.map(({ nodeId }) => nodeId);
    const brokerIds = nodeIds.flatMap((nodeId) => this.#brokers.ofNode(nodeId) ?? []);
    if (!questions.every(isNewJoin) || brokerIds.length < nodeIds.length) {
      this.#askAll(host, inquiry, isListening, done);
      return;
    }
    // A player's first `join` needs no whole cluster: only its own broker and those of hosts can have anything against it.
    const judge = (others: BrokerReport[]): void => {
      if (!isListening()) return;
      const reports = [this.#reportOn(inquiry), ...others];
      const answers = questions.map((_, index) =>
        judgeJoin(
          reports.map(({ findings }) => findings[index]),
          false,
        ),
      );
      const rest = questions.filter((_, index) => answers[index] === WAIT);
      const merge = (later: PlayerAnswer[]): void =>
        done(answers.map((answer) => (answer === WAIT ? (later.shift() as PlayerAnswer) : answer)));
      if (rest.length > 0) this.#askAll(host, { ...inquiry, questions: rest }, isListening, merge);
      else done(answers);
    };
    this.#inquiry.ask(inquiry, judge, new Set([...brokerIds, ...this.#reports.brokersOfHosts(world, nodeIds)]));
  }

  /** Gives the record of leaves to a peer that is new or was cut off, so that it outlasts all the brokers that made it. */
  remind(peer: PolledPeer): void {
    if (!this.#lastLeaves.isEmpty) this.#leaves.tell(this.#lastLeaves.entries(), peer);
  }

  #askAll(
    host: SessionOrigin,
    inquiry: Inquiry,
    isListening: () => boolean,
    done: (answers: PlayerAnswer[]) => void,
  ): void {
    const { world, asker, questions } = inquiry;
    const asked = this.#membership;
    const open = this.#open.get(world) ?? new Set<Inquiry>();
    this.#open.set(world, open.add(inquiry));
    this.#inquiry.ask(inquiry, (others, absent) => {
      if (open.delete(inquiry) && open.size === 0) this.#open.delete(world);
      // A `leave` that is put on record for a host which then dies is never fired.
      if (!isListening()) return;
      const reports = [this.#reportOn(inquiry), ...others];
      // A broker that has just come back is no longer awaited by those that have met it, but may not have been asked.
      const haveAllAnswered = absent.length === 0 && reports.every(({ membership }) => membership === asked);
      const isKnown = reports.some(({ knowsFormerBroker }) => knowsFormerBroker);
      const waits = [
        ...reports.map(({ leastAwaitedMs }) => leastAwaitedMs),
        this.#strangerAwaitedMs(isKnown ? undefined : host),
      ];
      const areHostsInTouch = reports.every((report) => report.areHostsInTouch);
      const answers = questions.map((question, index) => {
        const findings = reports.map((report) => report.findings[index]);
        const isJoin = question.kind === Question.Join;
        const patienceMs = (isJoin ? JOIN_SHARE : 1) * this.#lostBrokers.partitionGraceMs;
        const player = isJoin && others.length === 0 ? this.#reports.originOf(question.nodeId) : undefined;
        const isWhole = haveAllAnswered && Math.min(...waits, this.#strangerAwaitedMs(player)) >= patienceMs;
        const isOver = this.#lostBrokers.awaitedMsAfter(question.waitedMs) >= patienceMs;
        return isJoin
          ? judgeJoin(findings, isOver || (isWhole && areHostsInTouch))
          : judgeLeave(findings, isOver || isWhole, question, asker);
      });
      this.#announceLeaves(inquiry, answers);
      done(answers);
    });
  }

  get #membership(): number {
    return hashText(this.#brokers.ids().sort().join());
  }

  /** A broker that started while it was cut off has lost no peer, but nodes come to it from brokers that it never met. */
  #strangerAwaitedMs(origin: SessionOrigin | undefined): number {
    if (origin?.formerBrokerId === undefined || this.#lostBrokers.knows(origin.formerBrokerId))
      return Number.POSITIVE_INFINITY;
    return this.#lostBrokers.awaitedMsAfter(this.#clock.now() - origin.sinceMs);
  }

  #reportOn({ world, asker, formerBrokerId, questions }: Inquiry): BrokerReport {
    const rivals = [...(this.#open.get(world) ?? [])].filter((other) => other.asker !== asker);
    const contested = new Set(rivals.flatMap((other) => other.questions.filter(wouldFire).map(({ nodeId }) => nodeId)));
    return {
      membership: this.#membership,
      leastAwaitedMs: this.#lostBrokers.leastAwaitedMs,
      knowsFormerBroker: this.#lostBrokers.knows(formerBrokerId ?? ''),
      areHostsInTouch: this.#reports.areHostsInTouch(world),
      findings: questions.map((question) => ({
        ...this.#reports.reportOn(world, asker, question),
        lastLeave: this.#lastLeaves.get(addressOf(world, question.nodeId)) ?? null,
        isContested: contested.has(question.nodeId),
      })),
    };
  }

  /** Every broker keeps the record, so that it outlasts this one. */
  #announceLeaves({ world, asker, questions }: Inquiry, answers: readonly PlayerAnswer[]): void {
    const leaves = questions
      .filter((question, index) => wouldFire(question) && answers[index][0] === Verdict.Yes)
      .map(({ nodeId, join }) => [addressOf(world, nodeId), [join, asker]] as const);
    for (const [address, leave] of leaves) this.#noteLeave(address, leave);
    if (leaves.length > 0) this.#leaves.tell(leaves);
  }

  #noteLeave(address: string, leave: LastLeave): void {
    if (leave[0] > (this.#lastLeaves.get(address)?.[0] ?? 0)) this.#lastLeaves.set(address, leave);
  }
}

function wouldFire({ kind, join }: PlayerQuestion): boolean {
  return join > 0 && kind !== Question.Adopted;
}

/** `isSure` says that no host which may have the player is out of reach. */
function judgeJoin(findings: readonly Finding[], isSure: boolean): PlayerAnswer {
  const { join, isFirst } = findings.reduce((a, b) => (b.join > a.join ? b : a));
  if (join === 0 || findings.some(({ isHosted }) => isHosted)) return WAIT;
  return isFirst || isSure ? [Verdict.Yes, join] : WAIT;
}

/** `isSure` says that no broker which may have the node is out of reach. */
function judgeLeave(
  findings: readonly Finding[],
  isSure: boolean,
  question: PlayerQuestion,
  asker: string,
): PlayerAnswer {
  const { kind, join } = question;
  const leaves = findings.flatMap(({ lastLeave }) =>
    lastLeave && join > 0 && lastLeave[0] >= join ? [lastLeave] : [],
  );
  const isContested = join > 0 && findings.some((finding) => finding.isContested);
  if (kind === Question.Adopted) return leaves.length > 0 ? NO : isContested ? WAIT : YES;
  // The asker was told so before, and that answer was lost. After another `join`, this `leave` would come too late.
  if (leaves.some(([last, by]) => last === join && by === asker))
    return findings.some(({ hasRejoined }) => hasRejoined) ? NO : YES;
  const mustHaveGone = kind === Question.Missing || kind === Question.Closed;
  if (mustHaveGone && findings.some(({ isPresent }) => isPresent)) return WAIT;
  if (!isSure && kind !== Question.Closed && kind !== Question.Stopped) return WAIT;
  if (leaves.length > 0) return NO;
  return isContested ? WAIT : YES;
}
