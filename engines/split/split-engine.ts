// `engines/split/` is not a fifth engine: it is the code that the area, tile and object engines share, and this is its
// main file. All three split an object into its pose, which brokers have, and its body (its properties), which only its
// owner has. Each of them is a `SplitEngine` with its own `SplitStrategy`.
import type { Listening, Observer } from '../../protocol/pubsub/pubsub.js';
import { readReply } from '../../protocol/world/bodies.js';
import { nodeTopic } from '../../protocol/world/topics.js';
import type { Engine, MasterCopy, ObjectInit, ViewHandle, ViewSpec, WorldContext } from '../engine.js';
import { BodyWaits } from './body-waits.js';
import type { OpenPoseWatch } from './pose-watch.js';
import { type OpenRequestSubscriptions, Responder } from './responder.js';
import { SplitMaster } from './split-master.js';
import { SplitView } from './split-view.js';

/** All that the area, tile and object engines differ in. */
export interface SplitStrategy {
  readonly watchPoses: OpenPoseWatch;
  readonly subscribeToRequests?: OpenRequestSubscriptions;
}

/** The strategy in which the broker decides what is in a view, and each body is asked for directly from its owner. */
export function brokerDecidedViews(cached: Engine): SplitStrategy {
  return { watchPoses: (spec, observer) => cached.view(spec, observer) };
}

/**
 * An object's pose is a keyed state on the `objects` topic, which the Mammoth paper calls the notify topic. As a state,
 * it leaves views by itself and is repaired after an outage. Its body stays with its master, and views ask for it.
 */
export class SplitEngine implements Engine {
  readonly #context: WorldContext;
  readonly #cached: Engine;
  readonly #strategy: SplitStrategy;
  readonly #responder: Responder;
  readonly #views = new Set<SplitView<unknown>>();
  readonly #waits: BodyWaits;
  #inbox: Listening | undefined;

  /** `cached` is the default engine, whose views serve wherever the broker decides. */
  constructor(context: WorldContext, cached: Engine, strategy: SplitStrategy) {
    this.#cached = cached;
    this.#context = context;
    this.#strategy = strategy;
    this.#responder = new Responder(context, strategy.subscribeToRequests);
    this.#waits = BodyWaits.serving(context.pubsub, context.world, (ownerId) =>
      [...this.#views].flatMap((view) => view.hurry(ownerId)),
    );
    context.pubsub.onClosed(() => {
      for (const view of this.#views) view.close();
    });
  }

  spawn(object: ObjectInit): MasterCopy {
    const master = new SplitMaster(this.#context, this.#responder, object);
    try {
      this.#responder.add(master);
    } catch (error) {
      master.delete();
      throw error;
    }
    return master;
  }

  view<H>(spec: ViewSpec, observer: Observer<H>): ViewHandle {
    this.#inbox ??= this.#openInbox();
    const strategy = spec.isHalo ? brokerDecidedViews(this.#cached) : this.#strategy;
    const view = new SplitView<unknown>(this.#context, strategy.watchPoses, spec, observer, () =>
      this.#waits.checkSoon(),
    );
    this.#views.add(view);
    this.#responder.padQuanta = Math.max(1, spec.range);
    return {
      update: (next) => {
        const former = view.spec;
        try {
          view.reconfigure(next);
        } catch (error) {
          // One of the view's watches may have changed before another met a limit.
          view.reconfigure(former);
          throw error;
        }
      },
      inForce: () => view.inForce(),
      close: () => void (this.#views.delete(view) && view.close()),
    };
  }

  whenShown(stateId: string, bodyVersion: number): Promise<unknown> {
    return Promise.all([...this.#views].map((view) => view.whenShown(stateId, bodyVersion)));
  }

  #openInbox(): Listening {
    const { pubsub, world } = this.#context;
    const inbox = pubsub.subscribe(nodeTopic('reply', pubsub.nodeId, world), [], (event) => {
      const reply = readReply(event);
      for (const view of this.#views) view.takeDirect(reply);
    });
    this.#waits.timeTrip(inbox.inForce());
    return inbox;
  }
}
