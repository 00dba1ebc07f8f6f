// The receiving side of a node's connection, with its rate limits.

import { CoalescedTask } from '../../base/coalesced-task.js';
import { EarshotError } from '../../base/errors.js';
import type { Reader } from '../../protocol/codec/bytes.js';
import { heartbeatMs } from '../../protocol/heartbeats.js';
import { pastLimit } from '../../protocol/limits.js';
import { Down, Up } from '../../protocol/messages.js';
import type { Connection } from '../../transports/connection.js';
import type { Backpressure } from '../backpressure.js';
import type { BrokerContext } from '../context.js';
import type { Admission, Newcomer } from '../limits/admission.js';
import type { Backlogged, ReadTurns } from '../limits/read-turns.js';
import type { Handlers } from './handlers.js';
import { speaksVersion2 } from './node-info.js';
import type { Session } from './session.js';

/** What all connections are read with: the handlers of their messages, and what shares the event loop among them. */
export interface InflowParts {
  readonly handlers: Handlers;
  readonly admission: Admission;
  readonly backpressure: Backpressure;
  readonly turns: ReadTurns;
}

/** One connection may use the event loop for about this long, its slice, before it must let the others have a turn. */
const SLICE_MS = 1;
/**
 * Writing a node's events to their receivers takes time later on, so this many delivered bytes count as a millisecond
 * of the node's slice.
 */
const DELIVERED_BYTES_PER_MS = 2 << 20;
/**
 * The reading of a frame is interrupted only after this many messages, so that what a player sends at one moment takes
 * effect together.
 */
const WHOLE_MESSAGES = 16;
/**
 * A node that is over its rate is read again after a wait within these bounds, and is reminded of its limit every
 * `REMINDER_MS`. Each time costs a write to every receiver of its events, so it is not read a message at a time.
 */
const LEAST_WAIT_MS = 20;
const MOST_WAIT_MS = 50;
const REMINDER_MS = 10_000;
const LEAST_UNANSWERED = 10_000;
const UNANSWERED_WAIT_MS = 2;
/** A node that fills a queue is looked at again this often. It is told once it has waited so long within `REMINDER_MS`. */
const QUEUE_WAIT_MS = 5;
const NOTICED_MS = 250;

/**
 * Reads one connection's frames, in order, and no faster than is fair: within the node's rates, and in slices of time.
 * While frames wait, the socket is paused, so further frames stay with the sender and nothing is lost.
 */
export class Inflow implements Newcomer, Backlogged {
  readonly #context: BrokerContext;
  readonly #handlers: Handlers;
  readonly #admission: Admission;
  readonly #backpressure: Backpressure;
  readonly #turns: ReadTurns;
  readonly #session: Session;
  readonly #connection: Connection;
  readonly #refuse: (cause: unknown) => void;
  readonly #resume: CoalescedTask;
  /** Frames that wait, from `#next` on. The first may be partly read. */
  #backlog: Reader[] = [];
  #next = 0;
  #onEmpty: (() => void) | undefined;
  /** The time spent on this connection since the other connections last had a turn, as of `#atMs`. */
  #busyMs = 0;
  #atMs = 0;
  #remindAtMs = 0;
  #pongAtMs = 0;
  /** How long the node has waited for queues since `sinceMs`. */
  #queueWait: { ms: number; readonly sinceMs: number } | undefined;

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
    this.#backpressure = parts.backpressure;
    this.#turns = parts.turns;
    this.#session = session;
    this.#connection = connection;
    this.#refuse = refuse;
    this.#resume = new CoalescedTask(context.clock, () => this.#turns.join(this));
  }

  take(frame: Reader): void {
    if (this.#backlog.length === 0 && this.#read(frame)) return;
    if (this.#backlog.push(frame) === 1) this.#connection.pauseReading?.(true);
  }

  /** Returns false if no frame is waiting. Otherwise `task` runs once the waiting frames have been read. */
  deferUntilEmpty(task: () => void): boolean {
    this.#onEmpty = task;
    return this.#backlog.length > 0;
  }

  admitted(): void {
    this.#drain();
  }

  takeTurn(): number {
    this.#drain();
    return this.#busyMs;
  }

  /** While its frames wait, a node must not be taken for silent, nor take the broker for dead because its pings go unanswered. */
  reassure(): void {
    const { clock, settings } = this.#context;
    this.#session.health.quietBeats = 0;
    this.#session.downlink.flow?.noteUnread();
    if (clock.now() < this.#pongAtMs) return;
    this.#pongAtMs = clock.now() + heartbeatMs(settings.graceMs);
    this.#session.downlink.tell((out) => out.byte(Down.Pong));
  }

  close(): void {
    this.#admission.forget(this);
    this.#turns.forget(this);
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
    this.#connection.pauseReading?.(false);
    onEmpty?.();
  }

  /** Returns whether the frame has been read to its end. If not, reading is scheduled to resume. */
  #read(frame: Reader): boolean {
    const [session, connection] = [this.#session, this.#connection];
    const { allowance, states, downlink } = session;
    // A tunnel over the backbone cannot be paused, so waiting would only pile up its frames here.
    const mayWait = !connection.isTrusted;
    const startMs = this.#context.clock.now();
    if (startMs - this.#atMs > SLICE_MS) this.#busyMs = 0;
    this.#atMs = startMs;
    allowance.refill(startMs);
    if (downlink.flow) downlink.flow.gauge.heardAtMs = Math.floor(startMs);
    try {
      for (let count = 0; downlink.connection === connection && (count === 0 || !frame.done); count++) {
        if (count >= WHOLE_MESSAGES || (count > 0 && states.intake.isPaused)) this.#noteTime();
        if (mayWait && this.#mustWait(frame)) return false;
        const [start, others, delivered] = [frame.at, states.intake.opensAndDrops, allowance.deliveredBytes];
        const { impliedBytes } = states.intake;
        const requestedNs = downlink.share?.requestedNs ?? 0;
        session.health.quietBeats = 0;
        if (states.intake.isPaused) states.intake.read(frame);
        else if (!frame.done) this.#handlers.handle(frame, session);
        allowance.messages -= 1 + states.intake.opensAndDrops - others;
        allowance.bytes -= frame.at - start + states.intake.impliedBytes - impliedBytes;
        this.#busyMs += (allowance.deliveredBytes - delivered) / DELIVERED_BYTES_PER_MS;
        // The clock is not read within `WHOLE_MESSAGES`, and a few dear requests can take many slices.
        if (downlink.share) this.#busyMs += (downlink.share.requestedNs - requestedNs) / 1e6;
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
    const shareWaitMs = session.downlink.share?.readingWaitMs() ?? 0;
    if (session.allowance.isSpent) this.#slow();
    else if (shareWaitMs > 0) this.#wait(shareWaitMs);
    else if (this.#isFillingQueue(frame)) this.#resume.after(QUEUE_WAIT_MS);
    else if (this.#isAskingWithoutReading(frame)) this.#resume.after(UNANSWERED_WAIT_MS);
    else if (this.#busyMs > SLICE_MS) this.#turns.join(this);
    else return session.downlink.isAnnouncing && !this.#admission.admits(this);
    return true;
  }

  /**
   * Whether the node keeps making requests without reading the answers. Such a node is not read until it catches up, so
   * a node that never reads ends up closed as silent.
   */
  #isAskingWithoutReading(frame: Reader): boolean {
    const session = this.#session;
    const { maxSubscriptions, congestionBytes } = session.node.limits;
    if (session.downlink.unanswered > LEAST_UNANSWERED + 2 * maxSubscriptions) return true;
    if (frame.bytes[frame.at] !== Up.Map || session.states.intake.isPaused) return false;
    // A map is the one answer that is far larger than its question.
    session.downlink.flush();
    return this.#connection.bufferedBytes > congestionBytes;
  }

  /** Whether the node's next message is an event, and it has more than its share of some queue already. */
  #isFillingQueue(frame: Reader): boolean {
    const { peer, states } = this.#session;
    const limit = this.#backpressure.limitOn(peer.nodeId);
    if (!limit || frame.bytes[frame.at] !== Up.Publish || states.intake.isPaused) return false;
    this.reassure();
    if (!this.#queueWait || this.#atMs - this.#queueWait.sinceMs > REMINDER_MS)
      this.#queueWait = { ms: 0, sinceMs: this.#atMs };
    this.#queueWait.ms += QUEUE_WAIT_MS;
    if (this.#queueWait.ms < NOTICED_MS || this.#atMs < this.#remindAtMs) return true;
    const where = limit === 'eventWindowBytes' ? 'for a game server that reads slowly' : 'between brokers';
    this.#remind(
      new EarshotError('limit-exceeded', `its events that wait ${where} are past its share of limits.${limit}`),
    );
    return true;
  }

  #wait(waitMs: number): void {
    // What it could have sent during a wait past `burstMs` would be lost to it.
    const leastMs = Math.min(LEAST_WAIT_MS, this.#session.node.limits.burstMs);
    this.#resume.after(Math.min(MOST_WAIT_MS, Math.max(leastMs, waitMs)));
    this.reassure();
  }

  #slow(): void {
    const session = this.#session;
    const { limit, waitMs } = session.allowance.debt();
    this.#wait(waitMs);
    if (this.#atMs >= this.#remindAtMs) this.#remind(pastLimit(session.node.limits, limit, 'what the node sends'));
  }

  #remind(error: EarshotError): void {
    const session = this.#session;
    this.#remindAtMs = this.#atMs + REMINDER_MS;
    this.#context.refusals.note(error, { node: session.peer.nodeId }, 'slowing a node');
    const notice = `The broker is slowing this node: ${error.message}`;
    if (speaksVersion2(session.node)) session.downlink.tell((out) => out.byte(Down.Slowed).text(notice));
  }
}
