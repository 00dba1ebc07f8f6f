// Answers nodes that ask where objects are, within their grants and their limits.

import type { Timer } from '../../base/clock.js';
import { show } from '../../base/errors.js';
import { pack } from '../../protocol/codec/values.js';
import { Denied, Down } from '../../protocol/messages.js';
import { CallType } from '../../protocol/world/calls.js';
import { addressKeptMs, type LocateAnswer, type LocateRequest, UNSETTLED } from '../../protocol/world/locations.js';
import { worldTopic } from '../../protocol/world/topics.js';
import { notGranted } from '../access/permit.js';
import { mayCallSome } from '../access/publishing.js';
import type { BrokerContext } from '../context.js';
import type { CachedAddresses } from '../ownership/cached-addresses.js';
import type { Locator } from '../ownership/locator.js';
import type { Session } from './session.js';
import type { TellCaller } from './tell-caller.js';

export interface LocateParts {
  readonly locator: Locator;
  readonly cached: CachedAddresses;
  readonly tellCaller: TellCaller;
  brokerCount(): number;
}

/** Roughly what an id costs each broker beside its letters: its finding, and the memory that holds that. */
const ID_BYTES = 256;
/** So many ids take as long to look up as another message takes to handle. */
const IDS_PER_MESSAGE = 8;

export class LocateRequests {
  readonly #context: BrokerContext;
  readonly #parts: LocateParts;
  readonly #expiries = new Set<Timer>();

  constructor(context: BrokerContext, parts: LocateParts) {
    this.#context = context;
    this.#parts = parts;
  }

  answer(session: Session, id: number, request: LocateRequest): void {
    const { guard, downlink, allowance, node } = session;
    const { world, isCaching, ids } = request;
    const { locator, cached, tellCaller, brokerCount } = this.#parts;
    const permit = guard?.permit.inWorld(world);
    if (typeof permit === 'string' || (permit && !permit.host && permit.call.length === 0)) {
      const denial = typeof permit === 'string' ? permit : notGranted(`any call in the world ${show(world)}`);
      guard?.deny(Denied.Filter, denial, id, 1);
      return;
    }
    // On a later connection the node asks again, and uses no address from this one.
    const { connection } = downlink;
    const reply = (answers: readonly LocateAnswer[]): void => {
      if (downlink.connection === connection) downlink.tell((out) => out.byte(Down.Reply).uint(id).blob(pack(answers)));
    };
    const bytes = ids.reduce((sum, each) => sum + ID_BYTES + 2 * (world.length + each.length), ID_BYTES);
    allowance.messages -= ids.length / IDS_PER_MESSAGE;
    allowance.payForCopies(brokerCount(), bytes);
    const release = node.memory.lookups.reserve(bytes);
    if (!release) {
      reply(ids.map(() => UNSETTLED));
      return;
    }
    const mayKnow = (type: string): boolean => !permit || mayCallSome(permit, type);
    const stopListening = cached.listen(worldTopic('objects', world), isCaching ? ids : [], (staleId, type) => {
      if (downlink.connection === connection && mayKnow(type)) tellCaller(node, world, [CallType.Stale, 0, staleId]);
    });
    const end = (): void => {
      stopListening();
      release();
    };
    locator.find(request, mayKnow, (answers) => {
      reply(answers);
      if (isCaching && answers.some(Boolean)) this.#whenExpired(end);
      else end();
    });
  }

  close(): void {
    for (const timer of this.#expiries) timer.cancel();
    this.#parts.cached.close();
  }

  #whenExpired(task: () => void): void {
    const { clock, settings } = this.#context;
    const timer = clock.after(addressKeptMs(settings), () => {
      this.#expiries.delete(timer);
      task();
    });
    this.#expiries.add(timer);
  }
}
