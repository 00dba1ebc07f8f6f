import type { Timer } from '../../base/clock.js';
import { EarshotError } from '../../base/errors.js';
import { Reader } from '../../protocol/codec/bytes.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { type Hello, readHello } from '../../protocol/hello.js';
import { pastLimit } from '../../protocol/limits.js';
import type { Connection, ConnectionListener } from '../../transports/connection.js';
import { TokenRenewal } from '../access/token-renewal.js';
import type { TokenVerdict, VerifiedToken, Verifier } from '../access/verifier.js';
import { digest } from '../digest.js';
import { Inflow } from './inflow.js';
import type { Session } from './session.js';
import type { Edge } from './sessions.js';

/** How much a node may send before its token has been checked. A frame counts as a little more than it is. */
const EARLY_BYTES = 1 << 18;
const FRAME_COST_BYTES = 128;

/** One connection from a node: its hello, and then its frames, for as long as its session uses it. */
export class Attachment implements ConnectionListener {
  readonly connection: Connection;
  readonly #edge: Edge;
  readonly #helloTimer: Timer;
  #session: Session | undefined;
  #inflow: Inflow | undefined;
  /** What has come after the hello, while its token is being checked. */
  #early: { frames: Uint8Array[]; bytes: number } | undefined;
  #isOver = false;

  constructor(edge: Edge, connection: Connection) {
    this.#edge = edge;
    this.connection = connection;
    this.#helloTimer = edge.context.clock.after(edge.limits.maxHelloMs, () =>
      this.#refuse(pastLimit(edge.limits, 'maxHelloMs', 'the time to say hello')),
    );
  }

  frame(frame: Uint8Array, wireBytes: number = frame.length): void {
    if (this.#isOver) return;
    this.#edge.context.traffic.fromNodes.addFrame(wireBytes);
    try {
      if (this.#session) this.#read(new Reader(frame));
      else if (this.#early) this.#keep(this.#early, frame);
      else this.#hello(new Reader(frame));
    } catch (error) {
      this.#refuse(error);
    }
  }

  oversized(): void {
    if (!this.#isOver) this.#refuse(pastLimit(this.#edge.limits, 'maxFrameBytes', 'a frame'));
  }

  closed(): void {
    if (this.#inflow?.deferUntilEmpty(() => this.closed())) return;
    this.#stop();
    if (this.#session?.connection === this.connection) this.#edge.lose(this.#session);
  }

  turnAway(): void {
    this.#stop();
    this.connection.close();
  }

  /** Takes no more frames. */
  #stop(): void {
    this.#isOver = true;
    this.#inflow?.close();
    this.#helloTimer.cancel();
    this.#edge.attachments.delete(this);
  }

  #read(reader: Reader): void {
    const session = this.#session;
    if (session?.connection !== this.connection) return;
    this.#inflow ??= new Inflow(this.#edge, session, this.connection, (cause) => this.#refuse(cause));
    this.#inflow.take(reader);
  }

  #hello(reader: Reader): void {
    const hello = readHello(reader);
    const { verifier } = this.#edge;
    if (!verifier || this.connection.isTrusted) {
      this.#attach(hello, undefined);
      this.#read(reader);
      return;
    }
    const early = { frames: [], bytes: 0 };
    const kept = { ...hello, secret: Uint8Array.from(hello.secret) };
    this.#early = early;
    this.#keep(early, reader.bytes.subarray(reader.at));
    verifier.verify(hello.token, (verdict) => {
      this.#early = undefined;
      try {
        if (!this.#isOver) this.#admit(kept, verdict, verifier);
        for (const frame of early.frames) if (!this.#isOver) this.#read(new Reader(frame));
      } catch (error) {
        this.#refuse(error);
      }
    });
  }

  #keep(early: { frames: Uint8Array[]; bytes: number }, frame: Uint8Array): void {
    early.bytes += frame.length + FRAME_COST_BYTES;
    if (early.bytes > EARLY_BYTES) throw malformed('too much has come before the welcome');
    if (frame.length > 0) early.frames.push(Uint8Array.from(frame));
  }

  #admit(hello: Hello, verdict: TokenVerdict, verifier: Verifier): void {
    if ('refusal' in verdict) {
      // A node that has had a session tries again, for as long as the fault is the broker's.
      if (!verdict.isTemporary || hello.session === '') throw verdict.refusal;
      this.turnAway();
      return;
    }
    const session = this.#attach(hello, verdict);
    if (!session) return;
    session.renewal = new TokenRenewal(this.#edge.context.clock, verifier, session, verdict, (error) =>
      this.#refuse(error),
    );
    session.grant(verdict);
  }

  /** The user is part of the id, so that even a node's secret is of no use to another. */
  #attach(hello: Hello, pass: VerifiedToken | undefined): Session | undefined {
    const edge = this.#edge;
    const user = pass?.user;
    const nodeId = digest(Buffer.concat([hello.secret, Buffer.from(user ?? '')]));
    edge.kicks.check(nodeId);
    const isServer = pass ? pass.isServer : this.connection.isTrusted === true;
    this.#session = edge.isAccepting ? edge.attach({ nodeId, user }, hello, this.connection, isServer) : undefined;
    this.#helloTimer.cancel();
    if (!this.#session) this.turnAway();
    return this.#session;
  }

  #refuse(cause: unknown): void {
    const session = this.#session;
    const isKnown = cause instanceof EarshotError;
    const refusal = isKnown ? cause : malformed('the broker could not handle it');
    const details = { node: session?.peer.nodeId, err: isKnown ? undefined : cause };
    this.#stop();
    if (session?.connection === this.connection) this.#edge.end(session, 'unreachable');
    this.#edge.context.refusals.close(this.connection, refusal, details);
  }
}
