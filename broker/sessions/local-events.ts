import type { Envelope } from '../../protocol/pubsub/events.js';
import { ANYONE, FOR } from '../../protocol/world/bodies.js';
import { awaitedTopic, eventKind } from '../../protocol/world/event-topics.js';
import type { Allowance } from '../limits/allowance.js';
import { FilterIndex } from '../matching/filter-index.js';
import type { Confinement } from '../state/confinement.js';
import { Cost } from '../state/costs.js';
import { EarlierChanges } from '../state/earlier-changes.js';
import type { Fanout } from '../state/fanout.js';
import type { Row } from '../state/row.js';
import type { MessageKind } from '../traffic.js';
import { Region } from '../worlds/region-requests.js';
import { type ShortForm, shortReply, shortRequest } from '../worlds/short-events.js';
import type { Worlds } from '../worlds/worlds.js';
import type { Downlink } from './downlink.js';
import type { SharedEvent } from './event-queue.js';

interface Subscriber {
  readonly downlink: Downlink;
  /** The node's number for the subscription. */
  readonly id: number;
  /** The test of which events the node's token lets it hear. */
  readonly allows: Confinement['allows'];
  /**
   * The node's own states. A request for the objects in a region goes only to nodes that have an object in that region.
   */
  readonly states: { readonly rows: Iterable<Row> };
}

interface Publisher {
  readonly allowance: Allowance;
  readonly downlink: Downlink;
  readonly states: { readonly claims: Subscriber['states'] };
}

/** Delivers each event to those of this broker's nodes that have a subscription or a watch for it, once to each. */
export class LocalEvents {
  readonly subscriptions = new FilterIndex<Subscriber>();
  readonly #fanout: Fanout<Downlink>;
  readonly #publishers: ReadonlyMap<string, Publisher>;
  readonly #worlds: Worlds;
  /** How many events have been matched. */
  #count = 0;
  /** Testing a filter is charged to the node that has it, whoever published the event. */
  readonly #mayTest = ({ downlink }: Subscriber, conditions: number): boolean =>
    downlink.share?.mayMatch(this.#count, Cost.Match + conditions * Cost.Condition) !== false;
  readonly #mayHear = ({ share }: Downlink, ns: number): boolean => share?.mayMatch(this.#count, ns) !== false;

  /** `publishers` are this broker's nodes, each of which pays for the copies that are made of its events. */
  constructor(fanout: Fanout<Downlink>, publishers: ReadonlyMap<string, Publisher>, worlds: Worlds) {
    this.#worlds = worlds;
    this.#fanout = fanout;
    this.#publishers = publishers;
  }

  deliver(event: Envelope, envelope: Uint8Array): void {
    const { topic, attrs, extent = 0, after, isForHolders, canWait = false } = event;
    const kind = eventKind(topic);
    const world = kind === 'request' || kind === 'reply' ? topic.slice(topic.indexOf(':') + 1) : undefined;
    const isBuiltIn = world !== undefined && this.#worlds.setupOf(world).rules.hasBuiltInRequests;
    const region = Region.of(event, this.#fanout.stream.table);
    const receivers = new Map<Downlink, number[]>();
    const add = (downlink: Downlink, id: number): void => {
      if (!receivers.get(downlink)?.push(id)) receivers.set(downlink, [id]);
    };
    const visit = ({ downlink, id, allows }: Subscriber): void => {
      if (allows?.(attrs) !== false) add(downlink, id);
    };
    this.#count++;
    if (region) this.#matchOwners(event, region, isBuiltIn, visit);
    else this.subscriptions.match(topic, attrs, extent, visit, this.#mayTest);
    this.#fanout.hear(event, add, this.#mayHear);
    if (receivers.size === 0 || !this.#pays(event.from.nodeId, kind, receivers.size, envelope.length)) return;
    const sharedAs = (short: ShortForm | undefined): SharedEvent => {
      return { envelope, sender: event.from.nodeId, kind, after, isForHolders, short, queueCount: 0 };
    };
    const shared = sharedAs(isBuiltIn && kind === 'reply' ? shortReply(event, world) : undefined);
    const awaited = awaitedTopic(event);
    const earlier = awaited === undefined ? undefined : new EarlierChanges(this.#fanout.stream, awaited, event);
    for (const [downlink, ids] of receivers) {
      const own = isBuiltIn && kind === 'request' ? this.#shortRequest(event, region, downlink) : undefined;
      const delivery = { event: own ? sharedAs(own) : shared, targets: ids.length === 1 ? ids[0] : ids };
      if (!downlink.holdForTick(delivery, event.from.nodeId, earlier)) downlink.deliver(delivery, canWait);
    }
  }

  /** Visits the subscriptions that match a request for a region, of the nodes that may have an object there. */
  #matchOwners(event: Envelope, region: Region, isBuiltIn: boolean, visit: (subscriber: Subscriber) => void): void {
    const { topic, attrs, extent = 0 } = event;
    const owners = isBuiltIn && attrs.get(FOR) === ANYONE ? region.owners() : undefined;
    let looked = owners?.length ?? 0;
    if (owners) {
      // An owner listens for requests to itself as well as to anyone, and those find its subscriptions alone.
      const addressed = new Map(attrs);
      for (const owner of owners) {
        const visitOwn = (subscriber: Subscriber): unknown =>
          subscriber.downlink.peer.nodeId === owner && visit(subscriber);
        this.subscriptions.match(topic, addressed.set(FOR, owner), extent, visitOwn, this.#mayTest);
      }
    } else {
      const visitOwner = (subscriber: Subscriber): void => {
        looked++;
        if (region.mayHoldOneOf(subscriber.states.rows)) visit(subscriber);
      };
      this.subscriptions.match(topic, attrs, extent, visitOwner, this.#mayTest);
    }
    // The asker chooses the size of its region, and so how many nodes are looked at.
    const ns = region.comparisons * Cost.Point + looked * (Cost.Answerer + event.data.length * Cost.Byte);
    this.#publishers.get(event.from.nodeId)?.downlink.share?.chargeRequest(ns);
  }

  #shortRequest(event: Envelope, region: Region | undefined, owner: Downlink): ShortForm | undefined {
    if (owner.isVersion2) return undefined;
    const rowsOf = (nodeId: string): Iterable<Row> => this.#publishers.get(nodeId)?.states.claims.rows ?? [];
    return shortRequest(event, region, owner.feed.slots, rowsOf(owner.peer.nodeId), rowsOf(event.from.nodeId));
  }

  /**
   * Returns false for an event that is to be dropped instead. Others decide how often a node answers, and to how many, so
   * that must not slow it. One copy is bounded by the node's other rates, and a view that misses a reply asks directly.
   */
  #pays(publisher: string, kind: MessageKind, copies: number, bytes: number): boolean {
    if (copies <= 1 && (kind === 'reply' || kind === 'call')) return true;
    const allowance = this.#publishers.get(publisher)?.allowance;
    if (kind === 'reply' && allowance?.canSpareCopies(copies, bytes) === false) return false;
    allowance?.payForCopies(copies, bytes);
    return true;
  }
}
