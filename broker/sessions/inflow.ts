import { CoalescedTask } from '../../base/coalesced-task.js';
import type { Reader } from '../../protocol/codec/bytes.js';
import { heartbeatMs } from '../../protocol/heartbeats.js';
import { pastLimit } from '../../protocol/limits.js';
import { Down, Up } from '../../protocol/messages.js';
import type { Connection } from '../../transports/connection.js';
import type { BrokerContext } from '../context.js';
import type { Admission, Newcomer } from '../limits/admission.js';
import type { Queues } from '../limits/queues.js';
import type { Handlers } from './handlers.js';
import type { Session } from './session.js';

/** What all connections are read with: the handlers of their messages, and what shares the event loop among them. */
export interface InflowParts {
  readonly handlers: Handlers;
  readonly admission: Admission;
  readonly queues: Queues;
}

/** One connection has the event loop for about this long before all others have had their turn. */
const SLICE_MS = 1;
/** Writing its events to their receivers takes time later on. So many delivered bytes count as a millisecond of its slice. */
const DELIVERED_BYTES_PER_MS = 2 << 20;
/** A frame is cut only after this many messages, so that what a player does in one turn is taken in one. */
const WHOLE_MESSAGES = 16;
/** A slowed node is read in steps of this many milliseconds, and reminded of its limit this often. */
const LEAST_WAIT_MS = 2;
const MOST_WAIT_MS = 50;
const REMINDER_MS = 10_000;
/** A node that would have to wait longer for one message is refused. */
const MOST_DEBT_MS = 30_000;
const LEAST_UNANSWERED = 10_000;

/**
 * Reads one connection's frames, in order, and no faster than is fair: within the node's rates, and in slices of time.
 * Meanwhile the carrier is not read, so that what waits stays with the sender, and nothing is lost.
 */
export class Inflow implements Newcomer {
  readonly #context: BrokerContext;
  readonly #handlers: Handlers;
  readonly #admission: Admission;
  readonly #queues: Queues;
  readonly #session: Session;
  readonly #connection: Connection;
  readonly #refuse: (cause: unknown) => void;
  readonly #resume: CoalescedTask;
  /** Frames that wait, from `#next` on. The first may be partly read. */
  #backlog: Reader[] = [];
  #next = 0;
  #onEmpty: (() => void) | undefined;
  /** The time taken since the others' last turn, as of `#atMs`. */
  #busyMs = 0;
  #atMs = 0;
  #remindAtMs = 0;
  #pongAtMs = 0;

  constructor(
    context: BrokerContext,
    parts: InflowParts,
    session: Session,
    connection: Connection,
    refuse: (cause: unknown) => void,
  ) {
    this.#context = context;
    this.#handlers = parts.handlers;
    this.#admission = parts.admission;
    this.#queues = parts.queues;
    this.#session = session;
    this.#connection = connection;
    this.#refuse = refuse;
    this.#resume = new CoalescedTask(context.clock, () => this.#drain());
  }

  take(frame: Reader): void {
    if (this.#backlog.length === 0 && this.#read(frame)) return;
    if (this.#backlog.push(frame) === 1) this.#connection.hold?.(true);
  }

  /** Returns false if nothing waits; otherwise `task` runs once that has been read. */
  deferUntilEmpty(task: () => void): boolean {
    this.#onEmpty = task;
    return this.#backlog.length > 0;
  }

  admitted(): void {
    this.#drain();
  }

  /** While its frames wait, a node must not be taken for silent, nor take the broker for dead because its pings go unanswered. */
  reassure(): void {
    const { clock, settings } = this.#context;
    this.#session.health.quietBeats = 0;
    if (clock.now() < this.#pongAtMs) return;
    this.#pongAtMs = clock.now() + heartbeatMs(settings.graceMs);
    this.#session.downlink.tell((out) => out.byte(Down.Pong));
  }

  close(): void {
    this.#admission.forget(this);
    this.#resume.cancel();
    this.#backlog = [];
    this.#next = 0;
    this.#onEmpty = undefined;
  }

  #drain(): void {
    this.#busyMs = 0;
    while (this.#next < this.#backlog.length) {
      if (!this.#read(this.#backlog[this.#next])) return;
      this.#next++;
    }
    const onEmpty = this.#onEmpty;
    this.close();
    this.#connection.hold?.(false);
    onEmpty?.();
  }

  /** Returns whether it is done with the frame. If not, it will resume by itself. */
  #read(frame: Reader): boolean {
    const [queues, session, connection] = [this.#queues, this.#session, this.#connection];
    const { allowance, states, downlink } = session;
    // The backbone cannot be held back, so waiting would only pile up its frames here.
    const mayWait = !connection.isTrusted;
    const startMs = this.#context.clock.now();
    if (startMs - this.#atMs > SLICE_MS) this.#busyMs = 0;
    this.#atMs = startMs;
    allowance.refill(startMs);
    try {
      for (let count = 0; downlink.connection === connection && (count === 0 || !frame.done); count++) {
        if (count >= WHOLE_MESSAGES || (count > 0 && states.intake.isPaused)) this.#noteTime();
        if (mayWait && this.#mustWait(frame)) return false;
        const [start, others, delivered] = [frame.at, states.intake.opensAndDrops, queues.deliveredBytes];
        session.health.quietBeats = 0;
        if (states.intake.isPaused) states.intake.read(frame);
        else if (!frame.done) this.#handlers.handle(frame, session);
        allowance.messages -= 1 + states.intake.opensAndDrops - others;
        allowance.bytes -= frame.at - start;
        this.#busyMs += (queues.deliveredBytes - delivered) / DELIVERED_BYTES_PER_MS;
      }
    } catch (error) {
      this.#refuse(error);
    }
    this.#noteTime();
    return true;
  }

  #noteTime(): void {
    const nowMs = this.#context.clock.now();
    this.#busyMs += nowMs - this.#atMs;
    this.#atMs = nowMs;
  }

  #mustWait(frame: Reader): boolean {
    const session = this.#session;
    if (session.allowance.isSpent) this.#slow();
    else if (this.#isAskingWithoutReading(frame)) this.#resume.after(LEAST_WAIT_MS);
    else if (this.#busyMs > SLICE_MS) this.#resume.soon();
    else return session.downlink.isAnnouncing && !this.#admission.admits(this);
    return true;
  }

  /** Such a node is not read until it catches up, so one that never reads ends up closed as silent. */
  #isAskingWithoutReading(frame: Reader): boolean {
    const session = this.#session;
    const { maxSubscriptions, congestionBytes } = session.node.limits;
    if (session.downlink.unanswered > LEAST_UNANSWERED + 2 * maxSubscriptions) return true;
    if (frame.bytes[frame.at] !== Up.Map || session.states.intake.isPaused) return false;
    // A map is the one answer that is far larger than its question.
    session.downlink.flush();
    return this.#connection.bufferedBytes > congestionBytes;
  }

  #slow(): void {
    const session = this.#session;
    const { refusals } = this.#context;
    const { limit, waitMs } = session.allowance.debt();
    if (waitMs > MOST_DEBT_MS) throw pastLimit(session.node.limits, limit, 'one message');
    this.#resume.after(Math.min(MOST_WAIT_MS, Math.max(LEAST_WAIT_MS, waitMs)));
    this.reassure();
    if (this.#atMs < this.#remindAtMs) return;
    this.#remindAtMs = this.#atMs + REMINDER_MS;
    const error = pastLimit(session.node.limits, limit, 'what the node sends');
    refusals.note(error, { node: session.peer.nodeId }, 'slowing a node');
    const notice = `The broker is slowing this node: ${error.message}`;
    if (session.node.version > 1) session.downlink.tell((out) => out.byte(Down.Slowed).text(notice));
  }
}
