import { Reader, Writer } from '../../protocol/bytes.js';
import type { Connection, ConnectionListener } from '../../protocol/carrier.js';
import type { Timer } from '../../protocol/clock.js';
import { EarshotError, malformed } from '../../protocol/errors.js';
import { Down } from '../../protocol/frames.js';
import { readHello } from '../../protocol/hello.js';
import { digest } from '../digest.js';
import type { Edge } from './edge.js';
import { handleMessage } from './handlers.js';
import type { Session } from './session.js';

const HELLO_TIMEOUT_MS = 10_000;

/** One connection from a node: its hello, and then its frames, for as long as its session uses it. */
export class Attachment implements ConnectionListener {
  readonly connection: Connection;
  readonly #edge: Edge;
  readonly #helloTimer: Timer;
  #session: Session | undefined;
  #isOver = false;

  constructor(edge: Edge, connection: Connection) {
    this.#edge = edge;
    this.connection = connection;
    this.#helloTimer = edge.context.clock.after(HELLO_TIMEOUT_MS, () => connection.abort());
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
      session.vitals.quietBeats = 0;
      while (!reader.done && session.connection === this.connection) handleMessage(reader, session, edge);
    } catch (error) {
      this.#refuse(error);
    }
  }

  closed(): void {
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
    const { log, refusals } = this.#edge.context;
    const session = this.#session;
    const isKnown = cause instanceof EarshotError;
    const { code, message } = isKnown ? cause : malformed('the broker could not handle it');
    refusals.note({ code, message });
    const details = { node: session?.peer.nodeId, code, err: isKnown ? undefined : cause };
    log[isKnown ? 'warn' : 'error'](details, `closing a connection: ${message}`);
    this.#stop();
    if (session?.connection === this.connection) this.#edge.end(session, 'unreachable');
    this.connection.send(new Writer().byte(Down.Refused).text(code).text(message).written());
    this.connection.close();
  }
}
