// The overlay: the network that the brokers of a cluster form over the backbone.

import { every, type Timer } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { EarshotError } from '../../base/errors.js';
import { hashText } from '../../base/hash.js';
import { Reader } from '../../protocol/codec/bytes.js';
import { peerHeartbeatMs, silentBeats } from '../../protocol/heartbeats.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import type { Backbone, OpenBackbone } from '../../transports/backbone.js';
import type { Backpressure, SlowedSenders } from '../backpressure.js';
import type { BrokerContext } from '../context.js';
import { digest } from '../digest.js';
import type { UsageReport } from '../dynfilter/ledger.js';
import { Fanout } from '../state/fanout.js';
import { Stream } from '../state/stream.js';
import type { StateTable } from '../state/table.js';
import { Agreement } from './agreement.js';
import { TreeRouting } from './drtree/tree-routing.js';
import { Joining } from './joining.js';
import { Mesh } from './mesh.js';
import { NodeLocations } from './node-locations.js';
import {
  BEACON_VERSION,
  type Beacon,
  PacketType,
  packetHeader,
  readBeacon,
  readMembers,
  writeBeacon,
  writeMembers,
} from './packets.js';
import { PeerBroker, type PeerListener, type PeerMessageSink } from './peer-broker.js';
import type { Polls } from './polls.js';
import { Probes } from './probes.js';
import type { EventTopics, Routing, RoutingListener } from './routing.js';
import { StuckLinkWatch } from './stuck-links.js';
import { type Announce, Summary } from './summary.js';
import { writeSummaryChange } from './summary-entries.js';
import { Waits } from './waits.js';

/** What the rest of the broker hears from the overlay. */
export interface OverlayListener extends Omit<PeerMessageSink, 'poll'> {
  /** Events from some peer may have been lost. */
  gap(): void;
  /** A broker that has `auth` is about to become a peer. It has been sent nothing yet. */
  meetingAuth(): void;
  /**
   * A peer is new, or its link has restarted, so it knows nothing of this broker. Whatever the listener sends now
   * arrives before the summary.
   */
  greeting(peer: PeerBroker): void;
  /** The peer's first summary since the greeting has come, so states can go to it. */
  linked(peer: PeerBroker): void;
  /** The peer has fallen silent, or is heard again. */
  silenceChanged(peer: PeerBroker): void;
  /** The peer has said goodbye, or has been silent for `graceMs`. */
  gone(peer: PeerBroker, hasSaidBye: boolean): void;
}

/** The overlay goes through `connecting`, `joining` and `serving` in that order, and may be closed in any of them. */
type OverlayPhase =
  { readonly name: 'connecting' | 'serving' | 'closed' } | { readonly name: 'joining'; readonly joining: Joining };

/**
 * Changes gather for this long before they go to peers: a backbone copes better with a few large messages than with
 * many small ones.
 */
const BATCH_MS = 5;
/**
 * A packet costs as much as dozens of changes, and a peer sends its nodes no change before its own tick. So changes go
 * in only a few batches per tick, the last batch just before the tick. If the brokers' clocks agree, that delays
 * nothing.
 */
const BATCHES_PER_TICK = 4;
const MOST_STRIDE = 5;
/**
 * A peer that sends this broker no state at all may be about to send its first. Up to this many such peers are asked; past
 * that, a new watch waits for as long as such a state would take.
 */
const MOST_ASKED = 8;
const SILENT_MS = 1500;
/**
 * A peer that has missed a heartbeat is sent a beacon this often. Otherwise two short outages, with no heartbeat in the moment
 * between them, would count as one long one.
 */
const HAIL_MS = 100;
const FAREWELL_MS = 400;
const MAX_STRANGERS = 100;
/** So many brokers list the members for a newcomer. A list from each would grow with the square of the cluster. */
const LISTING_BROKERS = 3;

/** This broker's part in a cluster: it finds its peers on the backbone, tracks who is alive, and tells them its summary. */
export class Overlay implements PeerListener, RoutingListener {
  readonly fanout: Fanout<PeerBroker>;
  readonly routing: Routing;
  readonly summary: Summary;
  isBackboneUp = false;
  /** How often events from a peer may have been lost. */
  gaps = 0;
  /** How often a link to a peer has got stuck. */
  stalls = 0;
  readonly #context: BrokerContext;
  readonly #polls: Polls;
  readonly #topics: EventTopics;
  readonly #backpressure: Backpressure;
  readonly #listener: OverlayListener;
  readonly #sink: PeerMessageSink;
  readonly #peers = new Map<string, PeerBroker>();
  readonly #watches = new WeakMap<PeerBroker, StuckLinkWatch>();
  readonly #waits: Waits;
  readonly #agreement: Agreement;
  readonly #probes: Probes;
  readonly #hail: CoalescedTask;
  /** Brokers that were refused for their settings, so that each is logged once. */
  readonly #strangers = new Set<string>();
  /** The peers whose last beacon said that they had yet to join. */
  readonly #newcomers = new Set<string>();
  #phase: OverlayPhase = { name: 'connecting' };
  #backbone: Backbone | undefined;
  #heartbeat: Timer | undefined;
  /**
   * Higher than the stream number of every link that was given up, so that a peer which comes back restarts its end of
   * the link.
   */
  #nextStreamNumber = 0;

  constructor(
    context: BrokerContext,
    parts: { table: StateTable; polls: Polls; topics: EventTopics; backpressure: Backpressure },
    listener: OverlayListener,
  ) {
    const { clock, settings } = context;
    const { table, polls, topics } = parts;
    this.#context = context;
    this.#polls = polls;
    this.#topics = topics;
    this.#backpressure = parts.backpressure;
    this.#listener = listener;
    this.#sink = {
      event: (event, bytes) => this.event(event, bytes),
      claim: (brokerId, message) => listener.claim(brokerId, message),
      usage: (brokerId, report) => listener.usage(brokerId, report),
      poll: (from, message) => polls.receive(from, message),
      outdated: (row) => listener.outdated(row),
    };
    this.fanout = new Fanout(new Stream(table, true), clock, {
      periodMs: Math.min(BATCH_MS, settings.tickMs / 2),
      stride: Math.min(MOST_STRIDE, Math.max(1, Math.floor(settings.tickMs / BATCHES_PER_TICK / BATCH_MS))),
    });
    this.#waits = new Waits(clock, () => this.members);
    this.routing =
      settings.routing.kind === 'drtree'
        ? new TreeRouting(context, settings.routing, parts, this)
        : new Mesh(topics, new NodeLocations(context.id, clock, table), () => this.summary.flush());
    const announce: Announce = (changes) => {
      const written = new Map(Array.from(changes, ([to, change]) => [to, writeSummaryChange(change)]));
      for (const peer of this.members) {
        const bytes = written.get(peer.id) ?? written.get(undefined);
        if (bytes) peer.sendSummary(this.summary.version, bytes);
      }
      this.#waits.checkSoon();
    };
    this.summary = new Summary(clock, announce, this.routing.want, settings.steering !== 'off');
    this.#hail = new CoalescedTask(clock, () => this.#hailQuietPeers());
    this.#agreement = new Agreement(settings);
    this.#probes = new Probes(clock, {
      send: (suspect, to) => this.#sendHeartbeat(to, packetHeader(PacketType.Probe, context.id).text(suspect).copy()),
      unanswered: (suspect) => {
        const peer = this.#peers.get(suspect);
        if (peer) this.#setSilent(peer, true);
      },
    });
  }

  get members(): PeerBroker[] {
    return [...this.#peers.values()].filter((peer) => !peer.hasDeparted);
  }

  get stuckLinks(): number {
    return this.members.filter((peer) => !peer.isSilent && this.#watches.get(peer)?.isStuck).length;
  }

  /** Resolves once this broker and every member know each other's summaries. */
  async join(open: OpenBackbone): Promise<void> {
    const { id, clock, log, settings } = this.#context;
    const backbone = await open({
      cluster: digest(settings.cluster),
      brokerId: id,
      receive: (packet) => this.#receive(packet),
      status: (isUp) => {
        this.isBackboneUp = isUp;
        if (this.#phase.name !== 'closed') log[isUp ? 'info' : 'warn'](`the backbone is ${isUp ? 'back' : 'lost'}`);
      },
    });
    if (this.#phase.name === 'closed') return backbone.close();
    this.#backbone = backbone;
    this.isBackboneUp = true;
    const periodMs = peerHeartbeatMs(settings.graceMs);
    this.#heartbeat = every(clock, periodMs, () => this.#beat(periodMs));
    const isInSync = (brokerId: string): boolean => {
      const peer = this.#peers.get(brokerId);
      if (!this.routing.isSettled) return false;
      return brokerId === id || (peer !== undefined && (peer.hasDeparted || (peer.hasSummary && peer.inForce >= 0)));
    };
    const joining = new Joining(clock, () => this.#sendBeacon(undefined), isInSync);
    this.#phase = { name: 'joining', joining };
    await joining.done;
    if (this.#joining) this.#phase = { name: 'serving' };
  }

  /**
   * Runs `task` once every answering peer has acted on the summary as it now stands. If some peer was not waited for,
   * `onLate` runs once that peer has acted on it too.
   */
  whenInForce(task: () => void, onLate?: () => void): void {
    this.whenAnswered(() => this.routing.whenInForce(task, onLate), onLate);
  }

  /**
   * Like `whenInForce`, but waits only for the summary. Under DR-tree routing, filters of events travel apart from the
   * summary, and are not waited for.
   */
  whenAnswered(task: () => void, onLate?: () => void): void {
    this.#waits.add(this.summary.nextVersion, task, onLate);
  }

  /**
   * For a new watch: peers may still be sending states that existed before it did. Runs `task` once `whenAnswered` would
   * wait for all those.
   */
  expectStates(task: () => void): void {
    const { members } = this;
    const far = members.filter((peer) => !peer.isNeighbour && !peer.isDoubted);
    if (far.length <= MOST_ASKED) {
      this.summary.touch();
      task();
      return;
    }
    for (const peer of members) if (peer.isNeighbour) this.summary.touch(peer.id);
    this.#waits.delay(BATCH_MS * MOST_STRIDE + Math.max(...far.map(({ roundTripMs }) => roundTripMs)), task);
  }

  /**
   * Runs `task` once the events that any broker has taken from its nodes so far have come here, if this broker wants
   * them, and this broker's events have reached every broker that wants them. `isComplete` is false if some peer did
   * not answer.
   */
  barrier(task: (isComplete: boolean) => void): void {
    this.summary.touch();
    const version = this.summary.nextVersion;
    this.#waits.add(version, () => {
      const haveAnswered = this.members.every((peer) => peer.inForce >= version);
      this.routing.barrier((isComplete) => task(haveAnswered && isComplete));
    });
  }

  /** Probes a peer that may have died. `isHearsay` says that another broker has told the cluster so already. */
  suspect(brokerId: string, isHearsay = false): void {
    if (this.#peers.get(brokerId)?.isDoubted === false) this.#probes.start(brokerId, isHearsay);
  }

  sendClaim(brokerId: string, message: Uint8Array): void {
    this.#peers.get(brokerId)?.sendClaim(message);
  }

  expectFollower(brokerId: string, topic: string, key: string): void {
    this.#peers.get(brokerId)?.expectFollower(topic, key);
  }

  shareUsage(report: UsageReport): void {
    for (const peer of this.members) if (!peer.isSilent) peer.sendUsage(report);
  }

  shareSlowed(slowed: SlowedSenders): void {
    for (const peer of this.members) if (!peer.isSilent) peer.sendSlowed(slowed);
  }

  greet(peer: PeerBroker): void {
    this.#listener.greeting(peer);
    peer.sendSummary(this.summary.version, writeSummaryChange(this.summary.whole(peer.id)));
    this.routing.linked(peer);
  }

  linked(peer: PeerBroker): void {
    // Only from now on is the peer sent events, so its gap must not come any sooner.
    peer.sendHello(this.#phase.name === 'serving');
    this.#listener.linked(peer);
  }

  gap(): void {
    if (this.#phase.name === 'serving') this.gaps++;
    this.#listener.gap();
  }

  progressed(): void {
    this.#joining?.check();
    this.#waits.check();
  }

  event(event: Envelope, bytes: Uint8Array): void {
    this.#listener.event(event, bytes);
  }

  /** The peer's states stay for `graceMs`, during which its nodes may reconnect to another broker. */
  departed(peer: PeerBroker): void {
    this.#context.log.info({ peer: peer.id }, 'a peer has left');
    peer.link.acknowledge();
    this.routing.peerChanged(peer);
    this.#listener.gone(peer, true);
    this.#polls.check();
    this.progressed();
  }

  /** Sends what is pending and a farewell, and waits a moment for peers to acknowledge them. */
  async sayBye(): Promise<void> {
    const { clock } = this.#context;
    await this.routing.leave();
    this.#heartbeat?.cancel();
    this.fanout.tick();
    for (const peer of this.members) peer.sendBye();
    const isPending = (peer: PeerBroker): boolean => peer.link.bufferedBytes > 0 && !peer.isSilent;
    for (let waitedMs = 0; waitedMs < FAREWELL_MS && this.members.some(isPending); waitedMs += BATCH_MS) {
      await new Promise<void>((resolve) => clock.after(BATCH_MS, resolve));
    }
  }

  async close(): Promise<void> {
    this.#joining?.end();
    this.#phase = { name: 'closed' };
    this.#heartbeat?.cancel();
    for (const peer of this.#peers.values()) peer.destroy();
    this.#peers.clear();
    this.fanout.close();
    this.summary.close();
    this.#waits.close();
    this.routing.close();
    this.#probes.close();
    this.#hail.cancel();
    await this.#backbone?.close();
  }

  get #joining(): Joining | undefined {
    return this.#phase.name === 'joining' ? this.#phase.joining : undefined;
  }

  /** The ids of the peers that have been heard lately. */
  get #heardIds(): string[] {
    return this.members.filter((peer) => !peer.isSilent).map((peer) => peer.id);
  }

  get #membersHash(): number {
    return [this.#context.id, ...this.#heardIds].reduce((hash, id) => hash ^ hashText(id), 0) >>> 0;
  }

  /** Those that list are the first by a hash of the newcomer's id, among the brokers that have joined. */
  #listMembersFor(newcomer: string): void {
    const [{ id }, seed, members] = [this.#context, hashText(newcomer), this.#heardIds];
    const isServing = this.#phase.name === 'serving';
    const ownRank = hashText(id, seed);
    const isBefore = (other: string): boolean =>
      other !== newcomer && !(isServing && this.#newcomers.has(other)) && hashText(other, seed) < ownRank;
    if (members.filter(isBefore).length < LISTING_BROKERS)
      this.#sendHeartbeat(newcomer, writeMembers(id, isServing, members));
  }

  #sendBeacon(to: string | undefined): void {
    const isServing = this.#phase.name === 'serving';
    const { id, time, settings } = this.#context;
    const hasAuth = settings.auth !== undefined;
    time.readWallClock();
    this.#sendHeartbeat(
      to,
      writeBeacon(id, {
        isServing,
        versions: this.#agreement.versions,
        routingHash: this.#agreement.routingHash,
        membersHash: this.#membersHash,
        timeMs: time.now(),
        hasAuth,
        catalogId: settings.catalog.id,
      }),
    );
  }

  #sendHeartbeat(to: string | undefined, packet: Uint8Array): void {
    this.#context.traffic.toPeers.add('heartbeat', packet.length);
    this.#context.traffic.toPeers.addFrame(packet.length);
    this.#backbone?.send(to, packet);
  }

  #beat(periodMs: number): void {
    const { settings, log } = this.#context;
    this.#sendBeacon(undefined);
    for (const peer of this.#peers.values()) {
      if (++peer.quietBeats * periodMs > SILENT_MS) this.#setSilent(peer, true);
      if (peer.quietBeats < silentBeats(settings.graceMs, periodMs)) continue;
      this.#peers.delete(peer.id);
      this.#newcomers.delete(peer.id);
      this.#nextStreamNumber = Math.max(this.#nextStreamNumber, peer.link.streamNumber + 1);
      const { hasDeparted } = peer;
      peer.destroy();
      if (hasDeparted) continue;
      log.warn({ peer: peer.id }, 'a peer has been silent for graceMs; its states are removed');
      this.#listener.gone(peer, false);
      this.routing.peerChanged(peer);
      this.gap();
      this.#polls.check();
      this.progressed();
    }
    if (!this.#hail.isDue) this.#hailQuietPeers();
  }

  #hailQuietPeers(): void {
    const quiet = this.members.filter(({ quietBeats }) => quietBeats > 2);
    for (const { id } of quiet) this.#sendBeacon(id);
    if (quiet.length > 0) this.#hail.after(HAIL_MS);
  }

  #setSilent(peer: PeerBroker, isSilent: boolean): void {
    peer.isOverdue = isSilent;
    if (peer.isSilent === isSilent || peer.hasDeparted) return;
    peer.setSilent(isSilent);
    this.routing.peerChanged(peer);
    this.#listener.silenceChanged(peer);
    if (isSilent) this.#polls.check();
    this.progressed();
  }

  #receive(packet: Uint8Array): void {
    if (this.#phase.name === 'connecting' || this.#phase.name === 'closed') return;
    const { id, traffic, log } = this.#context;
    try {
      const reader = new Reader(packet);
      const [version, type, from] = [reader.uint(), reader.byte(), reader.text()];
      if (from === id || !/^[\w-]{1,64}$/.test(from)) return;
      traffic.fromPeers.addFrame(packet.length);
      const peer = this.#peers.get(from);
      if (peer && !peer.hasDeparted) {
        peer.quietBeats = 0;
        this.#setSilent(peer, false);
      }
      if (type !== PacketType.Link) traffic.fromPeers.add('heartbeat', packet.length);
      if (type === PacketType.Beacon) this.#heardBeacon(from, readBeacon(reader, version));
      else if (type === PacketType.Link) {
        if (version === peer?.version) peer.link.packet(reader);
      } else if (version !== BEACON_VERSION) return;
      else if (type === PacketType.Probe) this.#heardProbe(from, reader.text());
      else if (type === PacketType.Members && peer) this.#joining?.listed(from, ...readMembers(reader));
    } catch (error) {
      log.warn({ err: error }, 'ignored a bad packet from the backbone');
    }
  }

  /** A probe that names its own sender as the suspect is that broker's answer. */
  #heardProbe(from: string, suspect: string): void {
    const { id } = this.#context;
    if (suspect === from) this.#probes.answered(from);
    else if (suspect === id) this.#sendHeartbeat(undefined, packetHeader(PacketType.Probe, id).text(id).copy());
    else this.suspect(suspect, true);
  }

  #heardBeacon(from: string, beacon: Beacon): void {
    const complaint = this.#agreement.complaint(beacon);
    if (complaint !== undefined) {
      this.#refuse(from, complaint, beacon.isServing);
      return;
    }
    this.#context.time.hear(beacon.timeMs);
    const isNew = !this.#peers.has(from);
    // A direct answer comes before the link's first packet.
    if (isNew || (!beacon.isServing && this.#phase.name === 'serving')) this.#sendBeacon(from);
    if (beacon.isServing) this.#newcomers.delete(from);
    else {
      this.#newcomers.add(from);
      this.#listMembersFor(from);
    }
    if (isNew) {
      if (beacon.hasAuth) this.#listener.meetingAuth();
      const { fanout, routing } = this;
      const carriers = {
        backbone: this.#backbone as Backbone,
        fanout,
        routing,
        topics: this.#topics,
        backpressure: this.#backpressure,
        summary: this.summary,
      };
      const link = {
        id: from,
        streamNumber: this.#nextStreamNumber,
        version: this.#agreement.versionWith(beacon),
        catalogId: beacon.catalogId,
      };
      const peer = new PeerBroker(this.#context, link, carriers, this.#sink, this);
      this.#peers.set(from, peer);
      this.#watches.set(peer, new StuckLinkWatch(this.#context, peer.link, { peer: from }, () => this.stalls++));
      this.#context.log.info({ peer: from }, 'a peer has joined');
      this.greet(peer);
    }
    const peer = this.#peers.get(from) as PeerBroker;
    const isMutual = (): boolean => beacon.membersHash === this.#membersHash;
    if (!peer.hasDeparted && this.#watches.get(peer)?.heard(isMutual)) peer.link.restart();
    this.#joining?.heard(from, beacon.isServing);
  }

  /**
   * Of two brokers whose settings differ, the one that is not serving yet fails to start. If neither is serving, the
   * one with the greater id fails.
   */
  #refuse(from: string, message: string, isServing: boolean): void {
    const { id, log } = this.#context;
    if (this.#joining && (isServing || from < id)) {
      this.#joining.end(new EarshotError('config-mismatch', message));
      return;
    }
    if (!isServing && this.#phase.name === 'serving') this.#sendBeacon(from);
    if (this.#strangers.has(from)) return;
    if (this.#strangers.size >= MAX_STRANGERS) this.#strangers.clear();
    this.#strangers.add(from);
    log.warn({ peer: from }, message);
  }
}
