import { Reader, Writer } from '../../protocol/bytes.js';
import type { Connection, Dial } from '../../protocol/carrier.js';
import { type Clock, every, type Timer } from '../../protocol/clock.js';
import { Deferred } from '../../protocol/deferred.js';
import { EarshotError, malformed, messageOf } from '../../protocol/errors.js';
import { Down, heartbeatMs, PROTOCOL_VERSION, SECRET_BYTES, Up, type Welcome } from '../../protocol/frames.js';
import { unpack } from '../../protocol/values.js';

export interface LifelineListener {
  /** A broker has accepted the node, for the first time or again. */
  attached(welcome: Welcome, roundTripMs: number): void;
  /** Reads one message. */
  message(op: number, reader: Reader): void;
  detached(reason: string): void;
  /** The outage has lasted `graceMs`. */
  outlasted(): void;
  /** Reconnecting would not help. */
  failed(error: EarshotError): void;
  /** The connection has been idle for a heartbeat; send the broker this op. */
  keepAlive(op: number): void;
}

const ATTEMPT_TIMEOUT_MS = 8000;
const FIRST_RETRY_MS = 40;
const LAST_RETRY_MS = 1000;
/** A broker that leaves a ping unanswered for this long is given up for a new connection. */
const ANSWER_MS = 3000;
const BYE_TIMEOUT_MS = 2000;

/** Keeps a node connected: dials, says hello, notices silence, and tries again with jittered back-off. */
export class Lifeline {
  /** Set from the broker's welcome until the connection is lost. */
  connection: Connection | undefined;
  readonly #dial: Dial;
  readonly #clock: Clock;
  readonly #listener: LifelineListener;
  readonly #hello: Uint8Array;
  /** The connection whose callbacks count, welcomed or not. */
  #current: Connection | undefined;
  /** By phase: the attempt's timeout, the heartbeat, or the wait before the next attempt. */
  #timer: Timer | undefined;
  #graceTimer: Timer | undefined;
  #pieces: Writer | undefined;
  #graceMs = 0;
  #helloAt = 0;
  #retryMs = FIRST_RETRY_MS;
  #quietBeats = 0;
  #hasSent = false;
  #first: Deferred | undefined;
  #ended: Deferred | undefined;

  constructor(dial: Dial, clock: Clock, listener: LifelineListener) {
    this.#dial = dial;
    this.#clock = clock;
    this.#listener = listener;
    this.#hello = new Writer().byte(Up.Hello).uint(PROTOCOL_VERSION).blob(clock.randomBytes(SECRET_BYTES)).copy();
  }

  /** The first connection gets one try, so that a wrong URL fails at once. */
  open(): Promise<void> {
    this.#first = new Deferred();
    const { promise } = this.#first;
    this.#attempt();
    return promise;
  }

  send(frame: Uint8Array): void {
    this.#hasSent = true;
    this.connection?.send(frame);
  }

  /** Stops for good. A node that has said goodbye waits a moment for the broker to hang up, which proves that it heard. */
  end(hasSaidBye: boolean): Promise<void> {
    if (this.#ended) return this.#ended.promise;
    this.#ended = new Deferred();
    this.#graceTimer?.cancel();
    this.#timer?.cancel();
    if (hasSaidBye && this.connection) this.#timer = this.#clock.after(BYE_TIMEOUT_MS, () => this.#lose(''));
    else this.#lose('');
    this.connection = undefined;
    return this.#ended.promise;
  }

  #attempt(): void {
    const connection = this.#dial({
      opened: () => {
        this.#helloAt = this.#clock.now();
        if (connection === this.#current) connection.send(this.#hello);
      },
      frame: (frame) => {
        if (connection === this.#current && !this.#ended) this.#read(new Reader(frame), connection);
      },
      closed: (reason) => void (connection === this.#current && this.#lose(reason)),
    });
    this.#current = connection;
    this.#timer = this.#clock.after(ATTEMPT_TIMEOUT_MS, () => this.#lose('it did not answer'));
  }

  #read(reader: Reader, connection: Connection): void {
    this.#quietBeats = 0;
    try {
      while (!reader.done && !this.#ended) {
        const op = reader.byte();
        if (op === Down.Refused)
          throw new EarshotError(reader.text(), `The broker refused this node: ${reader.text()}`);
        if (op === Down.Piece) this.#piece(reader.byte() !== 0, reader.blob(), connection);
        else if (this.connection) this.#listener.message(op, reader);
        else if (op === Down.Welcome) this.#welcomed(unpack(reader.blob()) as Welcome, connection);
        else throw malformed('the server is not an Earshot broker');
      }
    } catch (cause) {
      const error =
        cause instanceof EarshotError ? cause : new EarshotError('malformed-frame', messageOf(cause), { cause });
      if (this.#first) this.#first.reject(error);
      else this.#listener.failed(error);
      void this.end(false);
    }
  }

  #piece(hasMore: boolean, bytes: Uint8Array, connection: Connection): void {
    const whole = (this.#pieces ?? new Writer()).raw(bytes);
    this.#pieces = hasMore ? whole : undefined;
    if (!hasMore) this.#read(new Reader(whole.written()), connection);
  }

  #welcomed(welcome: Welcome, connection: Connection): void {
    const periodMs = heartbeatMs(welcome.graceMs);
    this.connection = connection;
    this.#graceMs = welcome.graceMs;
    this.#retryMs = FIRST_RETRY_MS;
    this.#graceTimer?.cancel();
    this.#timer?.cancel();
    this.#timer = every(this.#clock, periodMs, () => this.#beat(periodMs));
    this.#listener.attached(welcome, this.#clock.now() - this.#helloAt);
    this.#first?.resolve();
    this.#first = undefined;
  }

  /** Beats are counted, not timed, so that a stall of this process is not blamed on the broker. */
  #beat(periodMs: number): void {
    const quietBeats = this.#quietBeats++;
    if ((quietBeats - 1) * periodMs >= ANSWER_MS) this.#lose('the broker stopped answering');
    else if (quietBeats * periodMs >= ANSWER_MS / 3) this.#listener.keepAlive(Up.Ping);
    else if (!this.#hasSent) this.#listener.keepAlive(Up.Pong);
    this.#hasSent = false;
  }

  #lose(reason: string): void {
    const [current, wasAttached] = [this.#current, this.connection !== undefined];
    this.#current = this.connection = this.#pieces = undefined;
    this.#timer?.cancel();
    current?.abort();
    if (this.#ended) this.#ended.resolve();
    else if (this.#first) this.#first.reject(new EarshotError('unreachable', reason));
    else {
      const jitter = 0.5 + this.#clock.randomBytes(1)[0] / 510;
      this.#timer = this.#clock.after(this.#retryMs * jitter, () => this.#attempt());
      this.#retryMs = Math.min(LAST_RETRY_MS, 2 * this.#retryMs);
      if (!wasAttached) return;
      this.#graceTimer = this.#clock.after(this.#graceMs, () => this.#listener.outlasted());
      this.#listener.detached(reason);
    }
  }
}
