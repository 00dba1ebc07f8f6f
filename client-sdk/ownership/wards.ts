import type { EarshotError } from '../../base/errors.js';
import type { Data, Observer, Seen } from '../../protocol/pubsub/pubsub.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { nodeTopic } from '../../protocol/world/topics.js';
import { HEADING_STEP } from '../../protocol/world/units.js';
import type { Attrs } from '../pubsub/state.js';
import type { Hosting } from './hosting.js';
import { readFields } from './parcel.js';
import { WARD } from './standbys.js';

interface Ward {
  readonly key: string;
  readonly holder: string;
  /** A copy, since the state's own is another's by the time that it leaves. */
  lanes: (number | undefined)[];
  attrs: Attrs;
  data: Data;
  isTried: boolean;
}

/** The objects for which this host is the standby. It adopts those of a holder that brokers have lost touch with. */
export class Wards implements Observer<Ward> {
  readonly #hosting: Hosting;
  readonly #wards = new Set<Ward>();

  constructor(hosting: Hosting) {
    this.#hosting = hosting;
    hosting.roster.listeners.push(() => {
      for (const ward of this.#wards) this.#review(ward);
    });
  }

  get size(): number {
    return this.#wards.size;
  }

  open(): Promise<void> {
    const { client, site } = this.#hosting.world;
    return client.watch({ topic: nodeTopic('standby', client.nodeId, site.world), filter: [] }, this).inForce();
  }

  enter(state: Seen, data: Data): Ward {
    const ward = { key: state.key, holder: state.from.nodeId, lanes: [], attrs: state.attrs, data, isTried: false };
    this.#wards.add(ward);
    this.update(ward, state, data);
    this.#review(ward);
    return ward;
  }

  update(ward: Ward, { x, y, heading, z }: Seen, data: Data): void {
    ward.lanes = [x, y, heading, z];
    ward.data = data;
  }

  /** Too late for views, as when this node was away at the time; but the object need not be lost. */
  leave(ward: Ward, reason: LeaveReason): void {
    const { roster, timers, world } = this.#hosting;
    this.#wards.delete(ward);
    if (reason !== 'unreachable' || world.client.status !== 'connected') return;
    timers.after(0, () => roster.members.get(ward.holder)?.isOut !== false && this.#adopt(ward));
  }

  #review(ward: Ward): void {
    const isOut = this.#hosting.roster.members.get(ward.holder)?.isOut;
    if (isOut) this.#adopt(ward);
    else if (isOut === false) ward.isTried = false;
  }

  #adopt(ward: Ward): void {
    const { arrivals, world } = this.#hosting;
    const { client, units } = world;
    const { attrs, data, lanes } = ward;
    const [x = 0, y = 0, heading = 0, z] = lanes;
    if (ward.isTried) return;
    ward.isTried = true;
    try {
      const pose = {
        x: units.fromQuanta(x),
        y: units.fromQuanta(y),
        z: z && units.fromQuanta(z),
        heading: heading * HEADING_STEP,
      };
      const names = { id: String(attrs[WARD.id]), line: String(attrs[WARD.line]), token: String(attrs[WARD.token]) };
      const body = {
        pose,
        fields: readFields(Object.values(data), client.limits),
        bodyVersion: undefined,
        ledger: undefined,
      };
      arrivals.take(ward.holder, ward.key, { ...names, term: Number(attrs[WARD.term]) || 1, ...body }, () => {});
    } catch (error) {
      client.report(error as EarshotError);
    }
  }
}
