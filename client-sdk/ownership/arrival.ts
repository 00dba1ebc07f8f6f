import type { Timer } from '../../base/clock.js';
import type { EarshotError } from '../../base/errors.js';
import { GENERATION, LINEAGE } from '../../protocol/ownership/lineage.js';
import { attrField } from '../../protocol/pubsub/fields.js';
import { handoverMs } from '../../protocol/world/calls.js';
import { Master } from '../world/master.js';
import { lanesOf } from '../world/spawn.js';
import { type Passage, Tenure } from '../world/tenure.js';
import { applyFields } from './draft.js';
import type { Hosting } from './hosting.js';
import { allFieldsOf, type Parcel, type Patch, valuesOf } from './parcel.js';
import { Turns } from './turns.js';

/** After the sender would have taken the object back, had it been alive. */
const GO_ALONE_SHARE = 0.7;
/** More than any one holder makes, so that a later term's body is newer than every earlier one's. */
const BODY_VERSIONS_PER_TERM = 2 ** 32;

export interface ArrivalListener {
  /** The key is this node's, and the sender has yet to let go. */
  claimed?(): void;
  ended(isHere: boolean, why: string): void;
}

/** The receiver's side of one change of hands. The object is in views at once, but lies still until it is released. */
export class Arrival implements Passage {
  readonly tenure: Tenure;
  readonly #hosting: Hosting;
  readonly #listener: ArrivalListener;
  readonly #canReturn: boolean;
  #patch: Patch;
  #isReleased: boolean;
  #isClaimed = false;
  #timer: Timer | undefined;

  /** Without a `returnToken`, the last holder has no more to say. Throws at a limit. */
  constructor(hosting: Hosting, parcel: Parcel, returnToken: string | undefined, listener: ArrivalListener) {
    const { world, timers, wills } = hosting;
    const { id, line, term, pose, token, ledger, bodyVersion = term * BODY_VERSIONS_PER_TERM } = parcel;
    const kept = parcel.fields.filter(({ name, isData }) => isData || (name !== LINEAGE && name !== GENERATION));
    const fields = [...kept, attrField(LINEAGE, line), attrField(GENERATION, term)];
    const deed = { token, will: returnToken === undefined ? [] : [returnToken] };
    const tenure = new Tenure(world, { key: id, pose: lanesOf(pose, world.units), fields, claim: deed, bodyVersion });
    this.tenure = tenure;
    this.#hosting = hosting;
    this.#listener = listener;
    this.#patch = { pose, fields: [] };
    this.#canReturn = returnToken !== undefined;
    this.#isReleased = !this.#canReturn;
    if (returnToken !== undefined) wills.note(tenure, 'last', returnToken);
    for (const [caller, seq] of ledger ?? []) tenure.noteCall(caller, seq);
    tenure.passage = this;
    tenure.turns = new Turns(world, timers, tenure, ledger === undefined);
    tenure.turns.pause();
  }

  granted(): void {
    if (this.#isClaimed) return;
    const { timers, world } = this.#hosting;
    this.#isClaimed = true;
    if (this.#isReleased) this.#begin();
    else {
      this.#listener.claimed?.();
      this.#timer = timers.after(GO_ALONE_SHARE * handoverMs(world.client), () => this.#begin());
    }
  }

  release(patch: Patch): void {
    this.#patch = patch;
    this.#isReleased = true;
    if (this.#isClaimed) this.#begin();
  }

  /** If the object `isReturned`, it stays in views until its last holder has taken it back. */
  abandon(why: string, isReturned: boolean): void {
    this.#end(false, why);
    this.tenure.end(why, undefined, isReturned);
  }

  lost(error: EarshotError): boolean {
    this.abandon(error.message, false);
    return true;
  }

  #begin(): void {
    const { world, wills } = this.#hosting;
    const { tenure } = this;
    const { pose, fields } = this.#patch;
    tenure.setPose(...lanesOf(pose, world.units));
    applyFields(tenure, fields);
    if (this.#canReturn) wills.set(tenure, 'last', undefined);
    const master = new Master(world, tenure, valuesOf(pose, allFieldsOf(tenure)));
    this.#end(true, '');
    void this.#hosting.emit('gain', master);
    tenure.turns?.resume();
  }

  #end(isHere: boolean, why: string): void {
    this.#timer?.cancel();
    this.tenure.passage = undefined;
    this.#listener.ended(isHere, why);
  }
}
