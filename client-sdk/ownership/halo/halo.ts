import type { ViewHandle } from '../../../engines/engine.js';
import type { Data, Observer, Seen } from '../../../protocol/pubsub/pubsub.js';
import type { LeaveReason } from '../../../protocol/pubsub/records.js';
import type { Thinning } from '../../pubsub/interval-estimator.js';
import type { MasterHandle } from '../../world/authority.js';
import { HeldReplica, type ViewContext } from '../../world/replica.js';
import { PointGrid } from './grid.js';
import type { Rewind } from './rewind.js';

const UNTHINNED: Thinning = {};

/** A host's halo: replicas of all that is within a range of any of its masters. It also indexes both, for `world.near`. */
export class Halo implements Observer<HeldReplica> {
  /** By id. For a tick after an object has arrived here, its replica is still among them. */
  readonly replicas = new Map<string, HeldReplica>();
  range = 0;
  /** Made when first needed, so that a host that never asks pays nothing for its moves. */
  grid: PointGrid<MasterHandle | HeldReplica> | undefined;
  rewind: Rewind | undefined;
  readonly #context: ViewContext;
  readonly #masters: ReadonlyMap<string, MasterHandle>;
  readonly #precision: number;
  #view: ViewHandle | undefined;

  constructor(context: ViewContext, masters: ReadonlyMap<string, MasterHandle>, precision: number) {
    this.#context = context;
    this.#masters = masters;
    this.#precision = precision;
  }

  /** Resolves once the replicas within the new range are here. */
  async setRange(range: number): Promise<void> {
    const { engine, units } = this.#context;
    const spec = { isHalo: true, range: units.distance(range), margin: 0, filter: [] };
    if (range !== this.range) {
      this.range = range;
      this.grid = undefined;
      if (range === 0) {
        this.#view?.close();
        this.#view = undefined;
        for (const replica of this.replicas.values()) this.leave(replica, 'out-of-view');
      } else if (this.#view) this.#view.update(spec);
      else this.#view = engine.view(spec, this);
    }
    await this.#view?.inForce();
  }

  /** All that is within the square, and some that is not. */
  candidatesNear(x: number, y: number, range: number, atMs?: number): (MasterHandle | HeldReplica)[] {
    const [masters, { rewind }] = [this.#masters, this];
    if (rewind && atMs !== undefined) return rewind.allAt(this.candidatesNear(x, y, range + rewind.mostTravel), atMs);
    if (!this.grid) {
      this.grid = new PointGrid(Math.max(this.range / 4 || 2 * range, this.#precision));
      for (const object of [...masters.values(), ...this.replicas.values()]) this.grid.add(object);
    }
    return this.grid.around(x, y, range).filter((object) => !(object instanceof HeldReplica && masters.has(object.id)));
  }

  enter(state: Seen, props: Data): HeldReplica {
    const replica = new HeldReplica(this.#context, UNTHINNED, state, props);
    this.replicas.set(replica.id, replica);
    this.grid?.add(replica);
    this.#record(replica);
    return replica;
  }

  update(replica: HeldReplica, state: Seen, props: Data): void {
    replica.take(state, props);
    this.grid?.move(replica);
    this.#record(replica);
  }

  move(replica: HeldReplica, x: number, y: number, heading: number): void {
    replica.move(this.#context, x, y, heading);
    this.grid?.move(replica);
    this.#record(replica);
  }

  leave(replica: HeldReplica, reason: LeaveReason): void {
    replica.markLeft(reason);
    if (this.replicas.get(replica.id) === replica) this.replicas.delete(replica.id);
    this.grid?.delete(replica);
    this.rewind?.ended(replica, reason !== 'destroyed');
  }

  #record(replica: HeldReplica): void {
    if (this.rewind && !this.#masters.has(replica.id)) this.rewind.received(replica);
  }
}
