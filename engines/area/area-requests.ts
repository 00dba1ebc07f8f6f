import type { Clock } from '../../base/clock.js';
import { Cover, type Need, type Patch } from '../../base/cover.js';
import { boxFilter } from '../../protocol/pubsub/filter.js';
import type { Responder } from '../split/responder.js';
import type { SplitMaster } from '../split/split-master.js';
import type { Attrs, RequestSubscriptions } from '../split/strategy.js';

interface Spot extends Need {
  readonly master: SplitMaster;
}

/** A rectangle on the request topic round each master, shared by masters that are near each other. */
export class AreaRequests implements RequestSubscriptions {
  readonly #responder: Responder;
  readonly #cover: Cover<Spot>;
  readonly #spots = new Map<SplitMaster, Spot>();
  readonly #subscriptions = new Map<Patch<Spot>, ReturnType<Responder['listen']>>();

  constructor(clock: Clock, responder: Responder) {
    const subscriptions = this.#subscriptions;
    this.#responder = responder;
    this.#cover = new Cover(clock, {
      drawn(patch) {
        const [filter, known] = [boxFilter(patch.box), subscriptions.get(patch)];
        if (known) known.update(filter);
        else
          subscriptions.set(
            patch,
            responder.listen(filter, () => Array.from(patch.needs, ({ master }) => master)),
          );
      },
      erased(patch) {
        subscriptions.get(patch)?.close();
        subscriptions.delete(patch);
      },
    });
  }

  place(master: SplitMaster): void {
    let spot = this.#spots.get(master);
    if (!spot) {
      spot = { master, x0: 0, y0: 0, x1: 0, y1: 0, padX: 0, padY: 0, patch: undefined };
      this.#spots.set(master, spot);
    }
    spot.x0 = spot.x1 = master.x;
    spot.y0 = spot.y1 = master.y;
    spot.padX = spot.padY = this.#responder.pad;
    this.#cover.place(spot);
  }

  remove(master: SplitMaster): void {
    const spot = this.#spots.get(master);
    if (spot) this.#cover.remove(spot);
    this.#spots.delete(master);
  }

  replyAttrs({ x, y }: SplitMaster): Attrs {
    return { x, y };
  }
}
