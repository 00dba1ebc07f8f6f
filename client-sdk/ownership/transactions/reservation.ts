// Keeps the id and the room of an object that a transaction is about to spawn, so that the spawn cannot fail once the
// rest is committed. Both are states beside the player leases, which no view is sent.
import { Deferred } from '../../../base/deferred.js';
import type { Holder, Holding } from '../../../protocol/pubsub/pubsub.js';
import { worldTopic } from '../../../protocol/world/topics.js';
import { wireLimits } from '../../../protocol/world/wire-limits.js';
import { NOWHERE, UNCONTESTED } from '../../world/presence.js';
import type { OwnershipEnv } from '../environment.js';

export class Reservation {
  readonly #env: OwnershipEnv;
  readonly #room: Holding;
  #id: Holding | undefined;
  #isOver = false;

  /** Throws if the node has no room for one more state. */
  constructor(env: OwnershipEnv) {
    this.#env = env;
    this.#room = this.#hold(undefined, UNCONTESTED);
  }

  /** Resolves with false if another transaction, on any node, has reserved the id. A node that may not host reserves none. */
  async claim(id: string): Promise<boolean> {
    if (this.#isOver) return false;
    const outcome = new Deferred<boolean>();
    const holder: Holder = {
      granted: () => outcome.resolve(true),
      lost: ({ code }) => outcome.resolve(code === 'forbidden'),
    };
    this.#id = this.#hold(`spawn ${id}`, holder);
    return outcome.promise;
  }

  freeRoom(): void {
    this.#room.delete();
  }

  end(): void {
    this.#isOver = true;
    this.#room.delete();
    this.#id?.delete();
  }

  #hold(key: string | undefined, holder: Holder): Holding {
    const { client, world } = this.#env;
    const state = { topic: worldTopic('seats', world), key, pose: NOWHERE, fields: [], holder };
    return client.hold({ ...state, limits: wireLimits(client.limits), isOverhead: key !== undefined });
  }
}
