import type { Listening, Observer, PubSub, StateInit } from '../../protocol/pubsub.js';
import { nodeTopic, worldTopic } from '../../protocol/topics.js';
import type { Engine, MasterCopy, Sighting, ViewSpec } from '../engine.js';
import { AreaMaster } from './area-master.js';
import { AreaView } from './area-view.js';
import { readReply } from './messages.js';
import { Responder } from './responder.js';

/**
 * The area-based engine of Mammoth, section 4.3. Three topics serve a whole world, with filters on x and y: notify
 * (`objects`) for poses, request for views that need bodies, and reply for the bodies, which brokers never hold.
 */
export class AreaEngine implements Engine {
  readonly #pubsub: PubSub;
  readonly #world: string;
  readonly #responder: Responder;
  readonly #views = new Set<AreaView<unknown>>();
  #inbox: Listening | undefined;

  constructor(pubsub: PubSub, world: string) {
    this.#pubsub = pubsub;
    this.#world = world;
    this.#responder = new Responder(pubsub, world);
    pubsub.onClosed(() => {
      for (const view of this.#views) view.close();
    });
  }

  spawn(object: Omit<StateInit, 'topic'>): MasterCopy {
    const master = new AreaMaster(this.#pubsub, this.#responder, {
      ...object,
      topic: worldTopic('objects', this.#world),
    });
    try {
      this.#responder.add(master);
    } catch (error) {
      master.delete();
      throw error;
    }
    return master;
  }

  view<H>(spec: ViewSpec, observer: Observer<H>): Sighting {
    const pubsub = this.#pubsub;
    this.#inbox ??= pubsub.subscribe(nodeTopic('reply', pubsub.nodeId, this.#world), [], (event) => {
      const reply = readReply(event);
      for (const view of this.#views) view.takeDirect(reply);
    });
    const view: AreaView<unknown> = new AreaView<unknown>(pubsub, this.#world, spec, observer, () =>
      this.#views.delete(view),
    );
    this.#views.add(view);
    this.#responder.pad = Math.max(1, spec.range);
    return { update: (next) => view.reconfigure(next), inForce: () => view.inForce(), close: () => view.close() };
  }

  whenShown(life: string, bodyVersion: number): Promise<unknown> {
    return Promise.all([...this.#views].map((view) => view.whenShown(life, bodyVersion)));
  }
}
