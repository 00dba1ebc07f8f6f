import type { EarshotError } from '../../base/errors.js';
import { pack } from '../../protocol/codec/values.js';
import { attrField, dataField, type Field } from '../../protocol/pubsub/fields.js';
import type { Holding } from '../../protocol/pubsub/pubsub.js';
import { nodeTopic } from '../../protocol/world/topics.js';
import { wireLimits } from '../../protocol/world/wire-limits.js';
import type { Master } from '../world/master.js';
import { UNCONTESTED } from '../world/presence.js';
import { lanesOf } from '../world/spawn.js';
import type { Tenure } from '../world/tenure.js';
import type { Hosting } from './hosting.js';
import { allFieldsOf } from './parcel.js';
import { choose } from './roster.js';
import { newToken } from './wills.js';

/** The attributes of a standby's copy. Its data is the object's fields, each wrapped so that every audience travels. */
export const WARD = { id: 'id', line: 'of', term: 'next', token: 'token' } as const;

interface Standby {
  readonly nodeId: string;
  readonly token: string;
  readonly state: Holding;
}

function wrapped({ audience, name, bytes, isRemoved }: Field): Field {
  return dataField(audience + name, isRemoved ? undefined : pack(bytes));
}

/** Streams each object that must survive to another host, on another broker where there is one. */
export class Standbys {
  readonly #hosting: Hosting;
  readonly #standbys = new Map<Tenure, Standby | undefined>();

  constructor(hosting: Hosting) {
    this.#hosting = hosting;
    hosting.roster.listeners.push(() => {
      for (const tenure of this.#standbys.keys()) this.#review(tenure);
    });
  }

  add(tenure: Tenure): void {
    const { roster, world } = this.#hosting;
    if (this.#standbys.has(tenure)) return;
    if (this.#standbys.size === 0) {
      roster.announce({});
      roster.open().catch((error: EarshotError) => error.code === 'closed' || world.client.report(error));
    }
    this.#standbys.set(tenure, undefined);
    this.#review(tenure);
  }

  remove(tenure: Tenure): void {
    this.#standbys.get(tenure)?.state.delete();
    this.#standbys.delete(tenure);
  }

  /** The node is closing, so its standbys need not wait to find that out. */
  bequeathAll(): void {
    for (const [tenure, standby] of this.#standbys)
      if (standby && !tenure.draft) this.#hosting.departures.bequeath(tenure, standby.nodeId, standby.token);
  }

  #review(tenure: Tenure): void {
    const { roster, wills, world } = this.#hosting;
    // A node that is cut off loses sight of every host, and its standbys are about to be needed.
    if (world.client.status !== 'connected') return;
    const [before, { others, broker }] = [this.#standbys.get(tenure), roster];
    const apart = others.filter((member) => member.broker !== broker);
    const fit = apart.length > 0 ? apart : others;
    if (fit.some(({ peer }) => peer.nodeId === before?.nodeId)) return;
    const nodeId = choose(tenure.copy.key, fit)?.peer.nodeId;
    if (!before && !nodeId) return;
    before?.state.delete();
    tenure.shadow = undefined;
    const standby = nodeId === undefined ? undefined : this.#open(tenure, nodeId);
    this.#standbys.set(tenure, standby);
    wills.set(tenure, 'standby', standby?.token);
  }

  #open(tenure: Tenure, nodeId: string): Standby {
    const { client, site, units } = this.#hosting.world;
    const token = newToken(client.clock);
    const names = {
      [WARD.id]: tenure.copy.key,
      [WARD.line]: tenure.line,
      [WARD.term]: tenure.term + 1,
      [WARD.token]: token,
    };
    const state = client.hold({
      topic: nodeTopic('standby', nodeId, site.world),
      key: undefined,
      pose: lanesOf(tenure.master as Master, units),
      fields: Object.entries(names).map(([name, value]) => attrField(name, value)),
      holder: UNCONTESTED,
      limits: wireLimits(client.limits),
      isOverhead: true,
    });
    const setFields = (fields: readonly Field[]): void => {
      try {
        state.setFields(fields.map(wrapped));
      } catch (error) {
        // The write itself was within its limits, and has been made.
        client.report(error as EarshotError);
      }
    };
    setFields(allFieldsOf(tenure));
    tenure.shadow = { setPose: (x, y, heading, z) => state.setPose(x, y, heading, z), setFields };
    return { nodeId, token, state };
  }
}
