import { CoalescedTask } from '../../base/coalesced-task.js';
import { Reader } from '../../protocol/codec/bytes.js';
import type { Hello } from '../../protocol/hello.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { readEnvelope } from '../../protocol/pubsub/events.js';
import { eventKind } from '../../protocol/world/topics.js';
import type { Overlay } from '../overlay/overlay.js';
import type { Poll, PolledPeer } from '../overlay/polls.js';
import { type Delivery, targetsOf } from './event-queue.js';
import { brokerOf, type Session } from './session.js';
import type { Edge } from './sessions.js';

/** What a node's new broker tells all the others, once the node's states have gone out and its filters are in force. */
interface Arrival extends Pick<Hello, 'incarnation' | 'session' | 'received'> {
  readonly nodeId: string;
  readonly serials: readonly number[];
  readonly bequeathed: readonly number[];
}

/** What is left of the node's session at its last broker. */
interface Remains {
  readonly lastSeq: number;
  /** Each with the subscriptions that it is for; `null` is a gap. */
  readonly deliveries: readonly (readonly [envelope: Uint8Array, targets: readonly number[]] | null)[];
  /** Every broker has what the node published there, and that broker had all that was published for the node. */
  readonly isWhole: boolean;
}

/** One gap stands for all the nodes that have arrived in this time. */
const GAP_MS = 200;

/**
 * Moves a node's session from one broker to another. For a moment both collect its events; the old one then passes on what
 * it has, and only after that does the new one let any event in or out. So nothing is lost or reordered unless a broker
 * fails to answer, and then there is a gap.
 */
export class Handover {
  readonly #edge: Edge;
  readonly #arrival: Poll<Arrival, Remains | null>;
  readonly #gap: Poll<null, null>;
  readonly #gapSoon: CoalescedTask;
  readonly #pending = new Map<Session, Hello | 'begun'>();
  /** Should one of these come back, what it kept of a node's events will come too late to be heard. */
  readonly #passedOver = new WeakSet<PolledPeer>();

  constructor(edge: Edge) {
    const { polls, clock } = edge.context;
    this.#edge = edge;
    this.#arrival = polls.define('arrival', (arrival, answer) => this.#yield(arrival, answer));
    this.#gap = polls.define('gap', () => edge.gap());
    this.#gapSoon = new CoalescedTask(clock, () => {
      edge.gap();
      this.#gap.tell(null);
    });
  }

  get size(): number {
    return this.#pending.size;
  }

  /** The session is new, and its node has had another. */
  expect(session: Session, hello: Hello): void {
    this.#pending.set(session, hello);
    session.holdEvents();
    const { overlay } = this.#edge;
    if (!overlay) return;
    if (!hello.isSent) overlay.suspect(brokerOf(hello.session));
    withholdOldCopies(session, overlay);
  }

  /** The node has announced all its states and filters. */
  announced(session: Session): void {
    const { overlay } = this.#edge;
    const hello = this.#pending.get(session);
    if (hello === undefined || hello === 'begun') return;
    this.#pending.set(session, 'begun');
    session.states.whenDecided(() => {
      if (overlay) overlay.whenInForce(() => this.#fetch(session, hello));
      else this.#fetch(session, hello);
    });
  }

  forget(session: Session): void {
    this.#pending.delete(session);
  }

  /** A peer that was frozen or cut off may still think that it has some of this broker's nodes. */
  remind(peer: PolledPeer): void {
    for (const session of this.#edge.sessions.values()) {
      if (session.hasArrived) this.#arrival.tell(arrivalOf(session, { session: '', received: 0 }), peer);
    }
  }

  heardAgain(peer: PolledPeer): void {
    if (this.#passedOver.delete(peer)) this.#gapSoon.after(GAP_MS);
  }

  close(): void {
    this.#gapSoon.cancel();
  }

  #fetch(session: Session, hello: Hello): void {
    if (!this.#pending.has(session)) return;
    const arrival = arrivalOf(session, hello);
    this.#edge.context.succession.nodeMoved(arrival.nodeId, arrival.incarnation, arrival.serials, arrival.bequeathed);
    this.#arrival.ask(arrival, (answers, absent) => {
      if (!this.#pending.delete(session)) return;
      const remains = answers.find((answer) => answer !== null);
      for (const peer of absent) {
        if (peer.isDoubted) this.#passedOver.add(peer);
        else this.#gapSoon.after(GAP_MS);
      }
      if (remains?.isWhole === false) this.#gapSoon.after(GAP_MS);
      const earlier = remains?.deliveries.map((each) => (each ? deliveryOf(...each) : undefined)) ?? [];
      if (!remains?.isWhole || absent.length > 0) earlier.unshift(undefined);
      session.arrive(remains?.lastSeq ?? 0, earlier);
    });
  }

  #yield(arrival: Arrival, answer: (remains: Remains | null) => void): void {
    const edge = this.#edge;
    const { nodeId, incarnation, serials, bequeathed } = arrival;
    const session = edge.sessions.get(nodeId);
    edge.context.succession.nodeMoved(nodeId, incarnation, serials, bequeathed);
    if (!session || session.incarnation >= incarnation) {
      answer(null);
      return;
    }
    const { connection } = session;
    session.isLeaving = true;
    if (connection) edge.lose(session);
    connection?.abort();
    edge.overlay?.barrier((isWhole) => {
      const isKept = edge.sessions.get(nodeId) === session;
      const isLast = isKept && session.id === arrival.session && !this.#pending.has(session);
      const deliveries = session.eventQueue
        .after(arrival.received)
        .map((each) => (each ? ([each.event.envelope, targetsOf(each)] as const) : null));
      answer(isLast ? { lastSeq: session.lastSeq, deliveries, isWhole } : null);
      if (isKept) edge.supplant(session);
    });
  }
}

/**
 * The node may have seen later versions at its last broker than this one has. So it is sent a peer's states only once that
 * peer has answered, behind all that it had to send.
 */
function withholdOldCopies({ feed }: Session, overlay: Overlay): void {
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

function arrivalOf(session: Session, former: Pick<Hello, 'session' | 'received'>): Arrival {
  const { peer, incarnation, states } = session;
  return {
    nodeId: peer.nodeId,
    incarnation,
    session: former.session,
    received: former.received,
    serials: states.serials,
    bequeathed: states.bequeathed,
  };
}

function deliveryOf(bytes: Uint8Array, targets: readonly number[]): Delivery {
  const envelope = bytes.slice();
  const { topic, after, isForHolders } = readEnvelope(new Reader(envelope), NO_LIMITS);
  return { event: { envelope, kind: eventKind(topic), after, isForHolders, holders: 0 }, targets };
}
