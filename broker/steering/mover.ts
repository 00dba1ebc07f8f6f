// Sends single nodes to chosen brokers, a few at a time, by the handover that a drain uses.
import { CoalescedTask } from '../../base/coalesced-task.js';
import { untilAfterTickMs } from '../../base/tick-quota.js';
import type { BrokerContext } from '../context.js';
import { leadsToBroker } from '../http/addresses.js';
import { urlOfBroker } from '../http/wanted-broker.js';
import { canReach, sendTo } from '../sessions/drain.js';
import { speaksVersion2 } from '../sessions/node-info.js';
import type { Session } from '../sessions/session.js';
import type { Sessions } from '../sessions/sessions.js';

/** How a node reaches one broker, and no other. */
export interface Destination {
  readonly id: string;
  readonly url: string;
  /** The URL is a `publicUrl`. */
  readonly isStated: boolean;
  /** Who listens there: the broker itself, or a supervisor that has it among others. */
  readonly listener: string;
}

export type Move = readonly [session: Session, to: Destination];

/** A supervisor hands a connection to the right broker only once a wrong one has said whom it wants. */
const SHARED_PORT_TRIES = 6;
/** A node that is still here after so long has not got there, and is then left in peace. */
export const ARRIVAL_MS = 5000;
const PEACE_MS = 300_000;
const WARNING_MS = 60_000;

/** A node that comes over the backbone picks its own broker, and one of the first protocol cannot be told where to go. */
export const canMove = ({ node, connection, isLeaving }: Session): boolean =>
  speaksVersion2(node) && connection !== undefined && !connection.isTrusted && !connection.isLocal && !isLeaving;

/** Leaves out those whose URL may lead to another broker. */
export function distinct<T extends { readonly destination: Destination }>(brokers: readonly T[]): T[] {
  const listeners = new Map<string, Set<string>>();
  for (const { destination } of brokers)
    listeners.set(destination.url, (listeners.get(destination.url) ?? new Set<string>()).add(destination.listener));
  return brokers.filter(({ destination: { url } }) => listeners.get(url)?.size === 1 && leadsToBroker(url, false));
}

export class Mover {
  /** How many nodes have been sent. */
  count = 0;
  readonly #context: BrokerContext;
  readonly #sessions: Sessions;
  readonly #sent = new WeakMap<Session, { readonly atMs: number; readonly url: string }>();
  readonly #next: CoalescedTask;
  #waiting: { readonly move: Move; readonly dueMs: number }[] = [];
  #warnedMs = Number.NEGATIVE_INFINITY;

  constructor(context: BrokerContext, sessions: Sessions) {
    this.#context = context;
    this.#sessions = sessions;
    this.#next = new CoalescedTask(context.clock, () => this.#sendDue());
  }

  /** False while it is in the middle of something, and for a long while after a move that has failed. */
  mayMove(session: Session): boolean {
    const { clock, log } = this.#context;
    const [sent, nowMs] = [this.#sent.get(session), clock.now()];
    if (!canMove(session) || !session.isSettled || session.arrival.isPending) return false;
    if (!sent || nowMs - sent.atMs > PEACE_MS) return true;
    if (nowMs - sent.atMs > ARRIVAL_MS && nowMs - this.#warnedMs > WARNING_MS) {
      this.#warnedMs = nowMs;
      log.warn({ node: session.peer.nodeId, url: sent.url }, 'a node has not moved; can it reach that publicUrl?');
    }
    return false;
  }

  /** Spreads the moves over `spanMs`, in place of any that are still waiting. */
  begin(moves: readonly Move[], spanMs: number): void {
    const nowMs = this.#context.clock.now();
    this.#waiting = moves.map((move, at) => ({ move, dueMs: nowMs + (at * spanMs) / moves.length }));
    this.#awaitTick();
  }

  close(): void {
    this.#next.cancel();
  }

  #awaitTick(): void {
    const { clock, settings } = this.#context;
    if (this.#waiting.length > 0) this.#next.after(untilAfterTickMs(settings.tickMs, clock.now()));
  }

  #sendDue(): void {
    const nowMs = this.#context.clock.now();
    for (const { move } of this.#waiting.splice(0, this.#waiting.findLastIndex(({ dueMs }) => dueMs <= nowMs) + 1)) {
      const [session, to] = move;
      if (!this.#sessions.has(session) || !this.mayMove(session) || !canReach(session, to)) continue;
      this.#sent.set(session, { atMs: nowMs, url: to.url });
      this.count++;
      sendTo(session, to.listener === to.id ? [to.url] : Array(SHARED_PORT_TRIES).fill(urlOfBroker(to.url, to.id)));
    }
    this.#awaitTick();
  }
}
