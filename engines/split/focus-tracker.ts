import type { Point } from '../../maps/terrain.js';
import type { Observer, Seen, Watching } from '../../protocol/pubsub/pubsub.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { ViewSpec, WorldContext } from '../engine.js';
import type { PoseWatchListener } from './pose-watch.js';

/**
 * Where a view is centred, for the engines in which the node must know: its own point, or the object that it follows.
 */
export class FocusTracker {
  focus: Point | undefined;
  /** True if the view follows a new object that has not been seen yet, so that `focus` is still the previous one. */
  isStale = false;
  readonly #context: WorldContext;
  readonly #listener: PoseWatchListener;
  /** A watch on the followed object alone, which holds that object even if the view's filter excludes it. */
  #watch: Watching | undefined;
  #follow: string | undefined;

  constructor(context: WorldContext, spec: ViewSpec, listener: PoseWatchListener) {
    this.#context = context;
    this.#listener = listener;
    this.aim(spec);
  }

  /** The focus, unless it is stale. */
  get current(): Point | undefined {
    return this.isStale ? undefined : this.focus;
  }

  /**
   * Resolves once the watch on the followed object is in force. If the view follows another object meanwhile, this
   * waits for that watch too.
   */
  async inForce(): Promise<void> {
    for (let awaited: Watching | undefined; this.#watch && this.#watch !== awaited; await awaited.inForce())
      awaited = this.#watch;
  }

  aim({ follow, x = 0, y = 0 }: ViewSpec): void {
    if (follow !== undefined && follow === this.#follow) return;
    this.close();
    this.#follow = follow;
    this.isStale = follow !== undefined;
    if (follow === undefined) this.focus = { x, y };
    else this.#watchFor(follow);
  }

  /** For the view's own watch: if that meets a limit, there will be no view to close this tracker. */
  closedOnThrow(open: () => Watching): Watching {
    try {
      return open();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  close(): void {
    this.#watch?.close();
    this.#watch = undefined;
  }

  #watchFor(follow: string): void {
    const { pubsub, world } = this.#context;
    const see = ({ x = 0, y = 0 }: Seen): void => {
      if (this.isStale || x !== this.focus?.x || y !== this.focus.y) this.#refocus({ x, y });
    };
    const observer: Observer<void> = {
      enter: see,
      update: (_handle, state) => see(state),
      leave: () => {},
      settled: () => this.#listener.settled(),
    };
    const watch = pubsub.watch({ topic: worldTopic('objects', world), filter: [], follow, props: [] }, observer);
    this.#watch = watch;
    const giveUp = (): void => {
      if (this.#watch !== watch || !this.isStale) return;
      this.#refocus(undefined);
      this.#listener.settled();
    };
    watch.inForce().then(giveUp, () => {});
  }

  #refocus(focus: Point | undefined): void {
    this.focus = focus;
    this.isStale = false;
    this.#listener.refocused();
  }
}
