import type { EarshotError } from '../../base/errors.js';
import type { Hello } from '../../protocol/hello.js';
import { pastLimit } from '../../protocol/limits.js';
import type { Connection } from '../../transports/connection.js';
import { isGuestName } from '../access/guest-names.js';
import type { Kicks } from '../access/kicks.js';
import { NO_NAMES, Users } from '../access/users.js';
import { type TokenVerdict, unauthorized, type VerifiedToken, Verifier } from '../access/verifier.js';
import type { BrokerContext } from '../context.js';
import { digest } from '../digest.js';
import { UserNodes } from '../limits/user-nodes.js';
import { Attachment, type AttachmentOwner } from './attachment.js';
import type { Handover } from './handover.js';
import { Inflow, type InflowParts } from './inflow.js';
import { speaksVersion2 } from './node-info.js';
import type { Session } from './session.js';
import type { Sessions } from './sessions.js';

/** Accepts nodes' connections, and decides which session each hello resumes or begins. */
export class Attachments implements AttachmentOwner {
  isAccepting = true;
  readonly users: Users;
  readonly #context: BrokerContext;
  readonly #sessions: Sessions;
  readonly #handover: Handover;
  readonly #kicks: Kicks;
  readonly #inflowParts: InflowParts;
  /** Set if nodes need tokens. */
  readonly #verifier: Verifier | undefined;
  readonly #userNodes: UserNodes<Session>;
  readonly #all = new Set<Attachment>();

  constructor(context: BrokerContext, sessions: Sessions, handover: Handover, kicks: Kicks, inflowParts: InflowParts) {
    const { auth } = context.settings;
    this.#context = context;
    this.#sessions = sessions;
    this.#handover = handover;
    this.#kicks = kicks;
    this.#inflowParts = inflowParts;
    this.#userNodes = new UserNodes(context.clock, context.settings.limits);
    this.users = new Users(context.settings);
    this.#verifier = auth && new Verifier(auth, context);
  }

  accept(connection: Connection): Attachment {
    const attachment = new Attachment(this.#context, connection, this.#sessions, this.#verifier, this);
    this.#all.add(attachment);
    if (!this.isAccepting) attachment.turnAway();
    return attachment;
  }

  /** Accepts a node of this process, which acts for a token that `verify` has passed. */
  acceptLocal(connection: Connection, token: VerifiedToken | undefined): Attachment {
    return Object.assign(this.accept(connection), { token });
  }

  /** Judges a token or a guest's secret as a hello's would be. Only for a broker with `auth`. */
  async verify({ token = '', guest }: Partial<Pick<Hello, 'token' | 'guest'>>): Promise<TokenVerdict> {
    if (guest === undefined) return new Promise((resolve) => this.#verifier?.verify(token, resolve));
    const hello = { token, guest } as Hello;
    try {
      return this.users.admitGuest(this.users.statedIn(hello) as string, hello);
    } catch (refusal) {
      return { refusal: refusal as EarshotError, isTemporary: false };
    }
  }

  open(hello: Hello, token: VerifiedToken | undefined, connection: Connection): Session | undefined {
    const sessions = this.#sessions;
    const user = token?.user ?? this.users.statedIn(hello);
    // The user is part of the id, so that even a node's secret is of no use to another.
    const nodeId = digest(Buffer.concat([hello.secret, Buffer.from(user ?? '')]));
    this.#kicks.check(nodeId);
    let session = sessions.get(nodeId);
    const isOvertaken = session !== undefined && hello.incarnation < session.lastIncarnation;
    if (!this.isAccepting || isOvertaken) return undefined;
    const previous = session?.connection;
    if (session && speaksVersion2(hello) && (hello.session !== session.node.sessionId || session.isLeaving)) {
      sessions.supplant(session);
      session = undefined;
    }
    if (!session) {
      session = sessions.create({ nodeId, user }, hello, token ? token.isServer : connection.isTrusted === true);
      if (hello.session !== '') this.#handover.expect(session, hello);
    }
    session.lastIncarnation = hello.incarnation;
    sessions.attach(session, connection, previous);
    // Game servers often share a token, and a user that nobody has verified could be anyone's.
    if (token && !token.isServer) this.#makeRoom(token.user, session);
    return session;
  }

  sessionEnded(session: Session): void {
    if (session.peer.user !== undefined) this.#userNodes.remove(session.peer.user, session);
  }

  inflowFor(session: Session, connection: Connection, refuse: (cause: unknown) => void): Inflow {
    return new Inflow(this.#context, this.#inflowParts, session, connection, refuse);
  }

  ended(attachment: Attachment): void {
    this.#all.delete(attachment);
  }

  /**
   * The cluster has a broker with `auth`, whose nodes would take a user that has named itself here for one who has
   * signed in. So from now on there are none.
   */
  refuseNamedUsers(): void {
    if (this.users.areVerified) return;
    this.users.areVerified = true;
    for (const session of this.#sessions.values()) {
      const { user, nodeId } = session.peer;
      const connection = user !== undefined && !isGuestName(user) && this.#sessions.end(session, 'destroyed');
      if (connection) this.#context.refusals.close(connection, unauthorized(NO_NAMES), { node: nodeId });
    }
  }

  /** Closes every connection, but leaves the sessions' states as they are. */
  disconnect(): void {
    this.isAccepting = false;
    this.#sessions.detachAll();
    for (const attachment of this.#all) attachment.turnAway();
  }

  close(): void {
    this.#verifier?.close();
    this.#userNodes.close();
  }

  #makeRoom(user: string, newcomer: Session): void {
    const { refusals, settings } = this.#context;
    const oldest = this.#userNodes.admit(user, newcomer);
    const connection = oldest && this.#sessions.end(oldest, oldest.hasHungUp ? 'unreachable' : 'destroyed');
    if (!connection) return;
    const refusal = pastLimit(settings.limits, 'maxNodesPerUser', 'its user has connected a newer node, which');
    refusals.close(connection, refusal, { node: oldest.peer.nodeId });
  }
}
