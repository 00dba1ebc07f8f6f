import type { Timer } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { heartbeatMs } from '../../protocol/heartbeats.js';
import type { Hello } from '../../protocol/hello.js';
import { type Limits, pastLimit } from '../../protocol/limits.js';
import { Down } from '../../protocol/messages.js';
import type { Envelope, Peer } from '../../protocol/pubsub/events.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { eventKind } from '../../protocol/world/topics.js';
import { wireLimits } from '../../protocol/world/wire-limits.js';
import type { Connection, ConnectionListener } from '../../transports/connection.js';
import { Kicks } from '../access/kicks.js';
import { Verifier } from '../access/verifier.js';
import type { BrokerContext } from '../context.js';
import { Admission } from '../limits/admission.js';
import { Queues } from '../limits/queues.js';
import { FilterIndex } from '../matching/filter-index.js';
import type { LocalNodes, Overlay } from '../overlay/overlay.js';
import type { PolledPeer } from '../overlay/polls.js';
import { Absences } from '../ownership/absences.js';
import { Lookups } from '../ownership/lookups.js';
import { stageMaker } from '../pacing/stages.js';
import type { Confinement } from '../state/confinement.js';
import { Fanout } from '../state/fanout.js';
import { Tombstones } from '../state/tombstones.js';
import { answererTest } from '../worlds/request-ground.js';
import { Attachment } from './attachment.js';
import { Handover } from './handover.js';
import { Heirs } from './heirs.js';
import { Session } from './session.js';

/** The side of a broker that faces its nodes: their sessions, and the delivery of events to them. */
export class Edge implements LocalNodes {
  readonly context: BrokerContext;
  /** As they hold on the wire. */
  readonly limits: Limits;
  readonly serverLimits: Limits;
  readonly fanout: Fanout<Session>;
  readonly tombstones: Tombstones;
  readonly queues: Queues;
  readonly subscriptions = new FilterIndex<{ session: Session; id: number; allows: Confinement['allows'] }>();
  readonly sessions = new Map<string, Session>();
  readonly attachments = new Set<Attachment>();
  readonly admission: Admission;
  readonly handover: Handover;
  readonly whereabouts: Lookups;
  readonly heirs: Heirs;
  readonly kicks: Kicks;
  /** Set if nodes need tokens. */
  readonly verifier: Verifier | undefined;
  overlay: Overlay | undefined;
  isAccepting = true;
  readonly #graceTimers = new Map<Session, Timer>();
  readonly #absences: Absences;
  readonly #heartbeat: CoalescedTask;
  readonly #flush: CoalescedTask;
  #unflushed = new Set<Session>();

  constructor(context: BrokerContext) {
    const { clock, table, settings } = context;
    this.context = context;
    this.limits = wireLimits(settings.limits);
    this.serverLimits = wireLimits(settings.serverLimits);
    this.queues = new Queues(this);
    this.fanout = new Fanout(table, clock, settings.tickMs, false);
    this.fanout.policyOf = (topic) => context.worlds.policyOf(topic);
    this.fanout.stageFor = stageMaker(this.fanout.stream, settings.tickMs, context.dynfilter);
    this.tombstones = new Tombstones(clock, settings.graceMs + 1000);
    this.#absences = new Absences(this);
    table.onVisibility = (row) => {
      this.tombstones.note(row);
      this.#absences.note(row);
    };
    this.#heartbeat = new CoalescedTask(clock, () => this.#beat());
    if (context.dynfilter) {
      context.dynfilter.holdings = () => ({
        nodes: this.sessions.size,
        states: [...this.sessions.values()].reduce((sum, { feed }) => sum + feed.heldCount, 0),
      });
    }
    this.admission = new Admission(clock);
    this.handover = new Handover(this);
    this.heirs = new Heirs(context);
    this.kicks = new Kicks(this);
    this.verifier = settings.auth && new Verifier(settings.auth, context);
    this.whereabouts = new Lookups(this);
    this.#flush = new CoalescedTask(clock, () => this.#flushAll());
  }

  accept(connection: Connection): ConnectionListener {
    const attachment = new Attachment(this, connection);
    this.attachments.add(attachment);
    if (!this.isAccepting) attachment.turnAway();
    return attachment;
  }

  /** Returns no session to a hello that a later one has overtaken. */
  attach(peer: Peer, hello: Hello, connection: Connection, isServer: boolean): Session | undefined {
    let session = this.sessions.get(peer.nodeId);
    if (session && hello.incarnation < session.lastIncarnation) return undefined;
    const previous = session?.connection;
    if (session && hello.version > 1 && (hello.session !== session.id || session.isLeaving)) {
      this.supplant(session);
      session = undefined;
    }
    if (!session) {
      session = new Session(this, peer, hello, isServer);
      this.sessions.set(peer.nodeId, session);
      if (hello.session !== '') this.handover.expect(session, hello);
    }
    this.#cancelGrace(session);
    session.lastIncarnation = hello.incarnation;
    session.attach(connection);
    previous?.abort();
    this.#heartbeat.after(heartbeatMs(this.context.settings.graceMs));
    this.context.log.debug({ node: peer.nodeId }, 'a node has connected');
    return session;
  }

  /** Ends a session whose node has a later one. Its states stand until those of the later one take their place. */
  supplant(session: Session): void {
    session.states.orphanAll();
    this.end(session, 'unreachable');
  }

  /** The session's connection has dropped. Its states stay, and its events queue, for `graceMs`. */
  lose(session: Session): void {
    const { clock, settings } = this.context;
    session.detach();
    session.detachedAt = clock.now();
    this.#graceTimers.set(
      session,
      clock.after(settings.graceMs, () => this.end(session, 'unreachable')),
    );
  }

  /** Removes a session, and returns its connection for the caller to close. */
  end(session: Session, reason: LeaveReason): Connection | undefined {
    const { connection } = session;
    this.sessions.delete(session.peer.nodeId);
    this.#cancelGrace(session);
    this.handover.forget(session);
    session.destroy(reason);
    if (this.sessions.size === 0) this.#heartbeat.cancel();
    this.context.log.debug({ node: session.peer.nodeId, reason }, 'a node has gone');
    return connection;
  }

  deliver(event: Envelope, envelope: Uint8Array): void {
    const { topic, attrs, extent = 0, after, isForHolders, canWait = false } = event;
    const receivers = new Map<Session, number[]>();
    const add = (session: Session, id: number): void => {
      if (!receivers.get(session)?.push(id)) receivers.set(session, [id]);
    };
    const mayAnswer = answererTest(event);
    this.subscriptions.match(topic, attrs, extent, ({ session, id, allows }) => {
      if (allows?.(attrs) !== false && mayAnswer?.(session.states.rows) !== false) add(session, id);
    });
    this.fanout.hear(event, add);
    const shared = { envelope, kind: eventKind(topic), after, isForHolders, holders: 0 };
    for (const [session, ids] of receivers)
      session.deliver({ event: shared, targets: ids.length === 1 ? ids[0] : ids }, canWait);
  }

  gap(): void {
    for (const session of this.sessions.values()) session.deliver(undefined, false);
  }

  linked(peer: PolledPeer): void {
    this.context.succession.forgetTerms();
    this.handover.remind(peer);
  }

  heardAgain(peer: PolledPeer): void {
    this.handover.heardAgain(peer);
  }

  flushSoon(session: Session): void {
    this.#unflushed.add(session);
    this.#flush.soon();
  }

  /** Closes every connection, but leaves the sessions' states as they are. */
  disconnect(): void {
    this.isAccepting = false;
    this.#heartbeat.cancel();
    this.#flushAll();
    for (const session of this.sessions.values()) {
      this.#cancelGrace(session);
      session.detach();
    }
    for (const attachment of this.attachments) attachment.turnAway();
  }

  close(): void {
    this.context.table.onVisibility = () => {};
    this.disconnect();
    for (const session of this.sessions.values()) this.end(session, 'unreachable');
    this.#flush.cancel();
    this.fanout.close();
    this.tombstones.close();
    this.queues.close();
    this.#absences.close();
    this.admission.close();
    this.handover.close();
    this.kicks.close();
    this.verifier?.close();
  }

  #flushAll(): void {
    const sessions = this.#unflushed;
    this.#unflushed = new Set();
    for (const session of sessions) session.flush();
  }

  #cancelGrace(session: Session): void {
    this.#graceTimers.get(session)?.cancel();
    this.#graceTimers.delete(session);
  }

  #beat(): void {
    const { settings, worlds, refusals } = this.context;
    this.#heartbeat.after(heartbeatMs(settings.graceMs));
    for (const session of this.sessions.values()) {
      if (!session.connection) continue;
      if (worlds.hasRules) session.filters.reviewVolatile();
      const health = session.health.beat(session.connection, settings);
      if (health === 'stuck') {
        const error = pastLimit(settings.limits, 'congestionBytes', 'what it has not read');
        refusals.note(error, { node: session.peer.nodeId }, 'closing a node that has stopped reading');
      }
      if (health === 'quiet') session.tell((out) => out.byte(Down.Ping));
      else if (health !== 'well') this.end(session, 'unreachable')?.abort();
    }
  }
}
