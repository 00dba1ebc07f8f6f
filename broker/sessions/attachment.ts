// An attachment: one connection of a node, from its hello until it closes.

import type { Timer } from '../../base/clock.js';
import { EarshotError } from '../../base/errors.js';
import { Reader } from '../../protocol/codec/bytes.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { type Hello, readHello } from '../../protocol/hello.js';
import { pastLimit } from '../../protocol/limits.js';
import { Denied, Down } from '../../protocol/messages.js';
import type { Connection, ConnectionListener } from '../../transports/connection.js';
import { TokenRenewal } from '../access/token-renewal.js';
import type { Users } from '../access/users.js';
import type { TokenVerdict, VerifiedToken, Verifier } from '../access/verifier.js';
import type { BrokerContext } from '../context.js';
import type { Inflow } from './inflow.js';
import type { Session } from './session.js';
import type { Sessions } from './sessions.js';

/** What an attachment needs from the part that accepted its connection. */
export interface AttachmentOwner {
  readonly users: Users;
  /** Finds or begins the session for a hello. Returns `undefined` if the node should be disconnected and try again. */
  open(hello: Hello, token: VerifiedToken | undefined, connection: Connection): Session | undefined;
  inflowFor(session: Session, connection: Connection, refuse: (cause: unknown) => void): Inflow;
  ended(attachment: Attachment): void;
}

/** What has come after the hello, while its token is being checked. */
interface EarlyFrames {
  readonly frames: Uint8Array[];
  bytes: number;
}

/**
 * A connection goes through these states in order. It skips `verifying` if it needs no token, and may be `over` after
 * any state.
 */
type AttachmentState =
  | { readonly name: 'awaiting-hello' }
  | { readonly name: 'verifying'; readonly early: EarlyFrames }
  | { readonly name: 'attached'; readonly session: Session; readonly inflow: Inflow }
  | { readonly name: 'over' };

/**
 * How many bytes a node may send before its token has been checked. Each frame counts for `FRAME_COST_BYTES` more than
 * its length.
 */
const EARLY_BYTES = 1 << 18;
const FRAME_COST_BYTES = 128;

/** One connection from a node: its hello, and then its frames, for as long as its session uses it. */
export class Attachment implements ConnectionListener {
  readonly #context: BrokerContext;
  readonly #connection: Connection;
  readonly #sessions: Sessions;
  readonly #verifier: Verifier | undefined;
  readonly #owner: AttachmentOwner;
  readonly #helloTimer: Timer;
  /** For a node of the HTTP routes, whose token has been checked already. */
  token: VerifiedToken | undefined;
  #state: AttachmentState = { name: 'awaiting-hello' };

  constructor(
    context: BrokerContext,
    connection: Connection,
    sessions: Sessions,
    verifier: Verifier | undefined,
    owner: AttachmentOwner,
  ) {
    const { clock, wireLimits } = context;
    this.#context = context;
    this.#connection = connection;
    this.#sessions = sessions;
    this.#verifier = verifier;
    this.#owner = owner;
    this.#helloTimer = clock.after(wireLimits.maxHelloMs, () =>
      this.#refuse(pastLimit(wireLimits, 'maxHelloMs', 'the time to say hello')),
    );
  }

  get session(): Session | undefined {
    return this.#state.name === 'attached' ? this.#state.session : undefined;
  }

  frame(frame: Uint8Array, wireBytes: number = frame.length): void {
    const state = this.#state;
    if (state.name === 'over') return;
    this.#context.traffic.fromNodes.addFrame(wireBytes);
    try {
      if (state.name === 'attached') this.#read(new Reader(frame));
      else if (state.name === 'verifying') keep(state.early, frame);
      else this.#hello(new Reader(frame));
    } catch (error) {
      this.#refuse(error);
    }
  }

  oversized(): void {
    if (this.#state.name !== 'over') this.#refuse(pastLimit(this.#context.wireLimits, 'maxFrameBytes', 'a frame'));
  }

  closed(): void {
    const state = this.#state;
    if (state.name === 'attached' && state.inflow.deferUntilEmpty(() => this.closed())) {
      state.session.endedConnection = this.#connection;
      return;
    }
    const session = this.#stop();
    if (session?.connection === this.#connection) this.#sessions.lose(session);
  }

  /** Hangs up with no refusal, so that the node tries again. */
  turnAway(): void {
    this.#stop();
    this.#connection.close();
  }

  /** Takes no more frames. Returns the session that it was attached to, which may have another connection by now. */
  #stop(): Session | undefined {
    const state = this.#state;
    this.#state = { name: 'over' };
    this.#helloTimer.cancel();
    this.#owner.ended(this);
    if (state.name !== 'attached') return undefined;
    state.inflow.close();
    return state.session;
  }

  #read(reader: Reader): void {
    const state = this.#state;
    if (state.name === 'attached' && state.session.connection === this.#connection) state.inflow.take(reader);
  }

  #hello(reader: Reader): void {
    const hello = readHello(reader);
    const verifier = this.#verifier;
    if (!verifier || this.#connection.isTrusted) {
      this.#attach(hello, undefined);
      this.#read(reader);
      return;
    }
    const guest = this.#owner.users.statedIn(hello);
    const token = guest === undefined ? this.token : this.#owner.users.admitGuest(guest, hello);
    if (token) {
      this.#attach(hello, token)?.grant(token);
      this.#read(reader);
      return;
    }
    const early: EarlyFrames = { frames: [], bytes: 0 };
    // The secret points into the frame, whose buffer is reused.
    const kept = { ...hello, secret: Uint8Array.from(hello.secret) };
    this.#state = { name: 'verifying', early };
    keep(early, reader.bytes.subarray(reader.at));
    verifier.verify(hello.token, (verdict) => {
      if (this.#state.name === 'over') return;
      try {
        this.#admit(kept, verdict, verifier);
        for (const frame of early.frames) this.#read(new Reader(frame));
      } catch (error) {
        this.#refuse(error);
      }
    });
  }

  #admit(hello: Hello, verdict: TokenVerdict, verifier: Verifier): void {
    if ('refusal' in verdict) {
      // If the token could not be checked through a fault at the broker, a node that has had a session is made to try
      // again rather than refused.
      if (!verdict.isTemporary || hello.session === '') throw verdict.refusal;
      this.turnAway();
      return;
    }
    const session = this.#attach(hello, verdict);
    if (!session) return;
    session.renewal = new TokenRenewal(this.#context.clock, verifier, verdict, {
      user: session.peer.user,
      ask: () => session.downlink.tell((out) => out.byte(Down.Renew)),
      renewed: (token) => session.grant(token),
      refused: (denial) => session.guard?.deny(Denied.Other, denial, 0, 0, 'unauthorized'),
      failed: (cause) => this.#refuse(cause),
      lapsed: () => {
        this.turnAway();
        this.#sessions.lose(session);
      },
    });
    session.grant(verdict);
  }

  #attach(hello: Hello, token: VerifiedToken | undefined): Session | undefined {
    const session = this.#owner.open(hello, token, this.#connection);
    this.#helloTimer.cancel();
    if (session) {
      const inflow = this.#owner.inflowFor(session, this.#connection, (cause) => this.#refuse(cause));
      this.#state = { name: 'attached', session, inflow };
    } else this.turnAway();
    return session;
  }

  #refuse(cause: unknown): void {
    const isKnown = cause instanceof EarshotError;
    const refusal = isKnown ? cause : malformed('the broker could not handle it');
    const session = this.#stop();
    const details = { node: session?.peer.nodeId, err: isKnown ? undefined : cause };
    if (session?.connection === this.#connection) this.#sessions.end(session, 'unreachable');
    this.#context.refusals.close(this.#connection, refusal, details);
  }
}

function keep(early: EarlyFrames, frame: Uint8Array): void {
  early.bytes += frame.length + FRAME_COST_BYTES;
  if (early.bytes > EARLY_BYTES) throw malformed('too much has come before the welcome');
  if (frame.length > 0) early.frames.push(Uint8Array.from(frame));
}
