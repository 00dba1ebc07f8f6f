import { Writer } from '../../protocol/codec/bytes.js';
import { pack } from '../../protocol/codec/values.js';
import type { Hello } from '../../protocol/hello.js';
import { checkLimit, type Limits, pastLimit } from '../../protocol/limits.js';
import { Down, type Welcome } from '../../protocol/messages.js';
import type { Peer, StateAddress } from '../../protocol/pubsub/events.js';
import { FrameWriter, type LeaveReason } from '../../protocol/pubsub/records.js';
import type { Connection } from '../../transports/connection.js';
import { Guard } from '../access/guard.js';
import type { TokenRenewal } from '../access/token-renewal.js';
import type { VerifiedToken } from '../access/verifier.js';
import { digest } from '../digest.js';
import { Allowance } from '../limits/allowance.js';
import type { TickReceiver } from '../state/fanout.js';
import { Feed } from '../state/feed.js';
import { ConnectionHealth } from './connection-health.js';
import { type Delivery, EventQueue } from './event-queue.js';
import { NodeFilters } from './node-filters.js';
import { NodeStates } from './node-states.js';
import type { Edge } from './sessions.js';

type Note = (out: Writer) => void;

/** Frames are built one at a time, so one buffer serves all. */
const out = new FrameWriter(1 << 16);
const piece = new Writer();
/** A node sees only whole frames, and on a slow line would take the wait for a large one for silence. */
const PIECE_BYTES = 1 << 15;
const HELD_TASK_BYTES = 32;

/** A session's id starts with that of its broker. */
export function brokerOf(sessionId: string): string {
  return sessionId.split('.')[0];
}

/** One node's standing at its broker, which outlasts a connection by `graceMs`. It puts together the node's frames. */
export class Session implements TickReceiver {
  readonly id: string;
  readonly peer: Peer;
  /** Of the protocol that the node speaks. */
  readonly version: number;
  /** Of the hello that began the session, which its states carry; and of the latest. */
  readonly incarnation: number;
  lastIncarnation = 0;
  /** It has taken over from an earlier session of its node; or a later one is taking over from it. */
  hasArrived = false;
  isLeaving = false;
  /** Its own, which differ for a game server: as the node is told them, and with the engines' room. */
  readonly limits: Limits;
  readonly wireLimits: Limits;
  readonly allowance: Allowance;
  readonly feed: Feed<Session>;
  readonly states: NodeStates;
  readonly filters: NodeFilters;
  readonly eventQueue: EventQueue;
  connection: Connection | undefined;
  /** Set for a node that has a token. The renewal is its present connection's. */
  guard: Guard | undefined;
  renewal: TokenRenewal | undefined;
  /** The sequence number of the last event taken from the node, and the bytes taken since it was last told so. */
  lastSeq = 0;
  unackedBytes = 0;
  health = new ConnectionHealth();
  detachedAt = 0;
  sentBytes = 0;
  /** Called after each frame. */
  onSent: (() => void) | undefined;
  readonly #edge: Edge;
  /** During a handover: what the node has asked for that must wait, and the bytes of that. */
  #held: { tasks: (() => void)[]; bytes: number } | undefined;
  /** Events wait until a connection has had its first tick, so that a reply never overtakes the state that it set. */
  #phase: 'announcing' | 'catching-up' | 'live' = 'announcing';
  #notes: Note[] = [];
  #notesAfterTick: Note[] = [];
  #timeMs = 0;
  #announcedAtMs = 0;

  constructor(edge: Edge, peer: Peer, { version, incarnation }: Hello, isServer: boolean) {
    const { context, fanout, limits } = edge;
    this.peer = peer;
    this.#edge = edge;
    this.id = `${context.id}.${digest(context.clock.randomBytes(16))}`;
    this.version = version;
    this.incarnation = incarnation;
    this.limits = isServer ? context.settings.serverLimits : context.settings.limits;
    this.wireLimits = isServer ? edge.serverLimits : limits;
    this.allowance = new Allowance(this.limits);
    this.feed = new Feed(fanout, this, context.traffic.toNodes, version > 1 ? peer.nodeId : undefined);
    this.states = new NodeStates(edge, this);
    this.filters = new NodeFilters(edge, this);
    this.eventQueue = new EventQueue(limits.eventWindowBytes, edge.queues);
  }

  get isAnnouncing(): boolean {
    return this.#phase === 'announcing';
  }

  /** The node is connected, and every state that it has is known. */
  get isSettled(): boolean {
    return this.#phase !== 'announcing' && this.states.areDecided;
  }

  /** Events go to it as they come. */
  get isLive(): boolean {
    return this.#phase === 'live' && !this.#held;
  }

  /** How many answers wait for a tick. */
  get unanswered(): number {
    return this.#notesAfterTick.length;
  }

  get isHolding(): boolean {
    return this.#held !== undefined;
  }

  /** Holds the node, and all that it has, to the grants of its latest token. */
  grant(pass: VerifiedToken): void {
    if (pass.fingerprint === this.guard?.fingerprint) return;
    this.guard = new Guard(this.#edge, this, pass);
    this.states.regrant();
    this.filters.regrant();
  }

  attach(connection: Connection): void {
    const { clock, settings } = this.#edge.context;
    const { tickMs, graceMs, shared } = settings;
    this.detach();
    this.connection = connection;
    this.health = new ConnectionHealth();
    this.#timeMs = Math.floor(clock.now());
    this.states.intake.restart();
    this.filters.restart();
    const { nodeId, user } = this.peer;
    const standing = { nodeId, user, session: this.id, lastSeq: this.lastSeq, timeMs: this.#timeMs };
    const welcome: Welcome = {
      ...standing,
      tickMs,
      graceMs,
      limits: this.limits,
      ...shared,
      thins: settings.dynfilter !== undefined,
    };
    this.#send(out.reset().byte(Down.Welcome).blob(pack(welcome)));
  }

  detach(): void {
    this.connection = undefined;
    this.renewal?.close();
    this.renewal = undefined;
    this.#phase = 'announcing';
    this.#notes = [];
    this.#notesAfterTick = [];
    this.feed.restart();
  }

  /** The node has announced all its states and filters, and has received events up to `received`. */
  announced(received: number): void {
    if (this.#phase !== 'announcing') return;
    this.states.intake.dropStale('destroyed');
    this.filters.dropStale();
    this.eventQueue.resume(received);
    this.#announcedAtMs = this.#edge.context.clock.now();
    this.#phase = this.feed.watches.size > 0 ? 'catching-up' : 'live';
    this.feed.wake();
    this.#edge.flushSoon(this);
    this.#edge.handover.announced(this);
  }

  /** Lets no event in or out until `arrive`. */
  holdEvents(): void {
    this.#held = { tasks: [], bytes: 0 };
  }

  /** Runs `task` after the events that the node has published so far, which is at once unless they are held. */
  inTurn(task: () => void, bytes = 0): void {
    const held = this.#held;
    if (!held) {
      task();
      return;
    }
    held.bytes += bytes + HELD_TASK_BYTES;
    // Twice the window, since a node that reconnects meanwhile sends all of it again.
    checkLimit(this.#edge.limits, 'eventWindowBytes', held.bytes / 2, 'unacknowledged events');
    held.tasks.push(task);
  }

  /** Takes what the node's last session had taken from it, and had not yet delivered to it. */
  arrive(lastSeq: number, earlier: readonly (Delivery | undefined)[]): void {
    const tasks = this.#held?.tasks ?? [];
    this.#held = undefined;
    this.hasArrived = true;
    this.lastSeq = lastSeq;
    // Any amount will do: the next frame then acknowledges them.
    this.unackedBytes = Math.sign(lastSeq);
    this.eventQueue.mergeEarlier(earlier);
    this.#edge.flushSoon(this);
    for (const task of tasks) task();
  }

  destroy(reason: LeaveReason): void {
    this.detach();
    this.filters.restart();
    this.filters.dropStale();
    this.feed.restart();
    this.states.intake.close(reason);
    this.eventQueue.clear();
  }

  checkWeight(): void {
    if (!this.#isOverweight()) return;
    // What it has not announced again must not count against what it has.
    this.states.intake.dropStale('destroyed');
    if (this.#isOverweight()) throw pastLimit(this.limits, 'maxHeldBytes', 'the memory for its states and filters');
  }

  /** Sends a control message at the end of this turn. */
  tell(note: Note): void {
    if (!this.connection) return;
    this.#notes.push(note);
    this.#edge.flushSoon(this);
  }

  /** Sends a control message behind the next tick that brings the node's watches fully up to date. */
  tellAfterTick(note: Note): void {
    if (!this.connection) return;
    this.#notesAfterTick.push(note);
    this.feed.wake();
  }

  deliver(delivery: Delivery | undefined, canWait: boolean): void {
    this.eventQueue.push(delivery);
    if (canWait) this.feed.wake();
    else this.#edge.flushSoon(this);
  }

  tick(nowMs: number): void {
    const { feed } = this;
    const { queues, admission } = this.#edge;
    const isPutOff = this.#phase === 'catching-up' && !admission.mayCatchUp(nowMs, this.#announcedAtMs);
    if (this.#phase === 'announcing' || isPutOff || this.isCongested()) {
      feed.skip();
      if (this.#phase !== 'announcing') feed.wake();
      return;
    }
    const start = this.#beginRecords(out.reset(), nowMs);
    const isComplete = feed.write(out, queues.isSqueezed ? queues.congestionBytes : undefined);
    this.#endRecords(0, start, nowMs);
    feed.writeInvitations(out);
    if (isComplete) this.#phase = 'live';
    if (isComplete && this.#notesAfterTick.length > 0) for (const note of this.#notesAfterTick.splice(0)) note(out);
    this.#finish(true);
  }

  /** Sends what cannot wait for the tick. */
  flush(): void {
    if (!this.connection) return;
    out.reset();
    this.#finish(false);
  }

  isCongested(): boolean {
    return (this.connection as Connection).bufferedBytes > this.#edge.queues.congestionBytes;
  }

  #isOverweight(): boolean {
    return this.states.intake.weight + this.filters.weight > this.wireLimits.maxHeldBytes;
  }

  /** Adds notes, events and an acknowledgement to the frame, and sends it. */
  #finish(isTick: boolean): void {
    if (this.#notes.length > 0) for (const note of this.#notes.splice(0)) note(out);
    if (this.eventQueue.hasUnsent && this.isLive) this.#writeEvents(isTick);
    if (out.length === 0) return;
    if (this.unackedBytes > 0) out.byte(Down.Ack).uint(this.lastSeq);
    this.unackedBytes = 0;
    this.#send(out);
  }

  #writeEvents(isTick: boolean): void {
    const { queues, context } = this.#edge;
    if (this.isCongested()) {
      this.feed.wake();
      return;
    }
    const refresh = (state: StateAddress): boolean => this.#refresh(state);
    if (
      !this.eventQueue.write(out, queues.congestionBytes, context.traffic.toNodes, isTick, refresh, this.guard?.censor)
    )
      this.feed.wake();
    else if (this.eventQueue.hasUnsent) this.#edge.flushSoon(this);
  }

  #refresh({ topic, key }: StateAddress): boolean {
    const { table, clock } = this.#edge.context;
    const row = table.find(topic, key);
    if (!row) return false;
    const [before, nowMs] = [out.length, clock.now()];
    const start = this.#beginRecords(out, nowMs);
    const isHeld = this.feed.refresh(row, out);
    this.#endRecords(before, start, nowMs);
    return isHeld;
  }

  #beginRecords(frame: FrameWriter, nowMs: number): number {
    return frame.byte(Down.Tick).uint(Math.max(0, Math.floor(nowMs) - this.#timeMs)).length;
  }

  /** Ends the run of records that began at `start`; or if it is empty, takes the frame back to `before`. */
  #endRecords(before: number, start: number, nowMs: number): void {
    if (out.length === start) out.length = before;
    else {
      out.endRecords();
      this.#timeMs = Math.max(this.#timeMs, Math.floor(nowMs));
    }
  }

  #send(frame: Writer): void {
    const connection = this.connection as Connection;
    const counter = this.#edge.context.traffic.toNodes;
    const bytes = frame.written();
    this.#edge.queues.sent(bytes.length);
    const before = counter.wireBytes;
    if (bytes.length <= PIECE_BYTES) counter.addFrame(connection.send(bytes));
    for (let at = 0; bytes.length > PIECE_BYTES && at < bytes.length; at += PIECE_BYTES) {
      const hasMore = at + PIECE_BYTES < bytes.length;
      piece
        .reset()
        .byte(Down.Piece)
        .byte(Number(hasMore))
        .blob(bytes.subarray(at, at + PIECE_BYTES));
      counter.addFrame(connection.send(piece.written()));
    }
    this.sentBytes += counter.wireBytes - before;
    this.onSent?.();
  }
}
