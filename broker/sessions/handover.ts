// Handover: moving a node's session, with its undelivered events, from one broker to another.

import type { Clock, Timer } from '../../base/clock.js';
import { Reader } from '../../protocol/codec/bytes.js';
import type { Hello } from '../../protocol/hello.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { readEnvelope } from '../../protocol/pubsub/events.js';
import { eventKind } from '../../protocol/world/event-topics.js';
import type { Checkpoint } from '../overlay/checkpoints.js';
import type { Overlay } from '../overlay/overlay.js';
import type { Poll, PolledPeer, Polls } from '../overlay/polls.js';
import type { Succession } from '../ownership/succession.js';
import type { Feed } from '../state/feed.js';
import type { ClusterEvents } from './cluster-events.js';
import { type Delivery, targetsOf } from './event-queue.js';
import { brokerOf, speaksVersion2 } from './node-info.js';
import type { Session } from './session.js';
import type { Sessions } from './sessions.js';

/** What a node's new broker tells all the others, once the node's states have gone out and its filters are in force. */
interface ArrivalNotice extends Pick<Hello, 'incarnation' | 'session' | 'received'> {
  readonly nodeId: string;
  /** `null` if the notice says nothing of the node's states. */
  readonly serials: readonly number[] | null;
  /** The serials of states that have been transferred to another node. The name is on the wire. */
  readonly bequeathed: readonly number[];
}

interface ArrivalAnswer {
  /** From the broker that had the session which the notice names. */
  readonly old?: OldSession;
  /** Set if some broker may still lack events that the node published at this one. */
  readonly checkpoint?: Checkpoint;
  /** This broker has a session from before the named one, and keeps it until a notice names none. */
  readonly isKept?: boolean;
}

/** What the node's last broker still had of its session. */
interface OldSession {
  readonly lastSeq: number;
  /** The undelivered events, each with the ids of the subscriptions that it is for. A `null` stands for a gap. */
  readonly deliveries: readonly (readonly [envelope: Uint8Array, targets: readonly number[]] | null)[];
  /**
   * True if no events were lost: every broker has the events that the node published at its last broker, and that
   * broker had all the events that were published for the node. The name is on the wire.
   */
  readonly isWhole: boolean;
}

/** What a broker that is one of several has. */
export interface ClusterParts {
  readonly overlay: Overlay;
  readonly events: ClusterEvents;
}

/** The old broker answers within this time, whole or not, since the new one waits only a little longer. */
const SURRENDER_MS = 2600;
const NO_SESSION = { session: '', received: 0 };

/**
 * Moves a node's session from one broker to another. For a moment both collect its events; the old one then passes on what
 * it has, and only after that does the new one let any event in or out. The node hears a gap if some broker fails to
 * answer. Its own events are not held up by that: `ClusterEvents` orders them at each broker that is behind. The session's
 * `Arrival` has the steps at the new broker.
 */
export class Handover {
  readonly #clock: Clock;
  readonly #sessions: Sessions;
  readonly #succession: Succession;
  readonly #cluster: ClusterParts | undefined;
  readonly #arrival: Poll<ArrivalNotice, ArrivalAnswer>;
  readonly #deadlines = new Set<Timer>();

  constructor(
    clock: Clock,
    sessions: Sessions,
    succession: Succession,
    polls: Polls,
    cluster: ClusterParts | undefined,
  ) {
    this.#clock = clock;
    this.#sessions = sessions;
    this.#succession = succession;
    this.#cluster = cluster;
    this.#arrival = polls.define(
      'arrival',
      (notice, answer) => cluster && this.#hearOfArrival(notice, cluster, answer),
    );
  }

  /** Begins the handover to a new session whose node has had a session before. */
  expect(session: Session, hello: Hello): void {
    session.arrival.expect(hello);
    const overlay = this.#cluster?.overlay;
    if (!overlay) return;
    overlay.routing.nodes?.arriving(session.peer.nodeId, hello.incarnation);
    if (!hello.isSent) overlay.suspect(brokerOf(hello.session));
    withholdOldCopies(session.downlink.feed, overlay);
  }

  /** The node has announced all its states and filters. */
  announced(session: Session): void {
    if (speaksVersion2(session.node))
      this.#cluster?.overlay.routing.nodes?.announced(session.peer.nodeId, session.lastIncarnation);
    if (!session.arrival.announced()) return;
    const fetch = (): void => this.#fetch(session, true);
    // A broker that learns of the node's filters only after the old session has ended may have sent events to neither.
    const gap = (): void => void (this.#sessions.has(session) && session.downlink.deliver(undefined, false));
    session.states.claims.whenDecided(() => (this.#cluster ? this.#cluster.overlay.whenInForce(fetch, gap) : fetch()));
  }

  /**
   * Tells a peer again of every node that has moved here. A peer that was frozen or cut off may think that it still has
   * some of them.
   */
  remind(peer: PolledPeer): void {
    for (const session of this.#sessions.values()) {
      if (session.arrival.isComplete) this.#arrival.tell(noticeOf(session, NO_SESSION, true), peer);
    }
  }

  close(): void {
    for (const deadline of this.#deadlines) deadline.cancel();
    this.#deadlines.clear();
  }

  /** At the new broker: asks all other brokers for the node's previous session, unless they have been asked. */
  #fetch(session: Session, tellsOfStates: boolean): void {
    const hello = session.arrival.startFetching();
    if (!hello) return;
    const notice = noticeOf(session, hello, tellsOfStates);
    this.#noteArrival(notice);
    this.#arrival.ask(notice, (answers, absent) => {
      if (answers.some(({ isKept }) => isKept)) this.#arrival.tell(noticeOf(session, NO_SESSION, false));
      if (!session.arrival.isPending) return;
      const old = answers.find((answer) => answer.old)?.old;
      const checkpoints = answers.flatMap(({ checkpoint }) => (checkpoint ? [checkpoint] : []));
      // A broker that has closed meanwhile, as after a drain, sent all its events first.
      const isWhole = old?.isWhole === true && absent.every((peer) => peer.hasDeparted);
      if (!isWhole || checkpoints.length > 0) this.#cluster?.events.follow(notice.nodeId, checkpoints);
      const earlier = old?.deliveries.map((each) => (each ? deliveryOf(...each) : undefined)) ?? [];
      if (!isWhole) earlier.unshift(undefined);
      session.arrival.complete(old?.lastSeq ?? 0, earlier);
    });
  }

  #noteArrival({ nodeId, incarnation, session, serials, bequeathed }: ArrivalNotice): void {
    this.#cluster?.events.nodeCameFrom(brokerOf(session));
    if (serials) this.#succession.nodeMoved(nodeId, incarnation, serials, bequeathed);
  }

  /** At every other broker: takes no more from any older session of the node. */
  #hearOfArrival(notice: ArrivalNotice, cluster: ClusterParts, answer: (answer: ArrivalAnswer) => void): void {
    const session = this.#sessions.get(notice.nodeId);
    this.#noteArrival(notice);
    if (!session || session.node.incarnation >= notice.incarnation) {
      answer({ checkpoint: cluster.events.checkpointOf(notice.nodeId) });
      return;
    }
    const { connection, arrival } = session;
    session.isLeaving = true;
    if (connection) this.#sessions.lose(session);
    connection?.abort();
    if (session.node.sessionId === notice.session) {
      // If the node has moved on before its arrival here was over, its events are still at the broker before this one.
      arrival.moveOn(() => this.#surrender(session, notice.received, cluster, answer));
      this.#fetch(session, false);
    } else if (notice.session === '') this.#sessions.supplant(session);
    else {
      // The broker in between may yet ask for this session.
      arrival.moveOn(() => {});
      answer({ checkpoint: cluster.events.checkpoints.set(), isKept: true });
    }
  }

  /** Ends the session that the node had last, and answers with its undelivered events. */
  #surrender(session: Session, received: number, cluster: ClusterParts, answer: (answer: ArrivalAnswer) => void): void {
    const { downlink, peer } = session;
    const finish = (isWhole: boolean): void => {
      if (!this.#deadlines.delete(deadline)) return;
      deadline.cancel();
      const isThere = this.#sessions.has(session);
      const deliveries = downlink.eventQueue
        .after(received)
        .map((each) => (each ? ([each.event.envelope, targetsOf(each)] as const) : null));
      const old = isThere ? { lastSeq: downlink.lastSeq, deliveries, isWhole } : undefined;
      if (isThere) this.#sessions.supplant(session);
      answer({ old, checkpoint: isWhole ? undefined : cluster.events.checkpointOf(peer.nodeId) });
    };
    const deadline = this.#clock.after(SURRENDER_MS, () => finish(false));
    this.#deadlines.add(deadline);
    cluster.overlay.barrier((isComplete) => {
      // Events that have come here may be held yet, for their publisher's earlier ones.
      if (isComplete) cluster.events.order.whenReleased(() => finish(true));
      else finish(false);
    });
  }
}

/**
 * The node may have seen later versions of states at its last broker than this broker has. So a peer's states are
 * withheld from the node until that peer has confirmed a new version of this broker's summary. The link is ordered, so
 * by then every change that the peer had queued has arrived.
 */
function withholdOldCopies(feed: Feed, overlay: Overlay): void {
  overlay.summary.touch();
  const version = overlay.summary.nextVersion;
  feed.admitOnly(() => false);
  overlay.whenAnswered(
    () => {
      if (overlay.members.every((peer) => peer.inForce >= version)) feed.admitOnly(undefined);
      else feed.admitOnly(({ origin }) => !origin || origin.hasDeparted || origin.inForce >= version);
    },
    () => feed.admitOnly(undefined),
  );
}

function noticeOf(
  { node, states }: Session,
  former: Pick<Hello, 'session' | 'received'>,
  tellsOfStates: boolean,
): ArrivalNotice {
  return {
    nodeId: node.peer.nodeId,
    incarnation: node.incarnation,
    session: former.session,
    received: former.received,
    serials: tellsOfStates ? states.claims.serials : null,
    bequeathed: tellsOfStates ? states.claims.transferredSerials : [],
  };
}

function deliveryOf(bytes: Uint8Array, targets: readonly number[]): Delivery {
  const envelope = bytes.slice();
  const { from, topic, after, isForHolders } = readEnvelope(new Reader(envelope), NO_LIMITS);
  return {
    event: { envelope, sender: from.nodeId, kind: eventKind(topic), after, isForHolders, queueCount: 0 },
    targets,
  };
}
