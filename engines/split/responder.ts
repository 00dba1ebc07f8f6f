import { holdsPoint } from '../../base/box.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { unlessAtLimit } from '../../protocol/limits.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import { type Condition, equalTo } from '../../protocol/pubsub/filter.js';
import type { Listening } from '../../protocol/pubsub/pubsub.js';
import { ANYONE, FOR, readRequest, type Selection, selectionKey } from '../../protocol/world/bodies.js';
import { nodeTopic, worldTopic } from '../../protocol/world/topics.js';
import type { WorldContext } from '../engine.js';
import type { MasterHost, SplitMaster } from './split-master.js';
import type { RequestSubscriptions, Strategy } from './strategy.js';

/** Room round a master before its node's first view says what a sensible distance is, in multiples of the precision. */
const LEAST_PAD = 1000;
const BUSY_RETRY_MS = 10;

interface Owed {
  readonly master: SplitMaster;
  readonly selection: Selection;
  /** Set for a request that came from point to point, which is answered in the same way. */
  readonly asker: string | undefined;
  readonly canWait: boolean | undefined;
}

/** The master holder's side: it hears requests, and sends one reply to all that came at once. */
export class Responder implements MasterHost {
  /** Half the width of the square in which a master listens. */
  pad = LEAST_PAD;
  readonly #site: WorldContext;
  readonly #posts: RequestSubscriptions | undefined;
  readonly #masters = new Map<number, SplitMaster>();
  readonly #owed = new Map<string, Owed>();
  readonly #reply: CoalescedTask;
  #inbox: Listening | undefined;

  constructor(site: WorldContext, strategy: Strategy) {
    this.#site = site;
    this.#posts = strategy.posts?.(this);
    this.#reply = new CoalescedTask(site.pubsub.clock, () => this.#sendReplies());
    site.pubsub.onClosed(() => {
      for (const master of this.#masters.values()) this.deleted(master);
      this.#reply.cancel();
    });
  }

  add(master: SplitMaster): void {
    const { pubsub, world } = this.#site;
    this.#inbox ??= pubsub.subscribe(nodeTopic('request', pubsub.nodeId, world), [], (event) =>
      this.#answer(event, () => [], event.from.nodeId),
    );
    this.#masters.set(master.serial, master);
    this.moved(master);
  }

  moved(master: SplitMaster): void {
    this.#posts?.place(master);
  }

  deleted(master: SplitMaster): void {
    if (this.#masters.delete(master.serial)) this.#posts?.remove(master);
  }

  /** Subscribes to the request topic. A general request that comes there is answered from `masters`. */
  listen(filter: readonly Condition[], masters: () => Iterable<SplitMaster>): Pick<Listening, 'update' | 'close'> {
    const { pubsub, world } = this.#site;
    const ours = equalTo(FOR, ANYONE, pubsub.nodeId);
    const subscription = pubsub.subscribe(worldTopic('request', world), [...filter, ours], (event) =>
      this.#answer(event, masters, undefined),
    );
    return { update: (next) => subscription.update([...next, ours]), close: () => subscription.close() };
  }

  #answer(event: Envelope, near: () => Iterable<SplitMaster>, asker: string | undefined): void {
    const { selection, wanted } = readRequest(event);
    const isWanted = ({ x, y }: SplitMaster): boolean =>
      typeof wanted !== 'object' || wanted.some((box) => holdsPoint(box, x, y));
    const key = selectionKey(selection);
    for (const master of typeof wanted === 'number' ? [this.#masters.get(wanted)] : near()) {
      if (!master || !isWanted(master)) continue;
      this.#owed.set(`${master.serial} ${key} ${asker}`, { master, selection, asker, canWait: event.canWait });
      this.#reply.soon();
    }
  }

  #sendReplies(): void {
    const { pubsub, world } = this.#site;
    for (const [name, { master, selection, asker, canWait }] of this.#owed) {
      if (pubsub.isBusy) {
        this.#reply.after(BUSY_RETRY_MS);
        return;
      }
      this.#owed.delete(name);
      if (!this.#masters.has(master.serial)) continue;
      // One that does not fit goes unanswered, and its view asks again.
      unlessAtLimit(() => {
        const isDirect = asker !== undefined;
        pubsub.publish({
          topic: isDirect ? nodeTopic('reply', asker, world) : worldTopic('reply', world),
          ...master.replica(selection, (!isDirect && this.#posts?.replyAttrs(master)) || {}),
          canWait,
          after: { topic: worldTopic('objects', world), key: master.key },
          isForHolders: isDirect,
        });
      });
    }
  }
}
