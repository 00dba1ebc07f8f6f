// A node's filters, which are its subscriptions and its watches.

import { EarshotError } from '../../base/errors.js';
import type { Writer } from '../../protocol/codec/bytes.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { checkLimit, isPastLimit } from '../../protocol/limits.js';
import { Denied, Down } from '../../protocol/messages.js';
import type { Condition } from '../../protocol/pubsub/filter.js';
import { filterWeight } from '../../protocol/pubsub/filter-weight.js';
import { LEAVE_REASONS, type LeaveReason } from '../../protocol/pubsub/records.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { addresseeOf, summaryTopic } from '../../protocol/world/event-topics.js';
import type { Guard } from '../access/guard.js';
import type { WorldSetups } from '../access/permit.js';
import { judgeSubscription, judgeWatch } from '../access/reading.js';
import type { Denials } from '../limits/denials.js';
import { checkViewRange } from '../limits/view-range.js';
import { BoundedSummary, type SummaryInput } from '../overlay/bounded-summary.js';
import { summariseSubscription, WatchInterest } from '../overlay/interest.js';
import type { Overlay } from '../overlay/overlay.js';
import type { KeyHolders } from '../overlay/remote-follow.js';
import type { Share } from '../overlay/summary.js';
import type { Lookups, MissedState } from '../ownership/lookups.js';
import type { NodeClaims } from '../ownership/node-claims.js';
import { ByTopic } from '../state/by-topic.js';
import { blindSpec, type ConfinedSpec } from '../state/confinement.js';
import { Cost } from '../state/costs.js';
import { checkGlobeWatch } from '../state/globe/areas.js';
import type { Row } from '../state/row.js';
import type { BrokerWatch } from '../state/watch.js';
import type { Downlink } from './downlink.js';
import { HaloWatches } from './halo.js';
import type { LocalEvents } from './local-events.js';
import { type NodeInfo, speaksVersion2 } from './node-info.js';
import type { NodeWorlds, Release } from './node-worlds.js';

/** Where filters take effect: at this broker, and at its peers if it has a backbone. */
export interface FilterServices {
  readonly events: LocalEvents;
  readonly overlay: Overlay | undefined;
  readonly holders: KeyHolders;
  readonly lookups: Lookups;
  readonly running: WorldSetups;
}

/** How a node's filters are held to its limits. */
export interface FilterLimits {
  readonly denials: Denials;
  /** Throws if the node has no room for this much more. */
  checkWeight(moreBytes: number): void;
}

/** One subscription or watch. */
interface NodeFilter {
  /** True if the filter is from an earlier connection, and has not been announced again yet. */
  isStale: boolean;
  /** The filter's entry in the broker's summary. */
  share?: Share;
  interest?: WatchInterest;
  unsubscribe?: () => void;
  /** For a halo, this is an empty watch whose only use is to send the confirmation. */
  watch?: BrokerWatch;
  /** Set while the cluster is being asked about states that the watch has missed. Gives back the memory for that. */
  endLookup?: () => void;
  /** Gives back the memory for the keys that the node held before it reconnected. */
  releaseKeys?: () => void;
  releaseWorld?: Release;
  weight: number;
  revision: number;
  isHalo?: boolean;
  /** The last spec of the watch that the node's token allowed. */
  granted?: WatchSpec;
  /** Applies the filter again, as the node last gave it. It is called when the node's grants change. */
  redo?: () => void;
}

/**
 * A watch that follows a peer's state needs one exchange of summaries to find that state, and one more for the states
 * that other peers have near it.
 */
const MAX_ROUNDS = 2;
/** The SDK does not count a view's tiles, since their number changes as the view moves. */
const TILE_WEIGHT = 80;
/** The memory for a key that a node asks about, beyond its letters. */
const KEY_BYTES = 160;

const weightOf = (spec: WatchSpec): number => filterWeight(spec) + TILE_WEIGHT * (spec.tiles?.ids.length ?? 0);
const bytesOf = (texts: readonly string[]): number =>
  texts.reduce((sum, { length }) => sum + KEY_BYTES + 2 * length, 0);

/** The subscriptions and watches of one node, from their arrival until they are in force. */
export class NodeFilters {
  /** The memory that the filters count for against `maxHeldBytes`. */
  weight = 0;
  readonly #worlds: NodeWorlds;
  readonly #node: NodeInfo;
  readonly #downlink: Downlink;
  readonly #claims: NodeClaims;
  readonly #services: FilterServices;
  readonly #summary: SummaryInput | undefined;
  readonly #limits: FilterLimits;
  readonly #registrations = new Map<number, NodeFilter>();
  readonly #halos = new Map<number, HaloWatches>();
  readonly #haloIds = new ByTopic(this.#halos, (id) => this.#halos.get(id)?.topic ?? '');
  #guard: Guard | undefined;
  /** How many registrations are not stale. */
  #announced = 0;

  constructor(
    worlds: NodeWorlds,
    node: NodeInfo,
    downlink: Downlink,
    claims: NodeClaims,
    services: FilterServices,
    limits: FilterLimits,
  ) {
    this.#limits = limits;
    this.#worlds = worlds;
    this.#node = node;
    this.#downlink = downlink;
    this.#claims = claims;
    this.#services = services;
    const summary = services.overlay?.summary;
    this.#summary = summary && downlink.share?.isStrict ? new BoundedSummary(summary) : summary;
  }

  subscribe(id: number, revision: number, topic: string, filter: readonly Condition[]): void {
    const weight = weightOf({ topic, filter });
    const registration = this.#admit(id, revision, weight);
    if (!registration) return;
    if (registration.watch) throw malformed('a watch cannot become a subscription');
    this.#weigh(registration, weight);
    registration.redo = () => this.#subscribe(registration, id, registration.revision, topic, filter);
    registration.redo();
  }

  watch(id: number, revision: number, asked: WatchSpec): void {
    const weight = weightOf(asked);
    const registration = this.#admit(id, revision, weight, asked);
    if (!registration) return;
    const old = registration.watch;
    if (registration.unsubscribe || (old && old.area.spec.topic !== asked.topic))
      throw malformed('a watch changes topic');
    if (old && registration.isHalo !== (asked.halo !== undefined)) throw malformed('a watch changes kind');
    registration.isHalo = asked.halo !== undefined;
    registration.redo = () => {
      const spec = this.#confine(registration, id, registration.revision, asked);
      const { granted = asked } = registration;
      this.#weigh(registration, weight + (granted === asked ? 0 : weightOf(granted)));
      this.#watch(registration, id, registration.revision, spec);
    };
    registration.redo();
  }

  /** Refuses a revision that is past a limit. A filter that is in force stays as it was, and a new one is not kept. */
  refuse(id: number, revision: number, error: EarshotError): void {
    this.#limits.denials.filter(error, id, revision);
    if (this.#known(id)) this.#register(id, revision).redo?.();
    else this.#downlink.tell((out) => out.byte(Down.Ready).uint(id).uint(revision));
  }

  /** Checks every filter again, against the session's new grants. */
  regrant(guard: Guard): void {
    this.#guard = guard;
    for (const { redo } of this.#registrations.values()) redo?.();
  }

  /** Runs `task` once every broker that answers is acting on the filters as they now stand. */
  whenInForce(task: () => void): void {
    const { overlay } = this.#services;
    const settle = (rounds: number): void =>
      overlay && rounds < MAX_ROUNDS ? overlay.whenInForce(() => settle(rounds + 1)) : task();
    // States that the new summary adds nothing for may be on their way too.
    overlay?.summary.touch();
    const complete = (interests: readonly WatchInterest[]): void => {
      let left = interests.length + 1;
      const done = (): void => void (--left === 0 && settle(0));
      for (const interest of interests) interest.whenComplete(done);
      done();
    };
    this.#claims.whenDecided(() =>
      complete([...this.#registrations.values()].flatMap(({ interest }) => interest ?? [])),
    );
  }

  #subscribe(
    registration: NodeFilter,
    id: number,
    revision: number,
    topic: string,
    filter: readonly Condition[],
  ): void {
    this.#charge(filter);
    const { overlay, events } = this.#services;
    const [downlink, guard] = [this.#downlink, this.#guard];
    const { share, unsubscribe } = registration;
    const hearing = guard ? judgeSubscription(guard.permit, topic) : {};
    const isHeard = typeof hearing === 'object' && this.#mayListen(registration, id, topic);
    if (typeof hearing === 'string') guard?.deny(Denied.Filter, hearing, id, revision);
    registration.unsubscribe = isHeard
      ? events.subscriptions.add(topic, filter, { downlink, id, allows: hearing.allows, states: this.#claims })
      : () => {};
    const isOwn = overlay?.routing.nodes && speaksVersion2(this.#node) && addresseeOf(topic) === this.#node.peer.nodeId;
    registration.share =
      isHeard && !isOwn
        ? this.#summary && summariseSubscription(this.#summary, topic, summaryTopic(topic), filter)
        : undefined;
    unsubscribe?.();
    share?.release();
    const ready = (out: Writer): Writer => out.byte(Down.Ready).uint(id).uint(revision);
    // Engines make these subscriptions constantly as things move, so their confirmations wait for the next tick's
    // frame.
    const canWait = topic.startsWith('$request:') || topic.startsWith('$reply:');
    const confirm = (): void => (canWait ? this.#downlink.tellAfterTick(ready) : this.#downlink.tell(ready));
    // An engine times this one, to learn how long a reply from a node of another broker takes.
    if (isOwn && topic.startsWith('$reply@')) overlay.expectStates(() => overlay.whenInForce(confirm));
    else if (overlay) overlay.whenInForce(confirm, topic.startsWith('$') ? undefined : this.#gap);
    else confirm();
  }

  /** A node that was in the world before it reconnected cannot go on there, so the error closes it. */
  #mayListen(registration: NodeFilter, id: number, topic: string): boolean {
    try {
      registration.releaseWorld ??= this.#worlds.holdForSubscription(topic);
      return true;
    } catch (error) {
      if (this.#downlink.isAnnouncing || !speaksVersion2(this.#node)) throw error;
      this.#limits.denials.filter(error as EarshotError, id, registration.revision);
      return false;
    }
  }

  /**
   * Returns the spec to use for a watch, as narrowed by the node's token. If the token refuses the new spec, the watch
   * keeps its former spec where that is still allowed, and otherwise matches nothing.
   */
  #confine(registration: NodeFilter, id: number, revision: number, asked: WatchSpec): ConfinedSpec {
    const guard = this.#guard;
    if (!guard) return asked;
    const verdict = judgeWatch(guard.permit, asked);
    if (typeof verdict === 'object') {
      registration.granted = asked;
      return verdict;
    }
    // A host cannot work with less than its halo, so its connection is closed.
    if (this.#halos.has(id)) throw new EarshotError('forbidden', verdict);
    guard.deny(Denied.Filter, verdict, id, revision);
    const former = registration.granted && judgeWatch(guard.permit, registration.granted);
    if (typeof former === 'object') return former;
    registration.granted = undefined;
    return blindSpec(asked.topic);
  }

  #watch(registration: NodeFilter, id: number, revision: number, given: ConfinedSpec): void {
    this.#charge(given.filter);
    const spec = given.halo === undefined ? given : { topic: given.topic, filter: [], follow: '' };
    const { overlay, holders } = this.#services;
    const { feed } = this.#downlink;
    if (!registration.releaseWorld && (!this.#guard || registration.granted)) {
      registration.releaseWorld = this.#worlds.holdForWatch(spec.topic);
      // One that was refused has held nothing, and may have been opened for an earlier world of that name.
      if (registration.releaseWorld && registration.watch) {
        registration.share?.release();
        feed.close(registration.watch);
        registration.watch = undefined;
      }
    }
    const old = registration.watch;
    if (given.halo !== undefined) this.#drawHalo(id, given.topic, given.halo);
    const watch = old ?? feed.open(id, spec);
    registration.watch = watch;
    const isRetargeted = old !== undefined && old.area.spec.follow !== spec.follow;
    if (old) feed.update(watch, spec);
    else {
      if (this.#summary && !registration.isHalo)
        registration.share = registration.interest = new WatchInterest(this.#summary, watch, holders, this.#claims);
      watch.onStranded = () => this.#downlink.tellAfterTick((out) => this.#writeRest(out, watch));
      watch.place(true);
    }
    const settle = (rounds: number, confirmed: number): void => {
      if (this.#registrations.get(id) !== registration || registration.watch !== watch) return;
      watch.place();
      const version = overlay?.summary.nextVersion;
      if (overlay && version !== confirmed && rounds < MAX_ROUNDS) {
        overlay.whenInForce(() => settle(rounds + 1, version as number));
        return;
      }
      if (isRetargeted && watch.area.spec.follow === spec.follow) watch.forgetCentre();
      this.#tellWhenFilled(watch, (out) => {
        this.#confirmWatch(out, revision, watch);
        registration.releaseKeys?.();
      });
    };
    const start = (): void => (overlay && !old ? overlay.expectStates(() => settle(0, -1)) : settle(0, -1));
    this.#claims.whenDecided(() => (registration.interest ? registration.interest.whenComplete(start) : start()));
  }

  /** The node accepts an invitation to a state. */
  accept(id: number, key: string): void {
    const watch = this.#registrations.get(id)?.watch;
    watch?.invitations?.accept(key);
    if (watch) this.#downlink.feed.review(watch);
  }

  /** The node has gained or lost a state. */
  noteOwn(row: Row, isHeld: boolean): void {
    if (this.#halos.size > 0) for (const id of this.#haloIds.on(row.topic)) this.#halos.get(id)?.note(row, isHeld);
  }

  /** What the topic's policy demands of a view has changed. */
  regate(topic: string): void {
    const { feed } = this.#downlink;
    for (const watch of feed.watchesOn(topic))
      if (watch.area.hasFocus && !watch.isHalo) feed.update(watch, watch.area.spec);
  }

  reviewVolatile(): void {
    const { feed } = this.#downlink;
    for (const watch of feed.watches) if (watch.isVolatile) feed.review(watch);
  }

  /** Notes the keys that the node still shows in a watch from before it reconnected. */
  noteHeld(id: number, keys: readonly string[]): void {
    const registration = this.#registrations.get(id);
    const watch = this.#grantedWatch(id);
    if (!registration || !watch) return;
    registration.releaseKeys?.();
    registration.releaseKeys = this.#node.memory.optional.reserve(bytesOf(keys));
    watch.formerKeys = registration.releaseKeys && new Set(keys);
  }

  /**
   * Tells the node of each missed state that will not come back. The node will ask again about the other missed states.
   */
  lookUp(id: number, missed: readonly MissedState[]): void {
    const registration = this.#registrations.get(id);
    const watch = this.#grantedWatch(id);
    if (!registration || !watch || registration.endLookup) return;
    const release = this.#node.memory.optional.reserve(bytesOf(missed.map(([key, nodeId]) => key + nodeId)));
    if (!release) return;
    const end = (): void => {
      release();
      if (registration.endLookup === end) registration.endLookup = undefined;
    };
    registration.endLookup = end;
    this.#services.lookups.find(watch.area.spec.topic, missed, (findings) => {
      if (registration.endLookup !== end) return;
      const keys = new Set(missed.map(([key]) => key));
      watch.formerKeys ??= keys;
      this.#downlink.feed.review(watch);
      this.#tellWhenFilled(watch, (out) => {
        end();
        if (watch.formerKeys === keys) watch.formerKeys = undefined;
        // A watch that is still waiting for the state that it follows is empty, so it cannot tell what is out of view.
        const isBlind = (watch.area.hasFocus && !watch.area.isSomewhere) || watch.hasEnded;
        for (const [index, verdict] of findings.entries()) {
          const [key] = missed[index];
          if (!mayAskAbout(watch, key)) writeTombstone(out, id, key, 'out-of-view');
          else if (verdict && !(isBlind && verdict === 'out-of-view')) writeTombstone(out, id, key, verdict);
        }
      });
    });
  }

  close(id: number): void {
    const registration = this.#registrations.get(id);
    this.#registrations.delete(id);
    this.weight -= registration?.weight ?? 0;
    if (registration?.isStale === false) this.#announced--;
    registration?.releaseKeys?.();
    registration?.endLookup?.();
    registration?.unsubscribe?.();
    registration?.share?.release();
    this.#halos.get(id)?.close();
    this.#haloIds.deleted(id);
    this.#halos.delete(id);
    if (registration?.watch) this.#downlink.feed.close(registration.watch);
    registration?.releaseWorld?.();
  }

  /** The node will announce its filters afresh. Meanwhile they go on collecting events. */
  restart(): void {
    for (const registration of this.#registrations.values()) {
      registration.isStale = true;
      registration.endLookup?.();
    }
    this.#announced = 0;
  }

  dropStale(): void {
    for (const [id, { isStale }] of this.#registrations) if (isStale) this.close(id);
  }

  /** Makes room before the node has announced all its filters. It may yet announce one of these, and so hears of a gap. */
  dropStaleEarly(): void {
    if (this.#registrations.size === this.#announced) return;
    this.dropStale();
    this.#gap();
  }

  /** A slow peer learnt of a subscription only after it was confirmed, so events may have been missed. */
  readonly #gap = (): void => this.#downlink.deliver(undefined, false);

  #drawHalo(id: number, topic: string, range: number): void {
    const former = this.#halos.get(id);
    if (former?.range === range) return;
    for (const other of this.#haloIds.on(topic)) {
      // A topic may have only one halo, since a halo takes memory for every state of the node.
      if (other !== id && !this.#registrations.get(other)?.isStale) throw malformed('a topic has a halo already');
    }
    const rows = former ? [] : this.#claims.rowsOn(topic);
    const summary = this.#services.overlay?.summary;
    this.#halos.set(id, new HaloWatches(this.#downlink, summary, { id, topic, range }, rows, former));
    this.#haloIds.added(id);
  }

  /**
   * The watch with this id, unless the node's token refused it. A refused watch may not ask what has become of keys.
   */
  #grantedWatch(id: number): BrokerWatch | undefined {
    const registration = this.#registrations.get(id);
    return this.#guard && !registration?.granted ? undefined : registration?.watch;
  }

  /** Returns the filter's record, unless this revision is past a limit and has been refused. */
  #admit(id: number, revision: number, weight: number, spec?: WatchSpec): NodeFilter | undefined {
    const { limits } = this.#node;
    // A node that keeps reconnecting, and never finishes announcing, must not pile up stale filters.
    if (this.#registrations.size > 2 * limits.maxSubscriptions) this.dropStale();
    // A known filter is no longer stale, so that it is not dropped to make room for itself.
    const known = this.#known(id) ? this.#register(id, revision) : undefined;
    try {
      if (!known) checkLimit(limits, 'maxSubscriptions', this.#announced + 1, 'subscriptions');
      if (spec?.globe) {
        this.#downlink.share?.chargeRequest(spec.globe.length * Cost.ShapeByte);
        checkGlobeWatch(spec, limits);
      }
      if (spec) checkViewRange(spec, limits, this.#services.running, this.#guard);
      this.#limits.checkWeight(weight - (known?.weight ?? 0));
    } catch (error) {
      if (!isPastLimit(error)) throw error;
      this.refuse(id, revision, error);
      return undefined;
    }
    return known ?? this.#register(id, revision);
  }

  /** Whether the node has this filter. One from an earlier connection is closed if there is no place for it now. */
  #known(id: number): boolean {
    if (this.#announced >= this.#node.limits.maxSubscriptions && this.#registrations.get(id)?.isStale) this.close(id);
    return this.#registrations.has(id);
  }

  #register(id: number, revision: number): NodeFilter {
    const registration = this.#registrations.get(id) ?? { isStale: true, weight: 0, revision };
    if (registration.isStale) this.#announced++;
    registration.isStale = false;
    registration.revision = revision;
    this.#registrations.set(id, registration);
    return registration;
  }

  /** A filter is indexed again with each revision, and with each new token. */
  #charge(filter: readonly Condition[]): void {
    const { share } = this.#downlink;
    share?.chargeRequest(
      filter.reduce((ns, { oneOf }) => ns + (oneOf?.size ?? 0) * Cost.Filing, Cost.Register as number),
    );
  }

  #weigh(registration: NodeFilter, weight: number): void {
    this.weight += weight - registration.weight;
    registration.weight = weight;
  }

  /** Sends the note once the watch holds all that it should. A state that needs an invitation enters a tick after the node accepts. */
  #tellWhenFilled(watch: BrokerWatch, note: (out: Writer) => void): void {
    const downlink = this.#downlink;
    // A halo's states enter other watches than the one that confirms it.
    const isUnfilled = (): boolean => watch.isCutShort || this.#halos.has(watch.id);
    const tell = (each: typeof note): void => downlink.tellAfterTick(each, isUnfilled);
    tell((out) => watch.invitations?.afterAnswers(() => tell(note)) || note(out));
  }

  #confirmWatch(out: Writer, revision: number, watch: BrokerWatch): void {
    for (const key of watch.formerKeys ?? []) {
      const { topic } = watch.area.spec;
      const tombstone = mayAskAbout(watch, key) ? this.#services.lookups.tombstoneOf(topic, key) : 'out-of-view';
      if (tombstone) writeTombstone(out, watch.id, key, tombstone);
    }
    watch.formerKeys = undefined;
    this.#writeRest(out, watch);
    out.byte(Down.Ready).uint(watch.id).uint(revision);
  }

  /**
   * If a watch's followed state has been removed, tells the node where the watch has come to rest, so that the node can
   * put it at the same point on another broker.
   */
  #writeRest(out: Writer, { id, area, followed }: BrokerWatch): void {
    const { follow } = area.spec;
    if (!speaksVersion2(this.#node) || follow === undefined || followed || !area.isSomewhere) return;
    out.byte(Down.Rest).uint(id).text(follow).float(area.centreX).float(area.centreY);
  }
}

/** A key that the node's token keeps from it is always out of view, whether or not a state has it, or had. */
function mayAskAbout({ area }: BrokerWatch, key: string): boolean {
  return area.spec.confinement?.mayAskAbout?.(key) !== false;
}

function writeTombstone(out: Writer, id: number, key: string, reason: LeaveReason): void {
  out.byte(Down.Tombstone).uint(id).text(key).byte(LEAVE_REASONS.indexOf(reason));
}
