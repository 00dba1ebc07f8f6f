// This broker's end of its link to one other broker.

import { CoalescedTask } from '../../base/coalesced-task.js';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { pack } from '../../protocol/codec/values.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { FIRST_SKIPPABLE_OP } from '../../protocol/messages.js';
import { type Envelope, readEnvelope, readPeer } from '../../protocol/pubsub/events.js';
import { FrameWriter } from '../../protocol/pubsub/records.js';
import type { Backbone } from '../../transports/backbone.js';
import { Link } from '../../transports/link.js';
import { type Backpressure, readSlowedSenders, type SlowedSenders } from '../backpressure.js';
import type { BrokerContext } from '../context.js';
import { readUsageReport, type UsageReport } from '../dynfilter/ledger.js';
import { EarlierChanges } from '../state/earlier-changes.js';
import type { Fanout, TickReceiver } from '../state/fanout.js';
import { Feed } from '../state/feed.js';
import { Intake, type Source } from '../state/intake.js';
import { optionalQuota, type Quota } from '../state/node-memory.js';
import type { Identity, Row } from '../state/row.js';
import type { StateTable } from '../state/table.js';
import type { MessageKind } from '../traffic.js';
import { PacketType, PeerOp, packetHeader } from './packets.js';
import { PeerSummary } from './peer-summary.js';
import type { PolledPeer } from './polls.js';
import type { EventTopics, PeerStatus, Routing, RoutingPeer } from './routing.js';
import { SenderShares } from './sender-shares.js';
import { readSummaryChange } from './summary-entries.js';

/** What the overlay's peers share, to send with. */
export interface PeerCarriers {
  readonly backbone: Backbone;
  readonly fanout: Fanout<PeerBroker>;
  readonly routing: Routing;
  readonly topics: EventTopics;
  readonly backpressure: Backpressure;
  readonly summary: { readonly version: number };
}

/** Receives everything that a peer sends, except its states and its summary. */
export interface PeerMessageSink {
  event(event: Envelope, bytes: Uint8Array): void;
  /** The overlay carries claims, usage reports and polls for the layers above, and does not act on them. */
  claim(brokerId: string, message: Uint8Array): void;
  usage(brokerId: string, report: UsageReport): void;
  poll(from: PolledPeer, message: Uint8Array): void;
  /** The peer drops a row because a later copy exists, which may not have arrived yet. */
  outdated(row: Row): void;
}

/** The callbacks that report the state of the link to a peer. */
export interface PeerListener {
  /** The link is new or has restarted, and the other broker knows nothing. */
  greet(peer: PeerBroker): void;
  /** The peer's first summary has come, so states can go to it. */
  linked(peer: PeerBroker): void;
  /** Events may have been lost. */
  gap(): void;
  /** `hasSummary` or `inForce` has changed. */
  progressed(): void;
  /** The peer has said goodbye. */
  departed(peer: PeerBroker): void;
}

type PeerOpening = Identity & { epoch: number; incarnation: number };

/** Another broker: the link to it, the states that it sends, and the feed of those that it wants. */
export class PeerBroker implements TickReceiver, PolledPeer, RoutingPeer {
  readonly memory = undefined;
  /** Nobody here can tell whose the peer's watches are, so together they get one player's room for indexes of long lists. */
  readonly peerQuota: Quota;
  readonly id: string;
  /** The version of the protocol that the two speak. */
  readonly version: number;
  /** A hash of its `world` and `worlds`. */
  readonly catalogId: string;
  readonly link: Link;
  /** Heartbeats since the peer was last heard. */
  quietBeats = 0;
  /** True if the peer has let a wait time out. It is not waited for again until it is heard. */
  isOverdue = false;
  hasSummary = false;
  /** All the bytes that the link has carried to the peer, and how many of them were polls. */
  sentBytes = 0;
  polledBytes = 0;
  readonly #context: BrokerContext;
  readonly #table: StateTable;
  readonly #carriers: PeerCarriers;
  readonly #sink: PeerMessageSink;
  readonly #listener: PeerListener;
  readonly #feed: Feed<PeerBroker>;
  readonly #summary: PeerSummary;
  readonly #intake: Intake<PeerOpening>;
  readonly #send: CoalescedTask;
  readonly #shares: SenderShares;
  /** All the bytes that have been handed to the link. */
  #flushedBytes = 0;
  #status: PeerStatus = 'answering';
  /** The versions of this broker's summary that the peer has been sent and has yet to act on, oldest first. */
  #awaitedVersions: number[] = [];
  #hasActed = false;
  #out = new FrameWriter();
  /**
   * The version of the peer's summary that has yet to be acknowledged. The acknowledgement is sent after the states
   * that this version asks for.
   */
  #unacknowledgedVersion: number | undefined;
  /** Poll messages that wait until the states which changed before them have been sent. */
  #polls = new Writer();
  /** How many runs of records have been written, and when the last was. */
  #batches = 0;
  #batchAtMs = Number.NEGATIVE_INFINITY;

  constructor(
    context: BrokerContext,
    { id, streamNumber, version, catalogId }: { id: string; streamNumber: number; version: number; catalogId: string },
    carriers: PeerCarriers,
    sink: PeerMessageSink,
    listener: PeerListener,
  ) {
    const { clock, traffic, settings } = context;
    const { backbone, fanout, routing } = carriers;
    const { table } = fanout.stream;
    this.id = id;
    this.version = version;
    this.catalogId = catalogId;
    this.peerQuota = optionalQuota(settings.limits);
    this.#context = context;
    this.#table = table;
    this.#carriers = carriers;
    this.#sink = sink;
    this.#listener = listener;
    this.#feed = new Feed(fanout, this, traffic.toPeers);
    this.#summary = new PeerSummary(clock, this.#feed, (topic, filter) => routing.learn(this, topic, filter));
    const source: Source<PeerOpening> = {
      isLocal: false,
      readOpening: (reader) => ({
        topic: reader.text(),
        epoch: reader.uint(),
        incarnation: reader.uint(),
        key: reader.text(),
        from: readPeer(reader),
        serial: reader.uint(),
      }),
      opened: (row, { epoch, incarnation }) => {
        row.origin = this;
        row.incarnation = incarnation;
        table.reconsider(row, epoch);
      },
      outdated: (row) => sink.outdated(row),
    };
    this.#intake = new Intake(table, source, NO_LIMITS, traffic.fromPeers);
    this.#send = new CoalescedTask(clock, () => this.flush());
    this.#shares = new SenderShares(carriers.backpressure, {
      windowBytes: settings.limits.linkWindowBytes,
      bytes: () => this.#out.length + this.link.bufferedBytes,
      passed: () => (this.hasDeparted ? Number.POSITIVE_INFINITY : this.#flushedBytes - this.link.bufferedBytes),
      isStandingStill: () => this.isSilent,
    });
    this.link = new Link({
      clock,
      streamNumber,
      header: packetHeader(PacketType.Link, context.id, version).copy(),
      get maxPacketBytes(): number {
        return backbone.maxPacketBytes;
      },
      windowBytes: settings.limits.linkWindowBytes,
      transmit: (packet, isRepeat) => {
        this.sentBytes += packet.length;
        if (isRepeat) traffic.toPeers.add('repeat', packet.length);
        traffic.toPeers.addFrame(packet.length);
        backbone.send(id, packet);
      },
      receive: (message) => this.#receive(new Reader(message)),
      restarted: () => this.#restarted(),
    });
  }

  get status(): PeerStatus {
    return this.#status;
  }

  get isSilent(): boolean {
    return this.#status === 'silent';
  }

  get hasDeparted(): boolean {
    return this.#status === 'gone';
  }

  get isDoubted(): boolean {
    return this.#status !== 'answering';
  }

  /** The version of this broker's summary up to which the peer has acted on all that concerns it, or -1. */
  get inForce(): number {
    if (!this.#hasActed) return -1;
    return this.#awaitedVersions.length > 0 ? this.#awaitedVersions[0] - 1 : this.#carriers.summary.version;
  }

  /** Whether this broker holds any of its states. */
  get isNeighbour(): boolean {
    return this.#intake.weight > 0;
  }

  get roundTripMs(): number {
    return this.link.roundTripMs;
  }

  get batchInFlight(): number {
    const { clock, settings } = this.#context;
    const isRecent = clock.now() - this.#batchAtMs <= settings.tickMs + this.roundTripMs;
    return isRecent && !this.isDoubted && this.#out.length + this.link.bufferedBytes > 0 ? this.#batches : 0;
  }

  /** Call it only for a peer that is not gone. */
  setSilent(isSilent: boolean): void {
    this.#status = isSilent ? 'silent' : 'answering';
    if (!isSilent) this.#intake.showHidden();
  }

  sendHello(isServing: boolean): void {
    this.#out.byte(PeerOp.Hello).byte(Number(isServing));
    this.#feed.wake();
  }

  expectFollower(topic: string, key: string): void {
    if (this.hasSummary && !this.hasDeparted) this.#summary.expectFollower(topic, key);
  }

  sendSummary(version: number, change: Uint8Array): void {
    this.#awaitedVersions.push(version);
    this.#sendBlob(PeerOp.Summary, change, 'summary');
    this.#send.soon();
  }

  sendClaim(message: Uint8Array): void {
    this.#sendBlob(PeerOp.Claim, message, 'claim');
    this.#send.soon();
  }

  sendUsage(report: UsageReport): void {
    this.#sendBlob(PeerOp.Usage, pack(report), 'usage');
    this.#send.soon();
  }

  /** It is no poll, since those wait while the link is congested. */
  sendSlowed(slowed: SlowedSenders): void {
    this.#sendBlob(PeerOp.Slowed, pack(slowed), 'usage');
    this.#send.soon();
  }

  sendPoll(message: Uint8Array): void {
    if (this.hasDeparted) return;
    this.#polls.byte(PeerOp.Poll).blob(message);
    this.#feed.wake();
  }

  sendChangesBefore(event: Envelope): void {
    const { fanout, topics } = this.#carriers;
    const topic = topics.awaitedTopic(event);
    if (topic !== undefined && new EarlierChanges(fanout.stream, topic, event).needTick) fanout.tickEarly();
  }

  sendEvent(event: Envelope, bytes: Uint8Array): void {
    const { topic, after, canWait } = event;
    this.sendChangesBefore(event);
    const row = after && this.#table.find(after.topic, after.key);
    if (row) this.refresh(row);
    this.#sendBlob(PeerOp.Event, bytes, this.#carriers.topics.eventKind(topic));
    this.#shares.add(event, bytes.length, this.#flushedBytes + this.#out.length);
    this.#sendInTime(canWait);
  }

  sendRouted(message: Uint8Array, kind: MessageKind, canWait?: boolean): void {
    this.#sendBlob(PeerOp.Routed, message, kind);
    this.#sendInTime(canWait);
  }

  refresh(row: Row): boolean {
    const isHeld = this.#writeRecords(() => this.#feed.refresh(row, this.#out));
    return isHeld && this.#out.length + this.link.bufferedBytes > 0;
  }

  sendBye(): void {
    this.#out.byte(PeerOp.Bye);
    this.flush();
  }

  tick(): void {
    if (this.link.bufferedBytes > this.#context.settings.serverLimits.congestionBytes) {
      this.#feed.skip();
      this.#feed.wake();
      // Polls must not pile up here without bound, so they are moved to the link, whose window limits them.
      if (this.#polls.length > this.link.bufferedBytes) this.#writePolls();
    } else if (this.#writeRecords(() => this.#feed.write(this.#out))) {
      if (this.#unacknowledgedVersion !== undefined) this.#out.byte(PeerOp.InForce).uint(this.#unacknowledgedVersion);
      this.#unacknowledgedVersion = undefined;
      if (this.#polls.length > 0) this.#writePolls();
    }
    // There may be many early ticks in one turn, and they share a packet with the events that follow them.
    if (this.#carriers.fanout.isEarly) this.#send.soon();
    else this.flush();
  }

  flush(): void {
    this.#send.cancel();
    const out = this.#out;
    if (out.length > 0 && !this.hasDeparted) this.link.send(out.written());
    this.#flushedBytes += out.length;
    this.#out = out.bytes.length > 1 << 20 ? new FrameWriter() : out.reset();
  }

  /** Closes the link and removes the peer's states, since nobody can update them any more. */
  destroy(): void {
    this.#depart();
    this.#intake.close('unreachable');
    this.link.close();
  }

  #sendInTime(canWait: boolean | undefined): void {
    if (canWait) this.#feed.wake();
    else this.#send.soon();
  }

  #sendBlob(op: number, bytes: Uint8Array, kind: MessageKind): void {
    this.#out.byte(op).blob(bytes);
    this.#context.traffic.toPeers.add(kind, bytes.length);
  }

  #writePolls(): void {
    this.polledBytes += this.#polls.length;
    this.#out.raw(this.#polls.written());
    this.#polls = new Writer();
  }

  #writeRecords<T>(write: () => T): T {
    const out = this.#out;
    const start = out.byte(PeerOp.States).length;
    const result = write();
    if (out.length === start) out.length--;
    else {
      out.endRecords();
      this.#batches++;
      this.#batchAtMs = this.#context.clock.now();
    }
    return result;
  }

  #depart(): void {
    this.#status = 'gone';
    this.#forgetSummary();
  }

  #forgetSummary(): void {
    this.#summary.clear();
    this.#feed.restart();
    this.#send.cancel();
    this.#flushedBytes += this.#out.length;
    this.#out.reset();
    this.#polls.reset();
    this.#unacknowledgedVersion = undefined;
  }

  #restarted(): void {
    if (this.hasDeparted) return;
    const wasLinked = this.hasSummary;
    this.#forgetSummary();
    this.#intake.restart();
    this.hasSummary = false;
    this.#hasActed = false;
    this.#awaitedVersions = [];
    this.#listener.greet(this);
    if (wasLinked) this.#listener.gap();
  }

  #receive(reader: Reader): void {
    try {
      while (!reader.done && !this.hasDeparted) this.#handle(reader.byte(), reader);
    } catch (error) {
      this.#context.log.error({ peer: this.id, err: error }, 'a peer sent a bad message; restarting the link');
      this.link.fail();
    }
  }

  #handle(op: number, reader: Reader): void {
    const [sink, listener] = [this.#sink, this.#listener];
    const { traffic } = this.#context;
    const readCounted = (kind: MessageKind): Uint8Array => {
      const bytes = reader.blob();
      traffic.fromPeers.add(kind, bytes.length);
      return bytes;
    };
    switch (op) {
      case PeerOp.Hello:
        // The peer was serving nodes while the two brokers were out of touch, so those nodes' events were missed.
        if (reader.byte() !== 0) listener.gap();
        break;
      case PeerOp.Summary: {
        const change = readSummaryChange(new Reader(readCounted('summary')));
        this.#summary.apply(change);
        this.#unacknowledgedVersion = change.version;
        this.#feed.wake();
        if (!this.hasSummary) listener.linked(this);
        this.hasSummary = true;
        listener.progressed();
        break;
      }
      case PeerOp.InForce: {
        const version = reader.uint();
        this.#hasActed = true;
        this.#awaitedVersions = this.#awaitedVersions.filter((awaited) => awaited > version);
        this.#intake.dropStale('unreachable');
        listener.progressed();
        break;
      }
      case PeerOp.States:
        this.#intake.read(reader);
        break;
      case PeerOp.Event: {
        const bytes = reader.blob().slice();
        const event = readEnvelope(new Reader(bytes), NO_LIMITS);
        const kind = this.#carriers.topics.eventKind(event.topic);
        traffic.fromPeers.add(kind, bytes.length);
        if (kind === 'call' || kind === 'request') this.#carriers.routing.nodes?.heard(event.from.nodeId, this.id);
        sink.event(event, bytes);
        break;
      }
      case PeerOp.Claim:
        sink.claim(this.id, readCounted('claim'));
        break;
      case PeerOp.Usage:
        sink.usage(this.id, readUsageReport(readCounted('usage')));
        break;
      case PeerOp.Slowed:
        this.#carriers.backpressure.hear(this.id, readSlowedSenders(readCounted('usage')));
        break;
      case PeerOp.Poll:
        sink.poll(this, reader.blob());
        break;
      case PeerOp.Routed:
        this.#carriers.routing.receive(this, reader.blob());
        break;
      case PeerOp.Bye:
        this.#depart();
        listener.departed(this);
        break;
      default:
        if (op < FIRST_SKIPPABLE_OP) throw malformed(`unknown op ${op}`);
        reader.blob();
    }
  }
}
