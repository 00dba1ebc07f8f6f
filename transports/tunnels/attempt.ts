import { every, type Timer } from '../../base/clock.js';
import type { Connection, Dial } from '../carrier.js';
import { TunnelOp, type TunnelPacket, tunnelPacket } from './packets.js';
import { type Favourite, Search } from './search.js';
import { type Station, Tunnel } from './tunnel.js';

export interface AttemptOptions {
  readonly number: number;
  readonly favourite: Favourite | undefined;
  /** It fails if no broker has answered in this time. */
  readonly patienceMs: number;
  readonly listener: Parameters<Dial>[0];
}

/** Beats are counted, not timed, so that a stall of this process is not blamed on the broker. */
const BEAT_MS = 100;
const CALL_BEATS = 8;
/** A quiet broker is pinged after this many beats. If that brings nothing, the other brokers are asked too. */
const PING_BEATS = 3;
/** It is given up after this many beats in which others answered. If none does, the fault is the backbone's. */
const DOUBT_BEATS = 8;
/** A node limits what it sends, and trusts its broker to do the same. */
const UNLIMITED_BYTES = 1 << 30;

/** A node's end of one connection over a backbone: it seeks a broker, calls it, and notices if that is gone. */
export class Attempt implements Connection {
  /** Set once a broker has answered. */
  favourite: Favourite | undefined;
  readonly #station: Station;
  readonly #options: AttemptOptions;
  readonly #search: Search;
  readonly #beats: Timer;
  #line: Tunnel | undefined;
  #isOver = false;
  #waitedMs = 0;
  #quietBeats = 0;
  #doubtBeats = 0;
  #haveOthersAnswered = false;

  constructor(station: Station, options: AttemptOptions) {
    this.#station = station;
    this.#options = options;
    this.#search = new Search(station.clock, options.favourite, (broker) => this.#call(broker));
    this.#beats = every(station.clock, BEAT_MS, () => this.#beat());
    this.#seek();
  }

  get bufferedBytes(): number {
    return this.#line?.bufferedBytes ?? 0;
  }

  send(frame: Uint8Array): number {
    return this.#line?.send(frame) ?? 0;
  }

  close(): void {
    if (this.favourite) this.#line?.close();
    else this.abort();
  }

  abort(reason = 'the connection closed'): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#beats.cancel();
    this.#search.cancel();
    this.#line?.abort();
    this.#station.clock.defer(() => this.#options.listener.closed(reason));
  }

  /** Throws if the packet is cut short. */
  take(packet: TunnelPacket): void {
    const { op, from, reader } = packet;
    const line = this.#line;
    if (this.#isOver) return;
    if (op === TunnelOp.Offer) {
      if (!line) this.#search.add({ broker: from, lines: reader.uint(), nodes: reader.uint() });
      else if (from !== line.to) this.#haveOthersAnswered = true;
    } else if (from === line?.to) {
      this.#quietBeats = this.#doubtBeats = 0;
      if (op === TunnelOp.Answer && !this.favourite) this.#opened(line);
      if (op === TunnelOp.HangUp && this.favourite) this.favourite.isWorthWaitingFor = false;
      line.take(packet);
      // It has stopped taking nodes since its offer.
      if (line.isOver && !this.favourite) this.#line = undefined;
    }
  }

  #seek(): void {
    const { id, backbone } = this.#station;
    backbone.send(undefined, tunnelPacket(TunnelOp.Seek, id, this.#options.number).copy());
  }

  #call(to: string): void {
    const { number } = this.#options;
    this.#line = new Tunnel(this.#station, {
      to,
      number,
      windowBytes: UNLIMITED_BYTES,
      maxFrameBytes: UNLIMITED_BYTES,
    });
    this.#quietBeats = 0;
    this.#line.signal(TunnelOp.Call);
  }

  #opened(line: Tunnel): void {
    const { listener } = this.#options;
    this.favourite = { broker: line.to, isWorthWaitingFor: true };
    line.listener = { frame: (frame) => listener.frame(frame), closed: (reason) => this.abort(reason) };
    listener.opened();
  }

  #beat(): void {
    const line = this.#line;
    this.#quietBeats++;
    if (line && this.favourite) this.#watch(line, this.favourite);
    else if (this.#waitedMs >= this.#options.patienceMs) this.abort('no broker answered');
    else if (line && this.#quietBeats < CALL_BEATS) line.signal(TunnelOp.Call);
    else {
      line?.abort();
      this.#line = undefined;
      this.#seek();
    }
    this.#waitedMs += BEAT_MS;
  }

  #watch(line: Tunnel, favourite: Favourite): void {
    const isDoubted = this.#quietBeats > PING_BEATS;
    if (isDoubted && this.#haveOthersAnswered) this.#doubtBeats++;
    this.#haveOthersAnswered = false;
    if (this.#doubtBeats >= DOUBT_BEATS) {
      favourite.isWorthWaitingFor = false;
      this.abort('the broker stopped answering');
      return;
    }
    if (this.#quietBeats >= PING_BEATS) line.signal(TunnelOp.Ping);
    if (isDoubted) this.#seek();
  }
}
