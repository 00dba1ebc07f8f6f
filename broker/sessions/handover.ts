// Handover: moving a node's session, with its undelivered events, from one broker to another.

import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { Reader } from '../../protocol/codec/bytes.js';
import type { Hello } from '../../protocol/hello.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { readEnvelope } from '../../protocol/pubsub/events.js';
import { eventKind } from '../../protocol/world/topics.js';
import type { Overlay } from '../overlay/overlay.js';
import type { Poll, PolledPeer, Polls } from '../overlay/polls.js';
import type { Succession } from '../ownership/succession.js';
import type { Feed } from '../state/feed.js';
import { type Delivery, targetsOf } from './event-queue.js';
import { brokerOf } from './node-info.js';
import type { Session } from './session.js';
import type { Sessions } from './sessions.js';

/** What a node's new broker tells all the others, once the node's states have gone out and its filters are in force. */
interface ArrivalNotice extends Pick<Hello, 'incarnation' | 'session' | 'received'> {
  readonly nodeId: string;
  readonly serials: readonly number[];
  /** The serials of states that have been transferred to another node. The name is on the wire. */
  readonly bequeathed: readonly number[];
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

/**
 * When a handover may have lost events, every node is told of a gap. One gap stands for all the handovers in this time.
 */
const GAP_MS = 200;

/**
 * Moves a node's session from one broker to another. For a moment both collect its events; the old one then passes on what
 * it has, and only after that does the new one let any event in or out. So nothing is lost or reordered unless a broker
 * fails to answer, and then there is a gap. The session's `Arrival` has the steps at the new broker.
 */
export class Handover {
  readonly #sessions: Sessions;
  readonly #succession: Succession;
  readonly #overlay: Overlay | undefined;
  readonly #arrival: Poll<ArrivalNotice, OldSession | null>;
  readonly #gap: Poll<null, null>;
  readonly #gapSoon: CoalescedTask;
  /**
   * Silent peers that a handover did not wait for. If such a peer comes back, the events that it kept come too late, so
   * nodes are told of a gap.
   */
  readonly #passedOver = new WeakSet<PolledPeer>();

  constructor(clock: Clock, sessions: Sessions, succession: Succession, polls: Polls, overlay: Overlay | undefined) {
    this.#sessions = sessions;
    this.#succession = succession;
    this.#overlay = overlay;
    this.#arrival = polls.define('arrival', (notice, answer) => this.#surrenderSession(notice, answer));
    this.#gap = polls.define('gap', () => sessions.gap());
    this.#gapSoon = new CoalescedTask(clock, () => {
      sessions.gap();
      this.#gap.tell(null);
    });
  }

  /** Begins the handover to a new session whose node has had a session before. */
  expect(session: Session, hello: Hello): void {
    session.arrival.expect(hello);
    const overlay = this.#overlay;
    if (!overlay) return;
    if (!hello.isSent) overlay.suspect(brokerOf(hello.session));
    withholdOldCopies(session.downlink.feed, overlay);
  }

  /** The node has announced all its states and filters. */
  announced(session: Session): void {
    const hello = session.arrival.startFetching();
    if (!hello) return;
    session.states.claims.whenDecided(() => {
      if (this.#overlay) this.#overlay.whenInForce(() => this.#fetch(session, hello));
      else this.#fetch(session, hello);
    });
  }

  /**
   * Tells a peer again of every node that has moved here. A peer that was frozen or cut off may think that it still has
   * some of them.
   */
  remind(peer: PolledPeer): void {
    for (const session of this.#sessions.values()) {
      if (session.arrival.isComplete) this.#arrival.tell(noticeOf(session, { session: '', received: 0 }), peer);
    }
  }

  heardAgain(peer: PolledPeer): void {
    if (this.#passedOver.delete(peer)) this.#gapSoon.after(GAP_MS);
  }

  close(): void {
    this.#gapSoon.cancel();
  }

  /** At the new broker: asks all other brokers for the node's previous session. */
  #fetch(session: Session, hello: Hello): void {
    if (!session.arrival.isPending) return;
    const notice = noticeOf(session, hello);
    this.#succession.nodeMoved(notice.nodeId, notice.incarnation, notice.serials, notice.bequeathed);
    this.#arrival.ask(notice, (answers, absent) => {
      if (!session.arrival.isPending) return;
      const old = answers.find((answer) => answer !== null);
      for (const peer of absent) {
        if (peer.isDoubted) this.#passedOver.add(peer);
        else this.#gapSoon.after(GAP_MS);
      }
      if (old?.isWhole === false) this.#gapSoon.after(GAP_MS);
      const earlier = old?.deliveries.map((each) => (each ? deliveryOf(...each) : undefined)) ?? [];
      if (!old?.isWhole || absent.length > 0) earlier.unshift(undefined);
      session.arrival.complete(old?.lastSeq ?? 0, earlier);
    });
  }

  /**
   * At every other broker: ends any older session of the node. If that was the session which the node had last, answers
   * with its undelivered events.
   */
  #surrenderSession(notice: ArrivalNotice, answer: (old: OldSession | null) => void): void {
    const sessions = this.#sessions;
    const { nodeId, incarnation, serials, bequeathed } = notice;
    const session = sessions.get(nodeId);
    this.#succession.nodeMoved(nodeId, incarnation, serials, bequeathed);
    if (!session || session.node.incarnation >= incarnation) {
      answer(null);
      return;
    }
    const { connection, downlink } = session;
    session.isLeaving = true;
    if (connection) sessions.lose(session);
    connection?.abort();
    this.#overlay?.barrier((isComplete) => {
      const isKept = sessions.has(session);
      const isLast = isKept && session.node.sessionId === notice.session && !session.arrival.isPending;
      const deliveries = downlink.eventQueue
        .after(notice.received)
        .map((each) => (each ? ([each.event.envelope, targetsOf(each)] as const) : null));
      answer(isLast ? { lastSeq: downlink.lastSeq, deliveries, isWhole: isComplete } : null);
      if (isKept) sessions.supplant(session);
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

function noticeOf({ node, states }: Session, former: Pick<Hello, 'session' | 'received'>): ArrivalNotice {
  return {
    nodeId: node.peer.nodeId,
    incarnation: node.incarnation,
    session: former.session,
    received: former.received,
    serials: states.claims.serials,
    bequeathed: states.claims.transferredSerials,
  };
}

function deliveryOf(bytes: Uint8Array, targets: readonly number[]): Delivery {
  const envelope = bytes.slice();
  const { topic, after, isForHolders } = readEnvelope(new Reader(envelope), NO_LIMITS);
  return { event: { envelope, kind: eventKind(topic), after, isForHolders, queueCount: 0 }, targets };
}
