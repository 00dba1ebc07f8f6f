import { boxFilter, holdsPoint } from '../../protocol/box.js';
import { Chore } from '../../protocol/clock.js';
import { Cover, type Patch } from '../../protocol/cover.js';
import type { EarshotError } from '../../protocol/errors.js';
import { equalTo } from '../../protocol/filter.js';
import type { Listening, PubSub } from '../../protocol/pubsub.js';
import { nodeTopic, worldTopic } from '../../protocol/topics.js';
import type { AreaMaster, MasterHost } from './area-master.js';
import { ANYONE, FOR, type Request, readRequest, type Selection, selectionKey } from './messages.js';

/** Room round a master before its node's first view says what a sensible distance is, in multiples of the precision. */
const LEAST_PAD = 1000;

/**
 * The master holder's side of Mammoth's section 4.3: a rectangle on the request topic round each master, shared by
 * masters that are near each other, and one reply to all the requests that came at once.
 */
export class Responder implements MasterHost {
  /** Half the width of the rectangle round a master. */
  pad = LEAST_PAD;
  readonly #pubsub: PubSub;
  readonly #world: string;
  readonly #masters = new Map<number, AreaMaster>();
  readonly #cover: Cover<AreaMaster>;
  readonly #subscriptions = new Map<Patch<AreaMaster>, Listening>();
  readonly #owed = new Map<string, { master: AreaMaster; selection: Selection; topic: string; canWait: boolean }>();
  readonly #reply: Chore;
  #inbox: Listening | undefined;

  constructor(pubsub: PubSub, world: string) {
    this.#pubsub = pubsub;
    this.#world = world;
    this.#reply = new Chore(pubsub.clock, () => this.#sendReplies());
    this.#cover = new Cover(pubsub.clock, {
      drawn: (patch) => this.#listenAt(patch),
      erased: (patch) => {
        this.#subscriptions.get(patch)?.close();
        this.#subscriptions.delete(patch);
      },
    });
    pubsub.onClosed(() => {
      for (const master of this.#masters.values()) this.deleted(master);
    });
  }

  add(master: AreaMaster): void {
    this.#inbox ??= this.#pubsub.subscribe(nodeTopic('request', this.#pubsub.nodeId, this.#world), [], (event) =>
      this.#answer(readRequest(event), [], event.from.nodeId),
    );
    this.#masters.set(master.serial, master);
    this.moved(master);
  }

  moved(master: AreaMaster): void {
    master.padX = master.padY = this.pad;
    this.#cover.place(master);
  }

  deleted(master: AreaMaster): void {
    this.#masters.delete(master.serial);
    this.#cover.remove(master);
  }

  #listenAt(patch: Patch<AreaMaster>): void {
    const filter = [...boxFilter(patch.box), equalTo(FOR, ANYONE, this.#pubsub.nodeId)];
    const subscription = this.#subscriptions.get(patch);
    if (subscription) subscription.update(filter);
    else {
      const topic = worldTopic('request', this.#world);
      this.#subscriptions.set(
        patch,
        this.#pubsub.subscribe(topic, filter, (event) => this.#answer(readRequest(event), patch.needs, undefined)),
      );
    }
  }

  /** `asker` is set for a request that came from point to point, and is answered in the same way. */
  #answer({ selection, wanted }: Request, near: Iterable<AreaMaster>, asker: string | undefined): void {
    const topic = asker === undefined ? worldTopic('reply', this.#world) : nodeTopic('reply', asker, this.#world);
    const masters =
      typeof wanted === 'number'
        ? [this.#masters.get(wanted)]
        : [...near].filter(({ x0, y0 }) => wanted.some((box) => holdsPoint(box, x0, y0)));
    for (const master of masters) {
      if (!master) continue;
      const name = `${master.serial} ${selectionKey(selection)} ${asker}`;
      this.#owed.set(name, { master, selection, topic, canWait: asker === undefined });
      this.#reply.soon();
    }
  }

  #sendReplies(): void {
    const objects = worldTopic('objects', this.#world);
    try {
      for (const { master, selection, topic, canWait } of this.#owed.values()) {
        if (!this.#masters.has(master.serial)) continue;
        this.#pubsub.publish({
          topic,
          ...master.replica(selection),
          canWait,
          after: { topic: objects, key: master.key },
        });
      }
    } catch (error) {
      // With the event window full the rest go unanswered, and their views ask again.
      if ((error as EarshotError).code !== 'limit-exceeded') throw error;
    } finally {
      this.#owed.clear();
    }
  }
}
