import { Reader } from '../../protocol/bytes.js';
import type { Connection, ConnectionListener } from '../../protocol/carrier.js';
import type { Timer } from '../../protocol/clock.js';
import { EarshotError, malformed } from '../../protocol/errors.js';
import { readHello } from '../../protocol/hello.js';
import { pastLimit } from '../../protocol/limits.js';
import { digest } from '../digest.js';
import { Inflow } from '../limits/inflow.js';
import type { Edge } from './edge.js';
import type { Session } from './session.js';

/** One connection from a node: its hello, and then its frames, for as long as its session uses it. */
export class Attachment implements ConnectionListener {
  readonly connection: Connection;
  readonly #edge: Edge;
  readonly #helloTimer: Timer;
  #session: Session | undefined;
  #inflow: Inflow | undefined;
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
    const edge = this.#edge;
    edge.context.traffic.fromNodes.addFrame(wireBytes);
    try {
      const reader = new Reader(frame);
      this.#session ??= this.#hello(reader);
      const session = this.#session;
      if (session?.connection !== this.connection) return;
      this.#inflow ??= new Inflow(edge, session, this.connection, (cause) => this.#refuse(cause));
      this.#inflow.take(reader);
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

  #hello(reader: Reader): Session | undefined {
    const edge = this.#edge;
    const hello = readHello(reader);
    const peer = { nodeId: digest(hello.secret), user: undefined };
    const session = edge.isAccepting ? edge.attach(peer, hello, this.connection) : undefined;
    this.#helloTimer.cancel();
    if (!session) this.turnAway();
    return session;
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
