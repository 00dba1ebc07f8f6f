import type { Listening, Observer } from '../../protocol/pubsub/pubsub.js';
import { readReply } from '../../protocol/world/bodies.js';
import { nodeTopic } from '../../protocol/world/topics.js';
import type { Engine, MasterCopy, ObjectInit, ViewHandle, ViewSpec, WorldContext } from '../engine.js';
import { watchWholeView } from '../whole-view.js';
import { Responder } from './responder.js';
import { SplitMaster } from './split-master.js';
import { SplitView } from './split-view.js';
import type { Strategy } from './strategy.js';

/** The broker decides who is in a view, and bodies are asked for from point to point. */
export function wholeViews(site: WorldContext): Strategy {
  return { scope: (spec, observer) => watchWholeView(site, spec, observer) };
}

/**
 * What the three engines of Mammoth share. An object's pose is a keyed state on the notify topic (`objects`), which
 * gives leaving and repair; its body stays with its master, and views ask for it.
 */
export class SplitEngine implements Engine {
  readonly #site: WorldContext;
  readonly #strategy: Strategy;
  readonly #responder: Responder;
  readonly #views = new Set<SplitView<unknown>>();
  #inbox: Listening | undefined;

  constructor(site: WorldContext, strategy: Strategy) {
    this.#site = site;
    this.#strategy = strategy;
    this.#responder = new Responder(site, strategy);
    site.pubsub.onClosed(() => {
      for (const view of this.#views) view.close();
    });
  }

  spawn(object: ObjectInit): MasterCopy {
    const master = new SplitMaster(this.#site, this.#responder, object);
    try {
      this.#responder.add(master);
    } catch (error) {
      master.delete();
      throw error;
    }
    return master;
  }

  view<H>(spec: ViewSpec, observer: Observer<H>): ViewHandle {
    const { pubsub, world } = this.#site;
    this.#inbox ??= pubsub.subscribe(nodeTopic('reply', pubsub.nodeId, world), [], (event) => {
      const reply = readReply(event);
      for (const view of this.#views) view.takeDirect(reply);
    });
    const strategy = spec.isHalo ? wholeViews(this.#site) : this.#strategy;
    const view = new SplitView<unknown>(this.#site, strategy, spec, observer);
    this.#views.add(view);
    this.#responder.pad = Math.max(1, spec.range);
    return {
      update: (next) => view.reconfigure(next),
      inForce: () => view.inForce(),
      close: () => void (this.#views.delete(view) && view.close()),
    };
  }

  whenShown(life: string, bodyVersion: number): Promise<unknown> {
    return Promise.all([...this.#views].map((view) => view.whenShown(life, bodyVersion)));
  }
}
