import type { Timer } from '../../base/clock.js';
import { Deferred } from '../../base/deferred.js';
import { EarshotError, show } from '../../base/errors.js';
import { SUCCEEDED } from '../../protocol/pubsub/claim-options.js';
import { type Call, handoverMs } from '../../protocol/world/calls.js';
import type { Master } from '../world/master.js';
import { lanesOf } from '../world/spawn.js';
import type { Passage, Tenure } from '../world/tenure.js';
import { Say } from './courier.js';
import { applyFields, Draft } from './draft.js';
import type { Hosting } from './hosting.js';
import { type Parcel, parcelOf, poseOf, writeParcel, writePatch } from './parcel.js';
import { Turns } from './turns.js';
import { newToken } from './wills.js';

/** How long the other node may take to accept, and then to claim the object. */
const ANSWER_MS = 2000;
/** Before the other node's silence would remove the object from views. */
const TAKE_BACK_SHARE = 0.5;
const RECHECK_MS = 100;

export interface Terms {
  /** How long to wait for handlers that have yet to finish. */
  readonly patienceMs: number;
  /** A call that is not waited for, since its own handler asked for the transfer. */
  readonly within?: Call;
}

/**
 * The sender's side of one transfer. The object goes on as usual while the other node is asked. Then it stands still:
 * the other node is offered the body with a token, and claims the key with that. The key's home decides, since a
 * sender that gives up voids the token there. What was written or called meanwhile follows the object, or stays.
 */
export class Departure implements Passage {
  readonly to: string;
  readonly outcome = new Deferred();
  readonly #hosting: Hosting;
  readonly #tenure: Tenure;
  readonly #ticket: number;
  readonly #terms: Terms;
  readonly #token: string;
  /** Lets this node take the object back, until the other has begun to use it. */
  readonly #returnToken: string;
  #phase: 'asking' | 'finishing' | 'offered' | 'voiding' | 'released' | 'returning' | 'over' = 'asking';
  /** Of the other node's acceptance and the home's confirmation. */
  #awaited = 2;
  #timer: Timer | undefined;
  #draft: Draft | undefined;
  #failure: EarshotError | undefined;
  #isRefused = false;
  /** The object as it was let go. */
  #remains: Parcel | undefined;

  constructor(hosting: Hosting, tenure: Tenure, to: string, ticket: number, terms: Terms) {
    const { clock } = hosting.world.client;
    this.to = to;
    this.#hosting = hosting;
    this.#tenure = tenure;
    this.#ticket = ticket;
    this.#terms = terms;
    this.#token = newToken(clock);
    this.#returnToken = newToken(clock);
    tenure.passage = this;
    this.#wait(ANSWER_MS, () => this.#giveUp(this.#silence()));
  }

  /** `ready` rejects if the other node is known to take no objects. */
  async start(ready: Promise<unknown> | undefined): Promise<void> {
    try {
      if (ready) await ready;
      if (this.#phase !== 'asking') return;
      this.#hosting.courier.send(this.to, Say.Ask, this.#ticket);
      this.#hosting.wills.set(this.#tenure, 'next', this.#token, () => this.accepted());
    } catch (error) {
      this.#giveUp(error as EarshotError);
    }
  }

  accepted(): void {
    if (this.#phase !== 'asking' || --this.#awaited > 0) return;
    const { world, timers, roster } = this.#hosting;
    const tenure = this.#tenure;
    const offerIfIdle = (): void => {
      if (![...(tenure.unfinished ?? [])].some((call) => call !== this.#terms.within)) this.#offer();
    };
    this.#phase = 'finishing';
    tenure.turns ??= new Turns(world, timers, tenure);
    // Hosts are still answered, or two objects whose handlers call each other would each wait for the other.
    tenure.turns.pause((caller) => !roster.members.has(caller));
    // In a later turn, so that the handler's answer goes first.
    tenure.turns.onFinished = () => void timers.after(0, offerIfIdle);
    this.#wait(this.#terms.patienceMs, () => this.#offer());
    offerIfIdle();
  }

  /** The other node has never used the object, and never will. */
  refused(why: string): void {
    this.#isRefused = true;
    this.#failure = new EarshotError('refused', `${show(this.to)} did not take ${show(this.#tenure.copy.key)}: ${why}`);
    if (this.#phase === 'released') this.#takeBack();
    else this.#giveUp(this.#failure);
  }

  /** The other node has the key. */
  claimed(): void {
    if (!this.#isOnOffer) return;
    const { courier, departures, world } = this.#hosting;
    const [tenure, draft] = [this.#tenure, this.#draft as Draft];
    const pose = poseOf(tenure.master as Master);
    tenure.draft = tenure.passage = undefined;
    if (tenure.claim.isOver) {
      tenure.copy.delete();
      courier.post(this.to, Say.Cancel, this.#ticket);
      this.#end(this.#failure);
      return;
    }
    this.#phase = 'released';
    this.#remains = { ...parcelOf(tenure, this.#returnToken), pose, fields: draft.all, term: tenure.term + 2 };
    if (this.#isRefused) this.#takeBack();
    else {
      courier.post(this.to, Say.Release, this.#ticket, ...writePatch({ pose, fields: draft.changed }));
      departures.point(tenure, this.to, this.#ticket);
      this.#awaitDone(world.client.clock.now());
    }
    tenure.end(`it was transferred to ${this.to}`, 'transferred', true);
  }

  done(): void {
    if (this.#phase === 'released') this.#end(undefined);
  }

  /** The node is closing, and cannot wait for anything. */
  hurry(): void {
    if (this.#isOnOffer && !this.#isRefused) this.claimed();
    else this.#giveUp(new EarshotError('closed', 'the node was closed'));
  }

  close(error: EarshotError): void {
    const unknown = new EarshotError(
      'outcome-unknown',
      `the node was closed before ${show(this.to)} had confirmed the transfer`,
    );
    this.#end(this.#phase === 'released' ? unknown : error);
  }

  lost(error: EarshotError): boolean {
    if (error.code === SUCCEEDED && this.#isOnOffer) {
      this.claimed();
      return true;
    }
    if (this.#isOnOffer) this.#hosting.courier.post(this.to, Say.Cancel, this.#ticket);
    this.#tenure.draft = undefined;
    this.#end(error.code === SUCCEEDED ? new EarshotError('superseded', 'another host has adopted the object') : error);
    return false;
  }

  ended(): void {
    this.#failure = new EarshotError(
      'closed',
      `${show(this.#tenure.copy.key)} was destroyed before it had been transferred`,
    );
    if (this.#isOnOffer) this.#hosting.departures.withdraw(this.#tenure.copy.key, this.#returnToken);
    else this.#end(this.#failure);
  }

  get #isOnOffer(): boolean {
    return this.#phase === 'offered' || this.#phase === 'voiding';
  }

  #offer(): void {
    if (this.#phase !== 'finishing') return;
    const { courier, world } = this.#hosting;
    const tenure = this.#tenure;
    try {
      courier.send(this.to, Say.Offer, this.#ticket, this.#returnToken, ...writeParcel(parcelOf(tenure, this.#token)));
    } catch (error) {
      this.#giveUp(error as EarshotError);
      return;
    }
    this.#phase = 'offered';
    tenure.turns?.pause();
    tenure.draft = this.#draft = new Draft(tenure, world.client.limits);
    this.#wait(ANSWER_MS, () => this.#giveUp(this.#silence()));
  }

  #giveUp(failure: EarshotError): void {
    const { wills } = this.#hosting;
    if (this.#phase === 'offered') {
      this.#phase = 'voiding';
      this.#failure ??= failure;
      this.#timer?.cancel();
      wills.set(this.#tenure, 'next', undefined, () => this.#thaw());
    } else if (this.#phase === 'asking' || this.#phase === 'finishing') {
      // Nobody has been told the token, so it can stay in the will.
      this.#end(failure);
      this.#tenure.turns?.resume();
    }
  }

  #thaw(): void {
    if (this.#phase !== 'voiding') return;
    const { courier, world } = this.#hosting;
    const tenure = this.#tenure;
    courier.post(this.to, Say.Cancel, this.#ticket);
    tenure.draft = undefined;
    this.#end(this.#failure);
    if (tenure.claim.isOver) tenure.copy.delete();
    else {
      tenure.setPose(...lanesOf(tenure.master as Master, world.units));
      applyFields(tenure, (this.#draft as Draft).changed);
      tenure.turns?.resume();
    }
  }

  /** Silence says nothing while this node is cut off. After `graceMs` of that, the answer may have been lost. */
  #awaitDone(sinceMs: number): void {
    const { client } = this.#hosting.world;
    const patienceMs = TAKE_BACK_SHARE * handoverMs(client);
    let isInTouch = true;
    let quietSinceMs = sinceMs;
    const check = (): void => {
      const nowMs = client.clock.now();
      if (!isInTouch) quietSinceMs = nowMs;
      isInTouch = client.status === 'connected';
      if (nowMs - sinceMs > 3 * patienceMs + ANSWER_MS) {
        this.#end(
          new EarshotError(
            'outcome-unknown',
            `this node was out of touch when ${show(this.to)} would have confirmed the transfer`,
          ),
        );
      } else if (isInTouch && nowMs - quietSinceMs >= patienceMs) this.#takeBack();
      else this.#wait(RECHECK_MS, check);
    };
    this.#wait(RECHECK_MS, check);
  }

  #takeBack(): void {
    const { arrivals, departures, world } = this.#hosting;
    const { nodeId } = world.client;
    const parcel = { ...(this.#remains as Parcel), bodyVersion: undefined, ledger: undefined };
    this.#phase = 'returning';
    this.#timer?.cancel();
    // If the token is void, the other node has begun to use the object after all.
    arrivals.take(nodeId, this.#ticket, parcel, (isBack) =>
      this.#end(isBack || this.#isRefused ? (this.#failure ?? this.#silence()) : undefined),
    );
    departures.point(this.#tenure, nodeId, this.#ticket);
  }

  #silence(): EarshotError {
    return new EarshotError(
      'unreachable',
      `${show(this.to)} did not answer; ${show(this.#tenure.copy.key)} stays here`,
    );
  }

  #wait(delayMs: number, task: () => void): void {
    this.#timer?.cancel();
    this.#timer = this.#hosting.timers.after(delayMs, task);
  }

  #end(failure: EarshotError | undefined): void {
    const tenure = this.#tenure;
    this.#phase = 'over';
    this.#timer?.cancel();
    this.#hosting.departures.forget(this.#ticket);
    if (tenure.passage === this) tenure.passage = undefined;
    if (tenure.turns) tenure.turns.onFinished = undefined;
    if (failure) this.outcome.reject(failure);
    else this.outcome.resolve();
  }
}
