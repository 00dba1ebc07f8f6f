// Answers other nodes' requests for the bodies of this node's objects.
import { holdsPoint } from '../../base/box.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { FairQueue } from '../../base/fair-queue.js';
import { unlessAtLimit } from '../../protocol/limits.js';
import { type AnswerRate, answerRateOf } from '../../protocol/pubsub/answer-rate.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import { type Condition, equalTo } from '../../protocol/pubsub/filter.js';
import type { Listening } from '../../protocol/pubsub/pubsub.js';
import type { ShortEvent } from '../../protocol/pubsub/short-event.js';
import {
  ANYONE,
  FOR,
  type PropSelection,
  type RoutingAttrs,
  readRequest,
  selectionKey,
} from '../../protocol/world/bodies.js';
import { nodeTopic, worldTopic } from '../../protocol/world/topics.js';
import type { WorldContext } from '../engine.js';
import type { MasterListener, SplitMaster } from './split-master.js';

/** How far round a master its node listens, until the node has a view whose range gives a better measure. */
const DEFAULT_PAD_QUANTA = 1000;
const BUSY_RETRY_MS = 10;
/**
 * What a pending reply counts as, besides its request, and how many of the usual size may wait beyond four for each master.
 * A view whose reply is dropped asks again.
 */
const [REPLY_BYTES, USUAL_BYTES] = [192, 320];
const SPARE_REPLIES = 50_000;

/** Where a node listens for requests for its masters. */
export interface RequestSubscriptions {
  /** The master is new, or has moved. */
  place(master: SplitMaster): void;
  remove(master: SplitMaster): void;
  /** The attributes that route a reply about this master to the nodes that asked. */
  replyAttrs(master: SplitMaster): RoutingAttrs;
}

export type OpenRequestSubscriptions = (responder: Responder) => RequestSubscriptions;

interface PendingReply {
  readonly master: SplitMaster;
  readonly selection: PropSelection;
  /** Set for a request that was addressed to this node, whose reply goes to that asker alone. */
  readonly asker: string | undefined;
  readonly canWait: boolean | undefined;
  /** The node in whose turn it was last put. */
  readonly requester: string;
}

/**
 * The owner's side of fetching bodies. It hears requests, and sends one reply for all the like requests that came at
 * once.
 */
export class Responder implements MasterListener {
  /** Half the width of the square in which a master listens. */
  padQuanta = DEFAULT_PAD_QUANTA;
  readonly #context: WorldContext;
  readonly #requests: RequestSubscriptions | undefined;
  readonly #masters = new Map<number, SplitMaster>();
  readonly #pendingReplies = new Map<string, PendingReply>();
  /** The names of the pending replies. Nodes take turns, so one that asks for everything holds up no other. */
  readonly #turns = new FairQueue<string>();
  readonly #rate: AnswerRate;
  readonly #reply: CoalescedTask;
  #isBehind = false;
  #inbox: Listening | undefined;

  /** With no `subscribeToRequests`, it hears only the requests that are addressed to its node. */
  constructor(context: WorldContext, subscribeToRequests: OpenRequestSubscriptions | undefined) {
    this.#context = context;
    this.#rate = answerRateOf(context.pubsub);
    this.#requests = subscribeToRequests?.(this);
    this.#reply = new CoalescedTask(context.pubsub.clock, () => this.#sendReplies());
    context.pubsub.onClosed(() => {
      for (const master of this.#masters.values()) this.deleted(master);
      this.#reply.cancel();
    });
  }

  add(master: SplitMaster): void {
    const { pubsub, world } = this.#context;
    this.#inbox ??= pubsub.subscribe(nodeTopic('request', pubsub.nodeId, world), [], (event) =>
      this.#answer(event, () => [], event.from.nodeId),
    );
    this.#masters.set(master.serial, master);
    this.moved(master);
  }

  moved(master: SplitMaster): void {
    this.#requests?.place(master);
  }

  deleted(master: SplitMaster): void {
    if (this.#masters.delete(master.serial)) this.#requests?.remove(master);
  }

  /** Subscribes to the request topic. A request for a region that comes there is answered from `masters`. */
  listen(filter: readonly Condition[], masters: () => Iterable<SplitMaster>): Pick<Listening, 'update' | 'close'> {
    const { pubsub, world } = this.#context;
    const ours = equalTo(FOR, ANYONE, pubsub.nodeId);
    let subscription: Listening | undefined;
    // At a limit the node does without, since a move must not throw. Views then ask it directly, a little later.
    const update = (next: readonly Condition[]): void =>
      unlessAtLimit(() => {
        if (subscription) subscription.update([...next, ours]);
        else
          subscription = pubsub.subscribe(worldTopic('request', world), [...next, ours], (event) =>
            this.#answer(event, masters, undefined),
          );
      });
    update(filter);
    return { update, close: () => subscription?.close() };
  }

  #answer(event: Envelope | ShortEvent, near: () => Iterable<SplitMaster>, asker: string | undefined): void {
    const { selection, wanted } = readRequest(event);
    const isWanted = ({ x, y }: SplitMaster): boolean =>
      typeof wanted !== 'object' || wanted.some((box) => holdsPoint(box, x, y));
    const key = selectionKey(selection);
    const canWait = 'about' in event || event.canWait;
    // The replies to one request share its list of props, which the asker can make as long as an event.
    let requestBytes = event.data.length;
    for (const master of typeof wanted === 'number' ? [this.#masters.get(wanted)] : near()) {
      if (!master || !isWanted(master)) continue;
      const name = `${master.serial} ${key} ${asker}`;
      const pending = this.#pendingReplies.get(name);
      // A reply that waits far back in one node's turns is given a place in those of the next that asks for it.
      const isPlaced = pending && (!this.#isBehind || pending.requester === event.from.nodeId);
      const requester = isPlaced ? pending.requester : event.from.nodeId;
      this.#pendingReplies.set(name, { master, selection, asker, canWait, requester });
      if (!isPlaced) {
        this.#turns.push(requester, name, REPLY_BYTES + requestBytes);
        requestBytes = 0;
      }
      this.#reply.soon();
    }
    if (this.#turns.bytes > USUAL_BYTES * (SPARE_REPLIES + 4 * this.#masters.size))
      this.#turns.shed((7 / 8) * this.#turns.bytes, (name) => this.#pendingReplies.delete(name));
  }

  #sendReplies(): void {
    const { pubsub, world } = this.#context;
    this.#isBehind = false;
    while (this.#turns.size > 0) {
      if (pubsub.isBusy || this.#rate.isSpent) {
        this.#isBehind = true;
        this.#reply.after(BUSY_RETRY_MS);
        return;
      }
      const name = this.#turns.shift() as string;
      const pending = this.#pendingReplies.get(name);
      if (!pending) continue;
      const { master, selection, asker, canWait } = pending;
      this.#pendingReplies.delete(name);
      if (!this.#masters.has(master.serial)) continue;
      // A reply that is past one of the node's limits is not sent, and the view asks again.
      unlessAtLimit(() => {
        const isDirect = asker !== undefined;
        this.#rate.publish({
          topic: isDirect ? nodeTopic('reply', asker, world) : worldTopic('reply', world),
          ...master.replica(selection, (!isDirect && this.#requests?.replyAttrs(master)) || {}),
          canWait,
          after: { topic: worldTopic('objects', world), key: master.key },
          isForHolders: isDirect,
        });
      });
    }
  }
}
