// The guard, which enforces a token on a node's session.

import { Reader, type Writer } from '../../protocol/codec/bytes.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { Denied, Down } from '../../protocol/messages.js';
import { type Envelope, type Peer, readEnvelope, type StateAddress } from '../../protocol/pubsub/events.js';
import { nodeTopic } from '../../protocol/world/topics.js';
import type { BrokerContext } from '../context.js';
import { encodeEnvelope } from '../encode-envelope.js';
import type { StateCensor } from '../state/censored-slots.js';
import type { BrokerWatch } from '../state/watch.js';
import type { MessageKind } from '../traffic.js';
import type { AddedGrants } from './added-grants.js';
import { forbiddenAnswer, isReplyFor, replyWith } from './engine-messages.js';
import { Holdings } from './holdings.js';
import { type Denial, Permit, type WorldSetups } from './permit.js';
import { judgeEvent } from './publishing.js';
import { stateCensorFor } from './reading.js';
import { rightsOf, withAdded } from './rights.js';
import { coveringEvent, dataWith, forEvents, propsOf } from './topic-access.js';
import type { VerifiedToken } from './verifier.js';

/** The node that a guard checks. */
export interface GuardedNode {
  readonly peer: Peer;
  /** Sends the node a control message. */
  tell(write: (out: Writer) => void): void;
  watchesShowing(state: StateAddress): BrokerWatch[];
}

export interface GuardServices {
  readonly events: { deliver(event: Envelope, bytes: Uint8Array): void };
  readonly running: WorldSetups;
  readonly addedGrants: AddedGrants;
}

/** Returns an event with only what the node may see of it, or `undefined` to drop it. */
export type EventCensor = (envelope: Uint8Array, kind: MessageKind) => Uint8Array | undefined;

/** For each queued event, its copies by the `props` that they have, so that it is not decoded for every receiver. */
const cutCopies = new WeakMap<Uint8Array, Map<string, Uint8Array>>();

/** Enforces one token's grants on one session. A node that needs no token has no guard. */
export class Guard {
  readonly permit: Permit;
  readonly holdings: Holdings;
  readonly fingerprint: string;
  readonly stateCensor: StateCensor;
  readonly #context: BrokerContext;
  readonly #sessionId: string;
  readonly #node: GuardedNode;
  readonly #events: GuardServices['events'];

  constructor(
    context: BrokerContext,
    { user, rights: grants, fingerprint }: VerifiedToken,
    sessionId: string,
    node: GuardedNode,
    { events, running, addedGrants }: GuardServices,
  ) {
    let rights = rightsOf(user, grants);
    for (const [world, added] of addedGrants.of(node.peer.nodeId)) rights = withAdded(rights, user, world, added);
    this.#context = context;
    this.#sessionId = sessionId;
    this.#node = node;
    this.#events = events;
    this.fingerprint = fingerprint;
    this.permit = new Permit(node.peer, rights, running);
    this.holdings = new Holdings(this.permit);
    this.stateCensor = stateCensorFor(rights);
  }

  /**
   * What each event must pass as it is sent, if anything: see `EventCensor`. `hasForerunner` says that events may have
   * been queued for the node under other grants.
   */
  eventCensor(hasForerunner: boolean): EventCensor | undefined {
    const { admin, worlds } = this.permit.rights;
    const cutsReplies = worlds.some(([, { views }]) => views.some(({ props }) => props));
    const cutsEvents = !admin && (hasForerunner || this.stateCensor.isInUse);
    if (!cutsReplies && !cutsEvents) return undefined;
    return (envelope, kind) => {
      if (kind === 'reply') return cutsReplies ? this.#censorReply(envelope) : envelope;
      return kind === 'event' && cutsEvents ? this.#censorEvent(envelope) : envelope;
    };
  }

  /** Tells the node that something is not granted. `kind` is one of `Denied`; `number` and `revision` name the state or filter. */
  deny(kind: number, denial: Denial, number = 0, revision = 0, code = 'forbidden'): void {
    const { caveat } = this.permit.rights;
    const text = caveat && code === 'forbidden' ? `${denial}; note that ${caveat}` : denial;
    this.note(code, text);
    this.#node.tell((out) => out.byte(Down.Denied).byte(kind).uint(number).uint(revision).text(code).text(text));
  }

  /** Returns whether the event may go out. */
  lets(event: Envelope): boolean {
    const rejection = judgeEvent(this.permit, this.holdings, event);
    if (!rejection?.denial) return !rejection;
    const { denial, call } = rejection;
    if (!call) this.deny(Denied.Other, denial);
    else {
      // The broker answers the call in the owner's place. The answer is sent as an event, so that it survives a lost
      // connection.
      const answer: Envelope = {
        from: { nodeId: this.#sessionId, user: undefined },
        seq: event.seq,
        topic: nodeTopic('call', this.#node.peer.nodeId, call.world),
        attrs: new Map(),
        data: forbiddenAnswer(call.number, denial),
      };
      this.note('forbidden', denial);
      this.#events.deliver(answer, encodeEnvelope(answer));
    }
    return false;
  }

  /** Counts and logs a refusal. */
  note(code: string, message: string): void {
    const { refusals, log } = this.#context;
    const { nodeId: node, user } = this.#node.peer;
    refusals.note({ code, message });
    log.debug({ node, user, code }, `refused: ${message}`);
  }

  #censorEvent(envelope: Uint8Array): Uint8Array | undefined {
    const event = readEnvelope(new Reader(envelope), NO_LIMITS);
    const covering = coveringEvent(forEvents(this.permit.rights.subscribe, event.topic), event.attrs);
    if (covering.length === 0) return undefined;
    const props = propsOf(covering);
    if (!props) return envelope;
    const [copies, key] = [cutCopies.get(envelope) ?? new Map<string, Uint8Array>(), JSON.stringify(props)];
    if (!copies.has(key))
      cutCopies.set(envelope, copies.set(key, encodeEnvelope({ ...event, data: dataWith(event.data, props) })));
    return copies.get(key);
  }

  /**
   * Under some engines a master sends a viewer whatever properties it asks for. This cuts a reply down to the
   * properties that the node's views are granted at this moment. If no view wants the reply, it is dropped, and the
   * view will ask again.
   */
  #censorReply(envelope: Uint8Array): Uint8Array | undefined {
    const event = readEnvelope(new Reader(envelope), NO_LIMITS);
    const place = this.permit.onChannel(event.topic);
    if (typeof place === 'string') return undefined;
    if (place.permit.host || !place.permit.rules.censorsReplies) return envelope;
    const watches = event.after ? this.#node.watchesShowing(event.after) : [];
    const askers = watches.filter(({ area }) => isReplyFor(event, area.spec.confinement?.askedProps));
    if (askers.length === 0) return undefined;
    if (askers.some(({ props }) => !props)) return envelope;
    return encodeEnvelope({ ...event, data: replyWith(event, (name) => askers.some(({ props }) => props?.has(name))) });
  }
}
