// Where an owner listens for requests under the area engine.
import type { Clock } from '../../base/clock.js';
import { Cover, type Need, type Patch } from '../../base/cover.js';
import { boxFilter } from '../../protocol/pubsub/box-filter.js';
import type { RoutingAttrs } from '../../protocol/world/bodies.js';
import type { RequestSubscriptions, Responder } from '../split/responder.js';
import type { SplitMaster } from '../split/split-master.js';

interface MasterPlace extends Need {
  readonly master: SplitMaster;
}

/** A rectangle on the request topic round each master, shared by masters that are near each other. */
export class AreaRequests implements RequestSubscriptions {
  readonly #responder: Responder;
  readonly #cover: Cover<MasterPlace>;
  readonly #places = new Map<SplitMaster, MasterPlace>();
  readonly #subscriptions = new Map<Patch<MasterPlace>, ReturnType<Responder['listen']>>();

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
    let place = this.#places.get(master);
    if (!place) {
      place = { master, x0: 0, y0: 0, x1: 0, y1: 0, padX: 0, padY: 0, patch: undefined };
      this.#places.set(master, place);
    }
    place.x0 = place.x1 = master.x;
    place.y0 = place.y1 = master.y;
    place.padX = place.padY = this.#responder.padQuanta;
    this.#cover.place(place);
  }

  remove(master: SplitMaster): void {
    const place = this.#places.get(master);
    if (place) this.#cover.remove(place);
    this.#places.delete(master);
  }

  replyAttrs({ x, y }: SplitMaster): RoutingAttrs {
    return { x, y };
  }
}
