// The sender's side of one transfer:
//
//   sender                                              receiver
//   Ask; gives the brokers a transfer token       ->
//                                                 <-    Accept
//   Offer: a snapshot, the token, a return token  ->    claims the id with the token
//                                                 <-    Claimed
//   Release: what was written since the snapshot  ->    voids the return token, and fires `gain`
//                                                 <-    Done
//
// The id's home broker decides between the two: a sender that gives up voids its token there, and one that hears no Done
// claims the id back with the return token. Whichever request reaches the home first wins, and the other node is told
// that it has lost. A node that is cut off hears that late, and may use the object until then; what it writes is lost.
// After the claim, neither takes the other for dead while brokers count it as in touch, up to a last deadline.
// `docs/ownership.md` has what a crash at each step costs.

import type { Timer } from '../../../base/clock.js';
import { Deferred } from '../../../base/deferred.js';
import { EarshotError, show } from '../../../base/errors.js';
import { invariant, isChecking } from '../../../base/invariant.js';
import { type Snapshot, writePatch, writeSnapshot } from '../../../protocol/ownership/snapshot.js';
import { TRANSFER_DEADLINES, TransferOp, transferTimeoutMs } from '../../../protocol/ownership/transfer.js';
import { HAS_SUCCESSOR } from '../../../protocol/pubsub/claim-options.js';
import type { Call } from '../../../protocol/world/calls.js';
import type { Authority, Transfer } from '../../world/authority.js';
import { wirePose } from '../../world/spawn.js';
import type { OwnershipEnv } from '../environment.js';
import { setWritesInPlace } from '../writes-in-place.js';
import { CallQueue } from './call-queue.js';
import type { TransferChannel } from './channel.js';
import { applyFields, Draft } from './draft.js';
import { poseOf, snapshotOf } from './snapshots.js';
import { newToken, setToken } from './tokens.js';

/** How long the receiver may take to accept, and then to claim the object. Until then, giving up loses nothing. */
const ANSWER_MS = 2000;
const RECHECK_MS = 100;
/** Release is sent again after this long, and then at ever longer intervals, since it or Done may be lost with a broker. */
const REPEAT_MS = 500;

export interface TransferOptions {
  /** How long to wait for handlers that have yet to finish. */
  readonly patienceMs: number;
  /** A call that is not waited for, since its own handler asked for the transfer. */
  readonly within: Call | undefined;
}

export interface TransferPlan extends TransferOptions {
  readonly to: string;
  /** This node's number for the transfer. */
  readonly ticket: number;
  isHost(nodeId: string): boolean;
  /** Whether a handler that has yet to finish is waited for. One that may be waiting for this transfer is not. */
  awaits(call: Call): boolean;
  /** Whether brokers count the receiver as in touch. */
  isInTouch(): boolean;
}

export interface OutgoingListener {
  /** The object is the receiver's, so calls to it must be forwarded. */
  released(): void;
  /** The object was destroyed while on offer. Its id stays taken for a moment, except to whoever has `returnToken`. */
  withdrawn(returnToken: string): void;
  /** The offer is void at the home that this node can reach. Beyond a partition, another may have honoured it. */
  kept(returnToken: string): void;
  /** Claims a released object for this node again, and says whether that worked. */
  takeBack(snapshot: Snapshot, ended: (isBack: boolean) => void): void;
  ended(): void;
}

type Replier = 'receiver' | 'brokers';

type OutgoingState =
  /** The object goes on as usual. Two replies are awaited: the receiver's Accept, and the brokers' receipt of the token. */
  | { readonly phase: 'asking'; readonly awaited: Set<Replier> }
  /** Players' calls wait, while handlers that have begun are given time to finish. */
  | { readonly phase: 'finishing' }
  /** The receiver has the snapshot and the token. All calls wait, and writes gather in the draft. */
  | { readonly phase: 'offered'; readonly draft: Draft }
  /**
   * As `offered`, but this node has given up, and is voiding the token; the receiver may have used it first. Only the home
   * can tell. The request is repeated on each new connection.
   */
  | { readonly phase: 'voiding'; readonly draft: Draft }
  /**
   * The home has not answered in time, so the object goes on here, as that of any owner that is cut off. If the receiver
   * turns out to have the id, its snapshot is out of date, and this node tries to take the object back.
   */
  | { readonly phase: 'unsettled' }
  /** The object is the receiver's, and Done is awaited. With the snapshot it can be taken back. */
  | { readonly phase: 'released'; readonly snapshot: Snapshot }
  /** This node is claiming the id with the return token. Calls that it had forwarded are lost. */
  | { readonly phase: 'taking-back' }
  | { readonly phase: 'over' };

/** The phases that each may lead to. Any may also lead to `over`. */
const NEXT_PHASES: Record<OutgoingState['phase'], readonly OutgoingState['phase'][]> = {
  asking: ['finishing'],
  finishing: ['offered'],
  offered: ['voiding', 'released'],
  voiding: ['released', 'unsettled'],
  unsettled: ['taking-back'],
  released: ['taking-back'],
  'taking-back': [],
  over: [],
};

export class OutgoingTransfer implements Transfer {
  readonly plan: TransferPlan;
  readonly outcome = new Deferred();
  readonly #env: OwnershipEnv;
  readonly #channel: TransferChannel;
  readonly #authority: Authority;
  readonly #listener: OutgoingListener;
  readonly #token: string;
  readonly #returnToken: string;
  #state: OutgoingState = { phase: 'asking', awaited: new Set(['receiver', 'brokers']) };
  #timer: Timer | undefined;
  /** From `finishing` on. */
  #calls: CallQueue | undefined;
  /** Why the transfer will fail, if that is known before it is over. */
  #failure: EarshotError | undefined;
  /** The receiver has said that it has never used the object, and never will. */
  #isRefused = false;

  constructor(
    env: OwnershipEnv,
    channel: TransferChannel,
    authority: Authority,
    plan: TransferPlan,
    listener: OutgoingListener,
  ) {
    this.plan = plan;
    this.#env = env;
    this.#channel = channel;
    this.#authority = authority;
    this.#listener = listener;
    this.#token = newToken(env.client.clock);
    this.#returnToken = newToken(env.client.clock);
    authority.transfer = this;
    this.#wait(ANSWER_MS, () => this.#giveUp(this.#noAnswer()));
  }

  /** `ready` rejects if the receiver is known to take no objects. */
  async start(ready: Promise<unknown> | undefined): Promise<void> {
    try {
      if (ready) await ready;
      if (this.#state.phase !== 'asking') return;
      this.#channel.send(this.plan.to, TransferOp.Ask, this.plan.ticket);
      setToken(this.#authority, 'next-owner', this.#token, () => this.askAnswered('brokers'));
    } catch (error) {
      this.#giveUp(error as EarshotError);
    }
  }

  /** One of the two replies of the phase `asking` has come. */
  askAnswered(by: Replier): void {
    if (this.#state.phase !== 'asking' || !this.#state.awaited.delete(by) || this.#state.awaited.size > 0) return;
    const [authority, plan] = [this.#authority, this.plan];
    const offerIfIdle = (): void => {
      if (![...(authority.unfinishedCalls ?? [])].some((call) => call !== plan.within && plan.awaits(call)))
        this.#offer();
    };
    this.#enter({ phase: 'finishing' });
    this.#calls = CallQueue.of(this.#env, authority);
    // Hosts are still answered, or two objects whose handlers call each other would each wait for the other.
    this.#calls.pause((caller) => !plan.isHost(caller));
    // In a later turn, so that the handler's answer goes first.
    this.#calls.watchHandlers(() => void this.#env.timers.after(0, offerIfIdle));
    this.#wait(plan.patienceMs, () => this.#offer());
    offerIfIdle();
  }

  refused(why: string): void {
    this.#isRefused = true;
    this.#failure = new EarshotError('refused', `${show(this.plan.to)} did not take ${this.#shownId}: ${why}`);
    if (this.#state.phase === 'released') this.#takeBack(this.#state.snapshot);
    else this.#giveUp(this.#failure);
  }

  /** The receiver has the id. */
  claimed(): void {
    const [authority, draft] = [this.#authority, this.#draft];
    if (this.#state.phase === 'unsettled') this.#reclaim();
    if (!draft) return;
    setWritesInPlace(this.#env.client, authority, draft.all);
    authority.draft = authority.transfer = undefined;
    if (authority.claim.isOver) {
      authority.copy.delete();
      this.#tell(TransferOp.Cancel);
      this.#end(this.#failure);
      return;
    }
    // To take the object back, this node must outrank the receiver, which has the next generation.
    const generation = authority.address.generation + 2;
    const snapshot = { ...snapshotOf(authority, this.#returnToken), fields: draft.all, generation };
    this.#enter({ phase: 'released', snapshot });
    if (this.#isRefused) this.#takeBack(snapshot);
    else {
      const patch = writePatch({ pose: snapshot.pose, fields: draft.changed });
      this.#tell(TransferOp.Release, ...patch);
      this.#listener.released();
      this.#awaitDone(snapshot, patch);
    }
    authority.end(`it was transferred to ${this.plan.to}`, 'transferred', true);
  }

  done(): void {
    if (this.#state.phase === 'released') this.#end(undefined);
  }

  /** The node is closing, and cannot wait for any reply. An object that is on offer is left to the receiver. */
  finishNow(): void {
    if (this.#draft && !this.#isRefused) this.claimed();
    else this.#giveUp(new EarshotError('closed', 'the node was closed'));
  }

  /** The node has closed. */
  close(error: EarshotError): void {
    const unconfirmed = `the node was closed before ${show(this.plan.to)} had confirmed the transfer`;
    this.#end(this.#state.phase === 'released' ? new EarshotError('outcome-unknown', unconfirmed) : error);
  }

  lost(error: EarshotError): boolean {
    // The brokers' word that the receiver has the id may come before the receiver's own.
    if (error.code === HAS_SUCCESSOR && this.#isOnOffer) {
      this.claimed();
      return true;
    }
    if (this.#isOnOffer) this.#tell(TransferOp.Cancel, true);
    this.#authority.draft = undefined;
    this.#end(
      error.code === HAS_SUCCESSOR ? new EarshotError('superseded', 'another host has adopted the object') : error,
    );
    return false;
  }

  /** The game has destroyed the object. */
  objectEnded(): void {
    this.#failure = new EarshotError('closed', `${this.#shownId} was destroyed before it had been transferred`);
    if (this.#isOnOffer) this.#listener.withdrawn(this.#returnToken);
    if (this.#state.phase === 'unsettled') this.#tell(TransferOp.Cancel);
    if (!this.#draft) this.#end(this.#failure);
  }

  /** The draft exists in the phases `offered` and `voiding`. */
  get #draft(): Draft | undefined {
    return 'draft' in this.#state ? this.#state.draft : undefined;
  }

  /** The receiver may yet claim the object. */
  get #isOnOffer(): boolean {
    return this.#draft !== undefined || this.#state.phase === 'unsettled';
  }

  get #shownId(): string {
    return show(this.#authority.copy.key);
  }

  #enter(state: OutgoingState): void {
    const [from, to] = [this.#state.phase, state.phase];
    if (isChecking)
      invariant(to === 'over' || NEXT_PHASES[from].includes(to), `no transfer goes from ${from} to ${to}`);
    this.#state = state;
  }

  #offer(): void {
    if (this.#state.phase !== 'finishing') return;
    const authority = this.#authority;
    setWritesInPlace(this.#env.client, authority);
    try {
      const snapshot = writeSnapshot(snapshotOf(authority, this.#token));
      this.#channel.send(this.plan.to, TransferOp.Offer, this.plan.ticket, this.#returnToken, ...snapshot);
    } catch (error) {
      this.#giveUp(error as EarshotError);
      return;
    }
    const { copy, hidden } = authority;
    const draft = new Draft(copy.key, [...copy.allFields(), ...(hidden?.all() ?? [])], this.#env.client);
    this.#enter({ phase: 'offered', draft });
    this.#calls?.pause();
    authority.draft = draft;
    this.#wait(ANSWER_MS, () => this.#giveUp(this.#noAnswer()));
  }

  #giveUp(failure: EarshotError): void {
    const state = this.#state;
    if (state.phase === 'offered') {
      this.#enter({ phase: 'voiding', draft: state.draft });
      this.#failure ??= failure;
      this.#wait(TRANSFER_DEADLINES.voiding * transferTimeoutMs(this.#env.client), () =>
        this.#goOnUnsettled(state.draft),
      );
      setToken(this.#authority, 'next-owner', undefined, () => this.#keep());
    } else if (state.phase === 'asking' || state.phase === 'finishing') {
      // Nobody has been told the token, so it need not be voided.
      this.#end(failure);
      this.#authority.scheduler?.resume();
    }
  }

  /** The token is void and the id is still this node's, so the object goes on here with what was written meanwhile. */
  #keep(): void {
    const draft = this.#draft;
    if (!this.#isOnOffer) return;
    const isAlive = !this.#authority.claim.isOver;
    this.#tell(TransferOp.Cancel, isAlive);
    if (isAlive && !this.#isRefused) this.#listener.kept(this.#returnToken);
    this.#end(this.#failure);
    if (draft) this.#goOn(draft);
  }

  #goOnUnsettled(draft: Draft): void {
    if (this.#authority.claim.isOver) {
      this.#keep();
      return;
    }
    const why = `brokers have not confirmed that the offer to ${show(this.plan.to)} is void`;
    this.#enter({ phase: 'unsettled' });
    this.outcome.reject(new EarshotError('outcome-unknown', `${this.#shownId} goes on here for now, but ${why}`));
    this.#calls?.watchHandlers(undefined);
    this.#goOn(draft);
  }

  #reclaim(): void {
    const authority = this.#authority;
    setWritesInPlace(this.#env.client, authority);
    authority.transfer = undefined;
    this.#takeBack({ ...snapshotOf(authority, this.#returnToken), generation: authority.address.generation + 2 });
    authority.end(`${this.plan.to} had claimed it`, 'superseded', true);
  }

  #goOn(draft: Draft): void {
    const authority = this.#authority;
    authority.draft = undefined;
    if (authority.claim.isOver) authority.copy.delete();
    else {
      authority.setPose(...wirePose(poseOf(authority), this.#env.units));
      applyFields(this.#env.client, authority, draft.changed);
      this.#calls?.resume();
    }
  }

  /**
   * Takes the object back if the receiver is lost. Time in which this node is cut off does not count as silence. But
   * once that has lasted well past `graceMs`, Done may have been lost with the session, so the outcome is unknown.
   */
  #awaitDone(snapshot: Snapshot, patch: unknown[]): void {
    const { client } = this.#env;
    const timeoutMs = transferTimeoutMs(client);
    let checkedMs = client.clock.now();
    let [awayMs, silentMs, repeatMs] = [0, 0, REPEAT_MS];
    const check = (): void => {
      const spanMs = client.clock.now() - checkedMs;
      const deadline = this.plan.isInTouch() ? TRANSFER_DEADLINES.slowReceiver : TRANSFER_DEADLINES.takeBack;
      checkedMs += spanMs;
      // A check that is this late means that the process was stopped.
      if (client.isConnected && spanMs < ANSWER_MS) silentMs += spanMs;
      else [awayMs, silentMs, repeatMs] = [awayMs + spanMs, 0, REPEAT_MS];
      if (silentMs >= repeatMs) {
        repeatMs *= 2;
        this.#tell(TransferOp.Release, ...patch);
      }
      if (awayMs > timeoutMs + ANSWER_MS) {
        const message = `this node was out of touch when ${show(this.plan.to)} would have confirmed the transfer`;
        this.#end(new EarshotError('outcome-unknown', message));
      } else if (silentMs >= deadline * timeoutMs) this.#takeBack(snapshot);
      else this.#wait(RECHECK_MS, check);
    };
    this.#wait(RECHECK_MS, check);
  }

  #takeBack(snapshot: Snapshot): void {
    this.#enter({ phase: 'taking-back' });
    this.#timer?.cancel();
    // If the return token is void, the receiver has begun to use the object after all, and the transfer has succeeded.
    this.#listener.takeBack({ ...snapshot, bodyVersion: undefined, lastCalls: undefined }, (isBack) =>
      this.#end(isBack || this.#isRefused ? (this.#failure ?? this.#noAnswer()) : undefined),
    );
  }

  #tell(op: TransferOp, ...items: unknown[]): void {
    this.#channel.trySend(this.plan.to, op, this.plan.ticket, ...items);
  }

  #noAnswer(): EarshotError {
    const to = show(this.plan.to);
    let why = `${to} did not answer${this.plan.isInTouch() ? ', though brokers count it as connected' : ''}`;
    if (!this.#env.client.isConnected) why = `this node has no connection, so ${to} could not answer`;
    else if (this.#state.phase === 'asking' && !this.#state.awaited.has('receiver'))
      why = `${to} accepted, but the broker that decides on the id did not answer`;
    return new EarshotError('unreachable', `${why}; ${this.#shownId} stays here`);
  }

  #wait(delayMs: number, task: () => void): void {
    this.#timer?.cancel();
    this.#timer = this.#env.timers.after(delayMs, task);
  }

  #end(failure: EarshotError | undefined): void {
    const authority = this.#authority;
    this.#enter({ phase: 'over' });
    this.#timer?.cancel();
    this.#listener.ended();
    if (authority.transfer === this) authority.transfer = undefined;
    this.#calls?.watchHandlers(undefined);
    if (failure) this.outcome.reject(failure);
    else this.outcome.resolve();
  }
}
