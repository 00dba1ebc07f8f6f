// The routing of events at one peer of a DR-tree. `messages.ts` explains this folder's words.

import type { Clock } from '../../../base/clock.js';
import type { Condition } from '../../../protocol/pubsub/filter.js';
import { Covers } from './covers.js';
import { Enrolment } from './enrolment.js';
import { Inbox, type Recipient } from './inbox.js';
import { EventJournal, type JournalLimits } from './journal.js';
import type { Members } from './members.js';
import type { EventMessage, Place, TreeEvent, TreeMessage } from './messages.js';
import { Planner } from './planner.js';
import { Receipts } from './receipts.js';
import { touches } from './rectangles.js';
import { STRATEGIES, type StrategyName, type TreeStrategy } from './strategies.js';

/**
 * How a router reaches other peers. Messages to one peer arrive once and in order, unless both ends are told of a
 * `reset`.
 */
export interface TreeCarrier<P> {
  readonly id: string;
  readonly members: Members;
  send(to: string, message: TreeMessage<P>): void;
}

/** Whom a router delivers to. */
export interface RouterUser<P> extends Recipient<P> {
  /** Events may have been lost. */
  gap(): void;
  /** `inForce`, `inForceEverywhere` or `arrived` may have changed. */
  progressed(): void;
}

export interface RouterOptions extends JournalLimits {
  readonly strategy: StrategyName;
  readonly maxChildren: number;
  /** The topic whose rectangles an event is routed by, if that may differ from its own. */
  readonly summaryTopic?: (topic: string) => string;
}

const REMEMBERED_TREES = 64;

/**
 * One peer of a DR-tree, after "Efficient filtering for massively distributed video games" by Arantes, Potop-Butucaru,
 * Sens and Valero.
 * An event travels within one tree. A peer that cannot be sure of passing on every event of a tree stops serving that
 * tree for good, so no path ever skips an event. Events that were cut short are sent again by their origin in the next
 * tree.
 */
export class Router<P extends TreeEvent> {
  /**
   * `inForce` is the version of this peer's filters on which all answering peers have acted. `inForceEverywhere` counts
   * silent peers too.
   */
  inForce = -1;
  inForceEverywhere = -1;
  readonly #carrier: TreeCarrier<P>;
  readonly #clock: Clock;
  readonly #user: RouterUser<P>;
  readonly #strategy: TreeStrategy;
  readonly #summaryTopic: RouterOptions['summaryTopic'];
  readonly #planner: Planner;
  readonly #enrolment: Enrolment;
  readonly #covers: Covers;
  readonly #journal: EventJournal<P>;
  readonly #inbox: Inbox<P>;
  /** The ids of the trees that this peer has been in, the latest last. */
  #treeIds: number[] = [];
  #receipts: Receipts | undefined;
  #stage: 'learning' | 'ready' | 'going' | 'closed' = 'learning';

  constructor(carrier: TreeCarrier<P>, clock: Clock, user: RouterUser<P>, options: RouterOptions) {
    this.#carrier = carrier;
    this.#clock = clock;
    this.#user = user;
    this.#strategy = STRATEGIES[options.strategy];
    this.#summaryTopic = options.summaryTopic;
    this.#planner = new Planner(carrier.id, clock, carrier.members, options.maxChildren, this.#send);
    this.#covers = new Covers(clock, this.#strategy.linksBrothers ?? false, this.#send, () => this.#progress());
    this.#enrolment = new Enrolment(clock, this.#send, () => this.#covers.own.location);
    this.#journal = new EventJournal(clock, options, (treeIds) => {
      this.#announceLoss(treeIds);
      this.#progress();
    });
    this.#inbox = new Inbox(user, options.windowBytes);
  }

  /** This peer's place in the tree, or `undefined` while events do not flow. */
  get place(): Place | undefined {
    return this.#stage === 'going' ? this.#covers.place : undefined;
  }

  /** True if events flow, in a tree of exactly the peers that answer. */
  get isSettled(): boolean {
    return this.place?.membership === this.#carrier.members.digest.answering;
  }

  /** The version of this peer's filters as they now stand. */
  get version(): number {
    return this.#covers.own.version;
  }

  /**
   * `published` counts this peer's events, and `arrived` those of them that have reached every answering peer that
   * wants them.
   */
  get published(): number {
    return this.#journal.last;
  }

  get arrived(): number {
    return this.isSettled ? this.#journal.arrived : this.#journal.released;
  }

  /** What is kept of this peer's own events. */
  get journal(): { readonly bytes: number; readonly released: number } {
    return this.#journal;
  }

  get sizes(): { rectangles: number; events: number } {
    return { rectangles: this.#covers.size, events: this.#journal.size + this.#inbox.size };
  }

  /** Asks for the events that match a filter, and returns the function that withdraws it. */
  want(topic: string, filter: readonly Condition[]): () => void {
    const withdraw = this.#covers.own.add(topic, filter);
    this.#enrolment.filtersChanged();
    return () => {
      withdraw();
      this.#enrolment.filtersChanged();
    };
  }

  /** Sends an event to every other peer that wants it. */
  publish(payload: P): void {
    this.#journal.push(payload, this.version);
    this.#sendOwn();
  }

  /** Call it when a fence from this origin has come, so that events which waited for the fence are delivered. */
  resume(origin: string): void {
    this.#inbox.resume(origin);
  }

  /** Call it whenever the members change, and once at the start. */
  membersChanged(): void {
    const { digest, everyone } = this.#carrier.members;
    if (digest.planner !== this.#enrolment.planner) this.#enrolment.enrol(digest.planner);
    this.#planner.review();
    this.#inbox.keepOnly(everyone);
    this.#progress();
  }

  /** The link to the peer with this id has restarted or closed, so the messages that were in flight on it are lost. */
  reset(id: string): void {
    const { place } = this.#covers;
    // A peer sends only to its neighbours, so at least the sending end of the link stops serving this tree.
    const isNeighbour = place && [...place.ancestors, ...place.brothers, ...place.levels.flat()].includes(id);
    this.#covers.forget(id);
    this.#planner.receive(id, { kind: 'withdraw' });
    if (isNeighbour) this.#covers.abandon();
    if (isNeighbour || id === this.#enrolment.planner) this.#enrolment.enrol(this.#carrier.members.digest.planner);
  }

  receive(from: string, message: TreeMessage<P>): void {
    if (this.#stage === 'closed') return;
    const covers = this.#covers;
    switch (message.kind) {
      case 'event':
        if (message.epoch === covers.place?.epoch) this.#route(covers.place, from, message);
        break;
      case 'receipts':
        if (message.epoch === this.#treeIds.at(-1)) this.#receipts?.hear(from, message.receipts);
        break;
      case 'cover':
        covers.hear(from, message);
        this.#reportIfReady();
        break;
      case 'uncover':
        covers.uncover(from);
        break;
      case 'covered':
        covers.covered(from, message.serial);
        break;
      case 'place':
        if (from === this.#enrolment.planner) this.#adopt(message.place);
        break;
      case 'go':
        if (message.epoch === covers.place?.epoch) this.#stage = 'going';
        this.#progress();
        break;
      case 'lost':
        if (message.epochs.some((treeId) => !this.#treeIds.includes(treeId))) this.#user.gap();
        break;
      default:
        this.#planner.receive(from, message);
    }
  }

  /** Tells the others if any of this peer's events may not have reached them. Nothing may be published after it. */
  giveUp(): void {
    const treeIds = this.#journal.abandon();
    if (treeIds.length > 0) this.#announceLoss(treeIds);
  }

  close(): void {
    this.#stage = 'closed';
    for (const part of [this.#planner, this.#enrolment, this.#covers, this.#journal, this.#receipts]) part?.close();
  }

  readonly #send = (to: string, message: TreeMessage<P>): void => {
    if (to === this.#carrier.id) this.#clock.defer(() => this.receive(to, message));
    else this.#carrier.send(to, message);
  };

  #announceLoss(treeIds: readonly number[]): void {
    const { id, members } = this.#carrier;
    for (const other of members.everyone) if (other !== id) this.#send(other, { kind: 'lost', epochs: treeIds });
  }

  #adopt(place: Place): void {
    this.#stage = 'learning';
    this.#treeIds = [...this.#treeIds.slice(1 - REMEMBERED_TREES), place.epoch];
    this.#receipts?.close();
    this.#receipts = new Receipts(this.#clock, place.epoch, this.#send, (number) => {
      this.#journal.noteArrival(number, place.epoch);
      this.#progress();
    });
    this.#journal.rewind();
    this.#covers.adopt(place);
    this.#reportIfReady();
  }

  #reportIfReady(): void {
    const { place } = this.#covers;
    if (this.#stage !== 'learning' || !place || !this.#covers.isComplete) return;
    this.#stage = 'ready';
    this.#send(this.#enrolment.planner as string, { kind: 'ready', epoch: place.epoch });
  }

  #progress(): void {
    if (this.isSettled) this.inForce = Math.max(this.inForce, this.#covers.inForce);
    if (this.place?.membership === this.#carrier.members.digest.everyone) {
      this.inForceEverywhere = Math.max(this.inForceEverywhere, this.#covers.inForce);
      this.#journal.releaseArrived();
    }
    this.#sendOwn();
    this.#user.progressed();
  }

  #sendOwn(): void {
    // Flush before the loop, since a flush may call `#progress`, which calls this method again.
    if (this.#journal.unsent) this.#covers.flush();
    const [{ place }, journal] = [this, this.#journal];
    for (let entry = journal.unsent; place && entry; entry = journal.unsent) {
      // Any filter that this peer added before the event must be in force first, or an answer to the event could be
      // missed.
      if (this.#strategy.skipsLevels && entry.version > this.#covers.inForce) return;
      const { payload, doneIn } = entry;
      const head = { epoch: place.epoch, origin: this.#carrier.id, number: ++journal.sent };
      this.#route(place, undefined, { kind: 'event', ...head, isDown: false, branch: undefined, doneIn, payload });
    }
  }

  #route(place: Place, from: string | undefined, message: EventMessage<P>): void {
    const { origin, number, isDown, payload, doneIn } = message;
    const [{ id }, covers, receipts] = [this.#carrier, this.#covers, this.#receipts as Receipts];
    // Changes of covers that came up before an event go on before it, so that an answer to the event is not missed.
    covers.flush();
    const { up, down, comesBack } = this.#strategy.step(place, isDown, message.branch ?? from);
    const topic = this.#summaryTopic?.(payload.event.topic) ?? payload.event.topic;
    const flow = receipts.take(origin, isDown, from, number);
    const pass = (to: string, goesDown: boolean, branch?: string): void => {
      flow.onward.sent(to, number);
      this.#send(to, { ...message, isDown: goesDown, branch });
    };
    for (const [i, to] of up.entries()) pass(to, false, i > 0 ? up[i - 1] : undefined);
    for (const to of down) {
      const isOnlyTheOrigin = to === origin && place.levels[0].includes(to);
      if (!isOnlyTheOrigin && touches(covers.boxOf(to, topic), payload.event)) pass(to, true);
    }
    if (comesBack || origin === id || !touches(covers.own.boxes.get(topic), payload.event)) return;
    if (doneIn.some((treeId) => this.#treeIds.includes(treeId))) return;
    flow.onward.sent(id, number);
    this.#inbox.take(origin, number, payload, () => receipts.acknowledged(flow, id, number));
  }
}
