// Answers nodes that ask where objects are, within their grants and their limits.

import { show } from '../../base/errors.js';
import { pack } from '../../protocol/codec/values.js';
import { Denied, Down } from '../../protocol/messages.js';
import { type LocateAnswer, type LocateRequest, UNSETTLED } from '../../protocol/world/locations.js';
import { notGranted } from '../access/permit.js';
import { mayCallSome } from '../access/publishing.js';
import type { Locator } from '../ownership/locator.js';
import type { Session } from './session.js';

/** Roughly what an id costs each broker beside its letters: its finding, and the memory that holds that. */
const ID_BYTES = 256;

export class LocateRequests {
  readonly #locator: Locator;
  readonly #brokerCount: () => number;

  constructor(locator: Locator, brokerCount: () => number) {
    this.#locator = locator;
    this.#brokerCount = brokerCount;
  }

  answer({ guard, downlink, allowance, node }: Session, id: number, request: LocateRequest): void {
    const { world, ids } = request;
    const permit = guard?.permit.inWorld(world);
    if (typeof permit === 'string' || (permit && !permit.host && permit.call.length === 0)) {
      const denial = typeof permit === 'string' ? permit : notGranted(`any call in the world ${show(world)}`);
      guard?.deny(Denied.Filter, denial, id, 1);
      return;
    }
    const { connection } = downlink;
    const reply = (answers: readonly LocateAnswer[]): void => {
      // On a later connection the node asks again.
      if (downlink.connection === connection) downlink.tell((out) => out.byte(Down.Reply).uint(id).blob(pack(answers)));
    };
    const bytes = ids.reduce((sum, each) => sum + ID_BYTES + 2 * each.length, ID_BYTES + 2 * world.length);
    allowance.payForCopies(this.#brokerCount(), bytes);
    const release = node.memory.optional.reserve(bytes);
    if (!release) {
      reply(ids.map(() => UNSETTLED));
      return;
    }
    const mayKnow = (type: string): boolean => !permit || mayCallSome(permit, type);
    this.#locator.find(request, mayKnow, (answers) => {
      release();
      reply(answers);
    });
  }
}
