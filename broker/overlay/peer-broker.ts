import { CoalescedTask } from '../../base/coalesced-task.js';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { pack, unpack } from '../../protocol/codec/values.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { type Envelope, readEnvelope, readPeer } from '../../protocol/pubsub/events.js';
import { FrameWriter } from '../../protocol/pubsub/records.js';
import { eventKind } from '../../protocol/world/topics.js';
import type { Backbone } from '../../transports/backbone.js';
import { Link } from '../../transports/link.js';
import type { BrokerContext } from '../context.js';
import { readUsageReport, type UsageReport } from '../dynfilter/ledger.js';
import type { ClaimMessage } from '../ownership/claims/messages.js';
import type { Fanout, TickReceiver } from '../state/fanout.js';
import { Feed } from '../state/feed.js';
import { Intake, type Source } from '../state/intake.js';
import type { Identity, Row } from '../state/row.js';
import type { MessageKind } from '../traffic.js';
import { PacketType, PeerOp, packetHeader } from './packets.js';
import { PeerSummary } from './peer-summary.js';
import type { PolledPeer } from './polls.js';
import type { Routing } from './routing.js';
import { readSummaryChange } from './summary-entries.js';

/** What a peer needs from the overlay. */
export interface PeerHost {
  readonly context: BrokerContext;
  readonly backbone: Backbone;
  readonly fanout: Fanout<PeerBroker>;
  readonly routing: Routing;
  /** The link is new or has restarted, and the other broker knows nothing. */
  greet(peer: PeerBroker): void;
  /** Its first summary has come, so states can go to it. */
  linked(peer: PeerBroker): void;
  /** Events may have been lost. */
  gap(): void;
  /** `hasSummary` or `inForce` has changed. */
  progressed(): void;
  event(event: Envelope, bytes: Uint8Array): void;
  departed(peer: PeerBroker): void;
}

type Opening = Identity & { epoch: number; incarnation: number };

/** Another broker: the link to it, the states that it sends, and the feed of those that it wants. */
export class PeerBroker implements TickReceiver, PolledPeer {
  readonly id: string;
  readonly link: Link;
  /** Heartbeats since it was last heard. */
  quietBeats = 0;
  /** Quiet for too long to be relied on, but not yet for `graceMs`. */
  isSilent = false;
  /** It has let a wait time out, and is not waited for again until it is heard. */
  isOverdue = false;
  hasSummary = false;
  /** The version of our summary that it has acted on, or -1. */
  inForce = -1;
  hasDeparted = false;
  /** All that the link has carried to it, and how much of that was polls. */
  sentBytes = 0;
  polledBytes = 0;
  readonly #host: PeerHost;
  readonly #feed: Feed<PeerBroker>;
  readonly #summary: PeerSummary;
  readonly #intake: Intake<Opening>;
  readonly #send: CoalescedTask;
  #out = new FrameWriter();
  /** The version of its summary that it is owed an acknowledgement for. */
  #owed: number | undefined;
  /** Polls that wait for the states before them. */
  #polls = new Writer();

  constructor(host: PeerHost, id: string, generation: number) {
    const { backbone, context } = host;
    const { clock, table, traffic, settings } = context;
    this.id = id;
    this.#host = host;
    this.#feed = new Feed(host.fanout, this, traffic.toPeers);
    this.#summary = new PeerSummary(this.#feed, (topic, filter) => host.routing.learn(this, topic, filter));
    const source: Source<Opening> = {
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
        row.isOutdated = false;
        row.incarnation = incarnation;
        table.show(row, epoch);
      },
      outdated: (row) => context.succession.orphan(row),
    };
    this.#intake = new Intake(table, source, NO_LIMITS, traffic.fromPeers);
    this.#send = new CoalescedTask(clock, () => this.flush());
    this.link = new Link({
      clock,
      streamNumber: generation,
      header: packetHeader(PacketType.Link, context.id).copy(),
      maxPacketBytes: backbone.maxPacketBytes,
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

  get isDoubted(): boolean {
    return this.isSilent || this.hasDeparted;
  }

  setSilent(isSilent: boolean): void {
    this.isSilent = isSilent;
    if (!isSilent) this.#intake.showHidden();
  }

  sendHello(isServing: boolean): void {
    this.#out.byte(PeerOp.Hello).byte(Number(isServing));
    this.#send.soon();
  }

  sendSummary(change: Uint8Array): void {
    this.#sendBlob(PeerOp.Summary, change, 'summary');
    this.#send.soon();
  }

  sendClaim(message: ClaimMessage): void {
    this.#sendBlob(PeerOp.Claim, pack(message), 'claim');
    this.#send.soon();
  }

  sendUsage(report: UsageReport): void {
    this.#sendBlob(PeerOp.Usage, pack(report), 'usage');
    this.#send.soon();
  }

  sendPoll(message: Uint8Array): void {
    if (this.hasDeparted) return;
    this.#polls.byte(PeerOp.Poll).blob(message);
    this.#feed.wake();
  }

  sendEvent({ topic, after, canWait }: Envelope, bytes: Uint8Array): void {
    const row = after && this.#host.context.table.find(after.topic, after.key);
    if (row) this.refresh(row);
    this.#sendBlob(PeerOp.Event, bytes, eventKind(topic));
    this.#sendInTime(canWait);
  }

  sendRouted(message: Uint8Array, kind: MessageKind, canWait?: boolean): void {
    this.#sendBlob(PeerOp.Routed, message, kind);
    this.#sendInTime(canWait);
  }

  /** Puts the row's pending change ahead of whatever is sent next. Returns whether the peer may still lack a change of it. */
  refresh(row: Row): boolean {
    const isHeld = this.#writeRecords(() => this.#feed.refresh(row, this.#out));
    return isHeld && this.#out.length + this.link.bufferedBytes > 0;
  }

  sendBye(): void {
    this.#out.byte(PeerOp.Bye);
    this.flush();
  }

  tick(): void {
    if (this.link.bufferedBytes > this.#host.context.settings.limits.congestionBytes) {
      this.#feed.skip();
      this.#feed.wake();
      // The link's window is the bound of all that waits.
      if (this.#polls.length > this.link.bufferedBytes) this.#writePolls();
    } else if (this.#writeRecords(() => this.#feed.write(this.#out))) {
      if (this.#owed !== undefined) this.#out.byte(PeerOp.InForce).uint(this.#owed);
      this.#owed = undefined;
      if (this.#polls.length > 0) this.#writePolls();
    }
    this.flush();
  }

  flush(): void {
    this.#send.cancel();
    const out = this.#out;
    if (out.length > 0 && !this.hasDeparted) this.link.send(out.written());
    this.#out = out.bytes.length > 1 << 20 ? new FrameWriter() : out.reset();
  }

  /** Its states go, since nobody answers for them any more. */
  destroy(): void {
    this.hasDeparted = true;
    this.#forgetSummary();
    this.#intake.close('unreachable');
    this.link.close();
  }

  #sendInTime(canWait: boolean | undefined): void {
    if (canWait) this.#feed.wake();
    else this.#send.soon();
  }

  #sendBlob(op: number, bytes: Uint8Array, kind: MessageKind): void {
    this.#out.byte(op).blob(bytes);
    this.#host.context.traffic.toPeers.add(kind, bytes.length);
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
    else out.endRecords();
    return result;
  }

  #forgetSummary(): void {
    this.#summary.clear();
    this.#feed.restart();
    this.#send.cancel();
    this.#out.reset();
    this.#polls.reset();
    this.#owed = undefined;
  }

  #restarted(): void {
    if (this.hasDeparted) return;
    const wasLinked = this.hasSummary;
    this.#forgetSummary();
    this.#intake.restart();
    this.hasSummary = false;
    this.inForce = -1;
    this.#host.greet(this);
    if (wasLinked) this.#host.gap();
  }

  #receive(reader: Reader): void {
    const host = this.#host;
    try {
      while (!reader.done && !this.hasDeparted) this.#handle(reader.byte(), reader);
    } catch (error) {
      host.context.log.error({ peer: this.id, err: error }, 'a peer sent a bad message; restarting the link');
      this.link.fail();
    }
  }

  #handle(op: number, reader: Reader): void {
    const host = this.#host;
    const { claims, traffic } = host.context;
    const readCounted = (kind: MessageKind): Uint8Array => {
      const bytes = reader.blob();
      traffic.fromPeers.add(kind, bytes.length);
      return bytes;
    };
    switch (op) {
      case PeerOp.Hello:
        // It has had nodes while we were out of touch.
        if (reader.byte() !== 0) host.gap();
        break;
      case PeerOp.Summary: {
        const change = readSummaryChange(new Reader(readCounted('summary')));
        this.#summary.apply(change);
        this.#owed = change.version;
        this.#feed.wake();
        if (!this.hasSummary) host.linked(this);
        this.hasSummary = true;
        host.progressed();
        break;
      }
      case PeerOp.InForce:
        this.inForce = reader.uint();
        this.#intake.dropStale('unreachable');
        host.progressed();
        break;
      case PeerOp.States:
        this.#intake.read(reader);
        break;
      case PeerOp.Event: {
        const bytes = reader.blob().slice();
        const event = readEnvelope(new Reader(bytes), NO_LIMITS);
        traffic.fromPeers.add(eventKind(event.topic), bytes.length);
        host.event(event, bytes);
        break;
      }
      case PeerOp.Claim:
        claims.receive(this.id, unpack(readCounted('claim')) as ClaimMessage);
        break;
      case PeerOp.Usage: {
        const report = readUsageReport(readCounted('usage'));
        host.context.dynfilter?.hear(this.id, report);
        break;
      }
      case PeerOp.Poll:
        host.context.polls.receive(this, reader.blob());
        break;
      case PeerOp.Routed:
        host.routing.receive(this, reader.blob());
        break;
      case PeerOp.Bye:
        this.hasDeparted = true;
        this.#forgetSummary();
        host.departed(this);
        break;
      default:
        throw malformed(`unknown op ${op}`);
    }
  }
}
