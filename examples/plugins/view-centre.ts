import { type Seen, type ViewSpec, type Watching, type WorldContext, worldTopic } from 'earshot/plugins';
import type { QuantaPoint } from './zone-grid.js';

/** Where a view looks from: its own point, or the object that it follows. If that goes, the centre stays where it was. */
export class ViewCentre {
  /** `undefined` while the object to follow has never been seen. */
  position: QuantaPoint | undefined;
  readonly #context: WorldContext;
  readonly #onMoved: () => void;
  #followed: { readonly id: string; readonly watch: Watching } | undefined;

  constructor(context: WorldContext, onMoved: () => void) {
    this.#context = context;
    this.#onMoved = onMoved;
  }

  aim({ follow, x = 0, y = 0 }: ViewSpec): void {
    if (follow !== undefined && follow === this.#followed?.id) return;
    this.close();
    if (follow === undefined) this.position = { x, y };
    else this.#follow(follow);
  }

  async inForce(): Promise<void> {
    const followed = this.#followed;
    await followed?.watch.inForce();
    if (followed !== this.#followed) await this.inForce();
  }

  close(): void {
    this.#followed?.watch.close();
    this.#followed = undefined;
  }

  /** The object has a watch of its own, since the view's `where` may leave it out, and it may jump to any zone. */
  #follow(id: string): void {
    const { pubsub, world } = this.#context;
    let isFound = false;
    const see = ({ x = 0, y = 0 }: Seen): void => {
      isFound = true;
      this.position = { x, y };
    };
    const watch = pubsub.watch<void>(
      { topic: worldTopic('objects', world), filter: [], follow: id, props: [] },
      { enter: see, update: (_handle, state) => see(state), leave() {}, settled: this.#onMoved },
    );
    this.#followed = { id, watch };
    // The old centre serves until the broker has answered, so that the view does not empty in between.
    const forgetOldCentre = (): void => {
      if (isFound || this.#followed?.watch !== watch) return;
      this.position = undefined;
      this.#onMoved();
    };
    // A refusal reaches the game through `inForce`.
    watch.inForce().then(forgetOldCentre, () => {});
  }
}
