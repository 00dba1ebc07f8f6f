import type { ViewHandle } from '../../engines/engine.js';
import type { Data, Observer, Seen } from '../../protocol/pubsub/pubsub.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import type { JoinedWorld } from '../world/context.js';
import type { Master } from '../world/master.js';
import { HeldReplica } from '../world/replica.js';
import { thinningOf } from '../world/rhythm.js';
import { Grid } from './grid.js';

const UNTHINNED = thinningOf(undefined, false);

/** The replicas within a host's halo, and an index of those and its masters. */
export class Surroundings implements Observer<HeldReplica> {
  /** By id. For a tick after an object has arrived here, its replica is still among them. */
  readonly replicas = new Map<string, HeldReplica>();
  halo = 0;
  /** Made when first needed, so that a host that never asks pays nothing for its moves. */
  grid: Grid<Master | HeldReplica> | undefined;
  readonly #world: JoinedWorld;
  #sighting: ViewHandle | undefined;

  constructor(world: JoinedWorld) {
    this.#world = world;
  }

  /** Resolves once the replicas within the new halo are here. */
  async setHalo(halo: number): Promise<void> {
    const { engine, units } = this.#world;
    const spec = { isHalo: true, range: units.distance(halo), margin: 0, filter: [] };
    if (halo !== this.halo) {
      this.halo = halo;
      this.grid = undefined;
      if (halo === 0) {
        this.#sighting?.close();
        this.#sighting = undefined;
        for (const replica of this.replicas.values()) this.leave(replica, 'out-of-view');
      } else if (this.#sighting) this.#sighting.update(spec);
      else this.#sighting = engine.view(spec, this);
    }
    await this.#sighting?.inForce();
  }

  /** All that is within the square, and some that is not. */
  candidates(x: number, y: number, range: number): (Master | HeldReplica)[] {
    const { masters, site } = this.#world;
    if (!this.grid) {
      this.grid = new Grid(Math.max(this.halo / 4 || 2 * range, site.settings.precision));
      for (const object of [...masters.values(), ...this.replicas.values()]) this.grid.add(object);
    }
    return this.grid.around(x, y, range).filter((object) => !(object instanceof HeldReplica && masters.has(object.id)));
  }

  enter(state: Seen, props: Data): HeldReplica {
    const replica = new HeldReplica(this.#world, UNTHINNED, state, props);
    this.replicas.set(replica.id, replica);
    this.grid?.add(replica);
    return replica;
  }

  update(replica: HeldReplica, state: Seen, props: Data): void {
    replica.take(state, props);
    this.grid?.move(replica);
  }

  move(replica: HeldReplica, x: number, y: number, heading: number): void {
    replica.move(this.#world, x, y, heading);
    this.grid?.move(replica);
  }

  leave(replica: HeldReplica, reason: LeaveReason): void {
    replica.markLeft(reason);
    if (this.replicas.get(replica.id) === replica) this.replicas.delete(replica.id);
    this.grid?.delete(replica);
  }
}
