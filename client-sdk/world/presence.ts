import { attrField } from '../../protocol/pubsub/fields.js';
import type { Holder, Holding, PubSub } from '../../protocol/pubsub/pubsub.js';
import { worldTopic } from '../../protocol/world/topics.js';

export type Role = 'player' | 'spectator' | 'host';
export const NODE = 'node';
export const ROLE = 'role';

/** For the SDK's own states that have no place. */
export const NOWHERE: readonly number[] = [Number.NaN, Number.NaN, Number.NaN, Number.NaN];
/** For those whose key is made up, and so never lost to another. */
export const UNCONTESTED: Holder = { granted() {}, lost() {} };

/** The state by which hosts know that a node is in their world. It comes and goes with the node, like its objects. */
export class Presence {
  readonly #state: Holding;
  #role: Role;

  constructor(pubsub: PubSub, world: string, role: Role) {
    const fields = [attrField(NODE, pubsub.nodeId), attrField(ROLE, role)];
    const topic = worldTopic('players', world);
    this.#role = role;
    this.#state = pubsub.hold({ topic, key: undefined, pose: NOWHERE, fields, holder: UNCONTESTED, isOverhead: true });
  }

  get role(): Role {
    return this.#role;
  }

  set role(role: Role) {
    this.#role = role;
    this.#state.setFields([attrField(ROLE, role)]);
  }

  delete(): void {
    this.#state.delete();
  }
}
