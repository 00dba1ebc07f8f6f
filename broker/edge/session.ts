import { Writer } from '../../protocol/bytes.js';
import type { Connection } from '../../protocol/carrier.js';
import type { Peer, StateAddress } from '../../protocol/events.js';
import { Down, type Welcome } from '../../protocol/frames.js';
import { FrameWriter, type LeaveReason } from '../../protocol/records.js';
import { pack } from '../../protocol/values.js';
import { digest } from '../digest.js';
import type { Ticked } from '../state/fanout.js';
import { Feed } from '../state/feed.js';
import type { Edge } from './edge.js';
import { NodeFilters } from './node-filters.js';
import { NodeStates } from './node-states.js';
import { type Delivery, Outbox } from './outbox.js';

type Note = (out: Writer) => void;

/** Frames are built one at a time, so one buffer serves all. */
const out = new FrameWriter(1 << 16);
const piece = new Writer();
/** A node sees only whole frames, and on a slow line would take the wait for a large one for silence. */
const PIECE_BYTES = 1 << 15;

/** One node's standing at its broker, which outlasts a connection by `graceMs`. It puts together the node's frames. */
export class Session implements Ticked {
  readonly peer: Peer;
  readonly feed: Feed<Session>;
  readonly states: NodeStates;
  readonly filters: NodeFilters;
  readonly outbox: Outbox;
  connection: Connection | undefined;
  /** The sequence number of the last event taken from the node, and the bytes taken since it was last told so. */
  lastSeq = 0;
  unackedBytes = 0;
  /** Heartbeats since the node was last heard. */
  quietBeats = 0;
  /** The connection's count at the last quiet heartbeat. */
  bytesRead = 0;
  readonly #edge: Edge;
  readonly #id: string;
  /** Events wait until a connection has had its first tick, so that a reply never overtakes the state that it set. */
  #phase: 'announcing' | 'catching-up' | 'live' = 'announcing';
  #notes: Note[] = [];
  #notesAfterTick: Note[] = [];
  #timeMs = 0;

  constructor(edge: Edge, peer: Peer) {
    const { context, fanout, limits } = edge;
    this.peer = peer;
    this.#edge = edge;
    this.#id = digest(context.clock.randomBytes(16));
    this.feed = new Feed(fanout, this, context.traffic.toNodes);
    this.states = new NodeStates(context, peer, limits, (note) => this.tell(note));
    this.filters = new NodeFilters(edge, this);
    this.outbox = new Outbox(limits.eventWindowBytes);
  }

  attach(connection: Connection): void {
    const { clock, settings } = this.#edge.context;
    const { tickMs, graceMs, limits, shared } = settings;
    this.detach();
    this.connection = connection;
    this.quietBeats = 0;
    this.#timeMs = Math.floor(clock.now());
    this.states.intake.restart();
    this.filters.restart();
    const { nodeId, user } = this.peer;
    const standing = { nodeId, user, session: this.#id, lastSeq: this.lastSeq, timeMs: this.#timeMs };
    const welcome: Welcome = {
      ...standing,
      tickMs,
      graceMs,
      limits,
      ...shared,
      thins: settings.dynfilter !== undefined,
    };
    this.#send(out.reset().byte(Down.Welcome).blob(pack(welcome)));
  }

  detach(): void {
    this.connection = undefined;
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
    this.outbox.resume(received);
    this.#phase = this.feed.watches.size > 0 ? 'catching-up' : 'live';
    this.feed.wake();
    this.#edge.flushSoon(this);
  }

  destroy(reason: LeaveReason): void {
    this.detach();
    this.filters.restart();
    this.filters.dropStale();
    this.feed.restart();
    this.states.intake.close(reason);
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
    this.outbox.push(delivery);
    if (canWait) this.feed.wake();
    else this.#edge.flushSoon(this);
  }

  tick(nowMs: number): void {
    const { feed } = this;
    if (this.#phase === 'announcing' || this.#isCongested()) {
      feed.skip();
      if (this.#phase !== 'announcing') feed.wake();
      return;
    }
    const start = this.#beginRecords(out.reset(), nowMs);
    const isComplete = feed.write(out);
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

  #isCongested(): boolean {
    return (this.connection as Connection).bufferedBytes > this.#edge.limits.congestionBytes;
  }

  /** Adds notes, events and an acknowledgement to the frame, and sends it. */
  #finish(isTick: boolean): void {
    if (this.#notes.length > 0) for (const note of this.#notes.splice(0)) note(out);
    if (this.#phase === 'live' && this.outbox.hasUnsent) this.#writeEvents(isTick);
    if (out.length === 0) return;
    if (this.unackedBytes > 0) out.byte(Down.Ack).uint(this.lastSeq);
    this.unackedBytes = 0;
    this.#send(out);
  }

  #writeEvents(isTick: boolean): void {
    const { limits, context } = this.#edge;
    if (this.#isCongested()) {
      this.feed.wake();
      return;
    }
    const refresh = (state: StateAddress): boolean => this.#refresh(state);
    if (!this.outbox.write(out, limits.congestionBytes, context.traffic.toNodes, isTick, refresh)) this.feed.wake();
    else if (this.outbox.hasUnsent) this.#edge.flushSoon(this);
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
  }
}
