import { type Clock, every, type Timer } from '../../base/clock.js';
import { Deferred } from '../../base/deferred.js';
import { EarshotError, messageOf } from '../../base/errors.js';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { readList } from '../../protocol/codec/scalars.js';
import { unpack } from '../../protocol/codec/values.js';
import { heartbeatMs } from '../../protocol/heartbeats.js';
import { writeHello } from '../../protocol/hello.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { Down, SECRET_BYTES, Up, type Welcome } from '../../protocol/messages.js';
import type { Connection, ConnectionListener, Dial } from '../../transports/connection.js';
import { Dialler } from './dialler.js';
import { type FetchedToken, fetchToken, NO_TOKEN, type Token } from './token.js';
import type { WaitOptions } from './waiting.js';

/** Where a node finds its cluster. */
export interface Endpoints extends WaitOptions {
  /** In the order in which they are tried. */
  readonly dials: readonly Dial[];
  /** For a URL that a draining broker sends the node to. */
  dialTo?(url: string): Dial;
  readonly token?: Token;
  readonly user?: string;
  readonly guest?: string;
}

export interface ConnectionEvents {
  /** The number of the last delivery of the present session. */
  readonly received: number;
  /** A broker has accepted the node, for the first time or again. */
  attached(welcome: Welcome, roundTripMs: number): void;
  /** Reads one message. */
  message(op: number, reader: Reader): void;
  detached(reason: string): void;
  /** The outage has lasted `graceMs`. */
  outlasted(): void;
  /** Reconnecting would not help. */
  failed(error: EarshotError): void;
  report(error: EarshotError): void;
  /** The connection has been idle for a heartbeat; send the broker this op. */
  keepAlive(op: number): void;
}

const WELCOME_MS = 8000;
const FIRST_RETRY_MS = 40;
const MAX_RETRY_MS = 1000;
/** A broker that leaves a ping unanswered for this long is given up for a new connection. */
const ANSWER_MS = 3000;
/** With another broker to go to, the node must be there before its peers' `graceMs` is over. */
const ANSWER_SHARE = 0.4;
const LEAST_ANSWER_MS = 500;
const BYE_TIMEOUT_MS = 2000;

/** Keeps a node connected: dials, says hello, notices silence, and tries again with jittered back-off. */
export class ReconnectingConnection {
  /** Set from the broker's welcome until the connection is lost. */
  attached: Connection | undefined;
  /** All that has come from brokers. */
  bytesReceived = 0;
  /** The token function's latest answer. */
  newestToken: FetchedToken = NO_TOKEN;
  readonly #endpoints: Endpoints;
  readonly #clock: Clock;
  readonly #listener: ConnectionEvents;
  readonly #secret: Uint8Array;
  /** The node's own, and after them those that it was last sent to. */
  #dials: readonly Dial[];
  /** Those that have opened and then failed, in the order in which they did. They are tried last. */
  readonly #failed = new Set<Dial>();
  #dialler: Dialler | undefined;
  /** The connection whose callbacks count, welcomed or not, and the dial that opened it. */
  #current: Connection | undefined;
  #dial: Dial | undefined;
  /** By phase: the wait for the welcome, the heartbeat, or the wait before the next attempt. */
  #timer: Timer | undefined;
  #graceTimer: Timer | undefined;
  #pieces: Writer | undefined;
  #welcome: Welcome | undefined;
  /** The token was fetched for this very attempt, so another would not help. */
  #isTokenFresh = false;
  #tokenCalls = 0;
  /** What the next hello shows. A refused hello ends the node, so a token of `renewToken` must be accepted first. */
  #helloToken = NO_TOKEN;
  #incarnation = 0;
  #helloAt = 0;
  #retryMs = FIRST_RETRY_MS;
  #quietBeats = 0;
  #hasSent = false;
  /** Settles `open`. It is gone once the node has been welcomed. */
  #first: Deferred | undefined;
  #ended: Deferred | undefined;

  constructor(endpoints: Endpoints, clock: Clock, listener: ConnectionEvents) {
    this.#endpoints = endpoints;
    this.#dials = endpoints.dials;
    this.#clock = clock;
    this.#listener = listener;
    this.#secret = clock.randomBytes(SECRET_BYTES);
  }

  /** Without `retry`, the first connection gets one try at each broker, so that a wrong URL fails at once. */
  open(): Promise<void> {
    this.#first = new Deferred();
    const { promise, reject } = this.#first;
    const { token, signal } = this.#endpoints;
    const abort = (): void => {
      if (!this.#first) return;
      reject(signal?.reason);
      void this.end(false);
    };
    signal?.addEventListener('abort', abort);
    if (token === undefined) this.#attempt();
    else {
      this.fetchToken().then(() => {
        this.keepToken(this.newestToken);
        if (!this.#ended) this.#attempt();
      }, reject);
    }
    return promise.finally(() => signal?.removeEventListener('abort', abort));
  }

  send(frame: Uint8Array): void {
    this.#hasSent = true;
    this.attached?.send(frame);
  }

  /** Stops for good. A node that has said goodbye waits a moment for the broker to hang up, which proves that it heard. */
  end(hasSaidBye: boolean): Promise<void> {
    if (this.#ended) return this.#ended.promise;
    this.#ended = new Deferred();
    this.#graceTimer?.cancel();
    this.#timer?.cancel();
    this.#dialler?.cancel();
    if (hasSaidBye && this.attached) this.#timer = this.#clock.after(BYE_TIMEOUT_MS, () => this.#lose(''));
    else this.#lose('');
    this.attached = undefined;
    return this.#ended.promise;
  }

  get #answerMs(): number {
    const shareMs = Math.max(LEAST_ANSWER_MS, ANSWER_SHARE * (this.#welcome?.graceMs ?? WELCOME_MS));
    return this.#dials.length > 1 ? Math.min(ANSWER_MS, shareMs) : ANSWER_MS;
  }

  get #keepsTrying(): boolean {
    return !this.#first || this.#endpoints.retry === true;
  }

  get canRenew(): boolean {
    return typeof this.#endpoints.token === 'function';
  }

  async fetchToken(): Promise<void> {
    const call = ++this.#tokenCalls;
    const text = await fetchToken(this.#endpoints.token as Token);
    // A slow answer to an earlier call may have older grants.
    if (call > this.newestToken.call) this.newestToken = { call, text };
  }

  keepToken(token: FetchedToken): void {
    if (token.call > this.#helloToken.call) this.#helloToken = token;
  }

  /** Forgets a token that the broker has refused. */
  dropToken(token: FetchedToken): void {
    if (token === this.newestToken) this.newestToken = this.#helloToken;
  }

  /** Resolves with whether there is a token to try. Whoever wanted it asks again after a failure. */
  async #renew(): Promise<boolean> {
    try {
      await this.fetchToken();
      this.keepToken(this.newestToken);
      this.attached?.send(new Writer().byte(Up.Token).text(this.newestToken.text).written());
      return true;
    } catch (error) {
      if (!this.#ended) this.#listener.report(error as EarshotError);
      return false;
    }
  }

  /** The token may have run out, or its key may have been withdrawn, while the node was away. */
  async #retryWithNewToken(): Promise<void> {
    this.#hangUp();
    const isFetched = await this.#renew();
    this.#lose('');
    this.#isTokenFresh = isFetched;
  }

  #attempt(): void {
    const trusted = this.#dials.filter((dial) => !this.#failed.has(dial));
    this.#dialler = new Dialler(this.#clock, this.#keepsTrying ? [...trusted, ...this.#failed] : trusted, {
      opened: (connection, dial) => this.#sayHello(connection, dial, false),
      failed: (reasons) => {
        this.#dial = undefined;
        this.#lose([...new Set(reasons)].join('; '));
      },
    });
  }

  /** The broker is draining. The present connection serves until another is open. If none opens, it serves until its broker closes it. */
  #move(urls: readonly string[]): void {
    const { dials, dialTo } = this.#endpoints;
    const sentTo = dialTo ? urls.map(dialTo) : [];
    this.#dialler?.cancel();
    // The present dial comes last: behind a load balancer, it leads to another broker now.
    const others = dials.filter((dial) => dial !== this.#dial);
    this.#dialler = new Dialler(this.#clock, [...sentTo, ...others, this.#dial as Dial], {
      opened: (connection, dial) => {
        const listener = this.#sayHello(connection, dial, true);
        if (sentTo.includes(dial)) this.#dials = [...dials, ...sentTo];
        return listener;
      },
      failed: () => {},
    });
  }

  #sayHello(connection: Connection, dial: Dial, isSent: boolean): ConnectionListener {
    const wasAttached = this.#hangUp();
    const session = this.#welcome?.session ?? '';
    const { received } = this.#listener;
    this.#current = connection;
    this.#dial = dial;
    this.#helloAt = this.#clock.now();
    const waitMs = this.#dials.length > 1 && !this.#failed.has(dial) ? this.#answerMs : WELCOME_MS;
    this.#timer = this.#clock.after(waitMs, () => this.#lose('it did not answer'));
    connection.send(
      writeHello({
        ...this.#endpoints,
        secret: this.#secret,
        incarnation: this.#incarnation++,
        session,
        received,
        isSent,
        token: this.#helloToken.text,
      }),
    );
    if (wasAttached) this.#detached('the broker is draining');
    return {
      frame: (frame) => {
        this.bytesReceived += frame.length;
        if (connection === this.#current && !this.#ended) this.#read(new Reader(frame), connection);
      },
      closed: (reason) => void (connection === this.#current && this.#lose(reason)),
    };
  }

  #read(reader: Reader, connection: Connection): void {
    this.#quietBeats = 0;
    try {
      while (!reader.done && !this.#ended) {
        const op = reader.byte();
        if (op === Down.Refused)
          throw new EarshotError(reader.text(), `The broker refused this node: ${reader.text()}`);
        if (op === Down.Piece) this.#piece(reader.byte() !== 0, reader.blob(), connection);
        else if (op === Down.Move) this.#move(readList(reader, NO_LIMITS, 'maxListValues', () => reader.text()));
        else if (op === Down.Renew) void (this.canRenew && this.#renew());
        else if (this.attached) this.#listener.message(op, reader);
        else if (op === Down.Welcome) this.#welcomed(unpack(reader.blob()) as Welcome, connection);
        else throw malformed('the server is not an Earshot broker');
      }
    } catch (cause) {
      const error =
        cause instanceof EarshotError ? cause : new EarshotError('malformed-frame', messageOf(cause), { cause });
      // A broker that is full says nothing of the others, or of itself a moment later.
      if (!this.attached && error.code === 'limit-exceeded') {
        this.#lose(error.message, false, error);
        return;
      }
      const mayRenew = this.canRenew && !this.attached && !this.#isTokenFresh;
      if (error.code === 'unauthorized' && mayRenew && this.#keepsTrying) return void this.#retryWithNewToken();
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
    const { user, guest } = this.#endpoints;
    if ((user ?? guest) && !welcome.user)
      throw new EarshotError('protocol-mismatch', 'the broker knows no user or guest');
    const periodMs = heartbeatMs(welcome.graceMs);
    this.attached = connection;
    this.#welcome = welcome;
    this.#isTokenFresh = false;
    this.#retryMs = FIRST_RETRY_MS;
    this.#failed.clear();
    this.#graceTimer?.cancel();
    this.#timer?.cancel();
    this.#timer = every(this.#clock, periodMs, () => this.#beat(periodMs));
    this.#listener.attached(welcome, this.#clock.now() - this.#helloAt);
    this.#first?.resolve();
    this.#first = undefined;
  }

  /** Beats are counted, not timed, so that a stall of this process is not blamed on the broker. */
  #beat(periodMs: number): void {
    const [quietBeats, answerMs] = [this.#quietBeats++, this.#answerMs];
    if ((quietBeats - 1) * periodMs >= answerMs) this.#lose('the broker stopped answering', true);
    else if (quietBeats * periodMs >= answerMs / 3) this.#listener.keepAlive(Up.Ping);
    else if (!this.#hasSent) this.#listener.keepAlive(Up.Pong);
    this.#hasSent = false;
  }

  /** Returns whether the connection had been welcomed. */
  #hangUp(): boolean {
    const [current, wasAttached] = [this.#current, this.attached !== undefined];
    this.#current = this.attached = this.#pieces = undefined;
    this.#timer?.cancel();
    this.#dialler?.cancel();
    current?.abort();
    return wasAttached;
  }

  #lose(reason: string, isSilent = false, refusal?: EarshotError): void {
    const [wasAttached, dial] = [this.#hangUp(), this.#dial];
    this.#isTokenFresh = false;
    if (dial && (isSilent || !wasAttached)) {
      this.#failed.delete(dial);
      this.#failed.add(dial);
    }
    if (this.#ended) this.#ended.resolve();
    else if (this.#keepsTrying) {
      const jitter = 0.5 + this.#clock.randomBytes(1)[0] / 510;
      this.#timer = this.#clock.after(this.#retryMs * jitter, () => this.#attempt());
      this.#retryMs = Math.min(MAX_RETRY_MS, 2 * this.#retryMs);
      if (wasAttached) this.#detached(reason);
    } else if (dial && this.#failed.size < this.#dials.length) this.#attempt();
    else this.#first?.reject(refusal ?? new EarshotError('unreachable', reason));
  }

  #detached(reason: string): void {
    this.#graceTimer = this.#clock.after((this.#welcome as Welcome).graceMs, () => this.#listener.outlasted());
    this.#listener.detached(reason);
  }
}
