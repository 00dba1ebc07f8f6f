// Polls: questions that one broker asks of all its peers.

import type { Clock, Timer } from '../../base/clock.js';
import { pack, unpack } from '../../protocol/codec/values.js';

/** A `PeerBroker`, as far as polls need it. */
export interface PolledPeer {
  readonly id: string;
  /** True if the peer is silent or gone, so its answer is not waited for. */
  readonly isDoubted: boolean;
  /** It has said that it is closing, behind all else that it had to send. */
  readonly hasDeparted: boolean;
  /** Sends the message after every change of state that has been made so far. */
  sendPoll(message: Uint8Array): void;
}

/** One kind of question. */
export interface Poll<Question, Answer> {
  /**
   * `done` runs once each peer has answered or fallen silent, which may be at once. It is told who did not answer.
   * With `only`, just the peers with those ids are asked.
   */
  ask(question: Question, done: (answers: Answer[], absent: PolledPeer[]) => void, only?: ReadonlySet<string>): void;
  /** Sends the question and asks for no answer. With `only`, it goes to that peer alone. */
  tell(question: Question, only?: PolledPeer): void;
}

type Answerer<Question, Answer> = (question: Question, answer: (answer: Answer) => void) => void;

/** How long a poll waits for its answers. A link that restarts loses the question, and then no answer ever comes. */
const PATIENCE_MS = 3000;

/** Questions to all peers. A message is `[ticket, kind, question]`, with ticket 0 for no answer, or `[ticket, nil, answer]`. */
export class Polls {
  readonly #clock: Clock;
  readonly #peers: () => readonly PolledPeer[];
  readonly #answerers = new Map<string, Answerer<never, unknown>>();
  readonly #open = new Map<number, { awaited: Set<PolledPeer>; answers: unknown[]; timer: Timer; end(): void }>();
  #nextTicket = 1;

  constructor(clock: Clock, peers: () => readonly PolledPeer[]) {
    this.#clock = clock;
    this.#peers = peers;
  }

  get size(): number {
    return this.#open.size;
  }

  /**
   * Defines a kind of question, which every broker must do alike. `kind` names the question on the wire, and `answerer`
   * is run for each such question that a peer sends.
   */
  define<Question, Answer = null>(kind: string, answerer: Answerer<Question, Answer>): Poll<Question, Answer> {
    this.#answerers.set(kind, answerer);
    const send = (ticket: number, question: Question, peers: readonly PolledPeer[]): void => {
      const message = peers.length > 0 && pack([ticket, kind, question]);
      if (message) for (const peer of peers) peer.sendPoll(message);
    };
    return {
      tell: (question, only) => send(0, question, only ? [only] : this.#peers()),
      ask: (question, done, only) => {
        const peers = this.#peers().filter(({ id }) => only?.has(id) !== false);
        const [ticket, answers] = [this.#nextTicket++, [] as Answer[]];
        const awaited = new Set(peers);
        const end = (): void => {
          timer.cancel();
          this.#open.delete(ticket);
          done(answers, [...awaited]);
        };
        const timer = this.#clock.after(PATIENCE_MS, end);
        this.#open.set(ticket, { awaited, answers, timer, end });
        send(ticket, question, peers);
        if (isOver(awaited)) end();
      },
    };
  }

  receive(from: PolledPeer, message: Uint8Array): void {
    const [ticket, kind, body] = unpack(message) as [number, string | null, never];
    if (kind === null) {
      const poll = this.#open.get(ticket);
      if (!poll?.awaited.delete(from)) return;
      poll.answers.push(body);
      if (isOver(poll.awaited)) poll.end();
      return;
    }
    // It may be a question of a later version, or of a feature that this broker has off.
    const answerer = this.#answerers.get(kind) ?? ((_question, answer) => answer(null));
    answerer(body, (answer) => void (ticket > 0 && from.sendPoll(pack([ticket, null, answer]))));
  }

  /** Call it when a peer has fallen silent or gone. */
  check(): void {
    for (const poll of [...this.#open.values()]) if (isOver(poll.awaited)) poll.end();
  }

  close(): void {
    for (const { timer } of this.#open.values()) timer.cancel();
    this.#open.clear();
  }
}

function isOver(awaited: ReadonlySet<PolledPeer>): boolean {
  for (const peer of awaited) if (!peer.isDoubted) return false;
  return true;
}
