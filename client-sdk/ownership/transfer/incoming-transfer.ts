import type { Timer } from '../../../base/clock.js';
import type { EarshotError } from '../../../base/errors.js';
import { invariant, isChecking } from '../../../base/invariant.js';
import { newHistory } from '../../../protocol/ownership/history.js';
import type { CallLogSnapshot, ObjectPatch, Snapshot } from '../../../protocol/ownership/snapshot.js';
import { TRANSFER_DEADLINES, transferTimeoutMs } from '../../../protocol/ownership/transfer.js';
import { Audience, attrField } from '../../../protocol/pubsub/fields.js';
import { GENERATION, HISTORY, LINEAGE, SURVIVES } from '../../../protocol/world/object-attrs.js';
import type { Authority, MasterHandle, Transfer } from '../../world/authority.js';
import type { Masters } from '../../world/masters.js';
import { wirePose } from '../../world/spawn.js';
import type { Pose } from '../../world/types.js';
import type { OwnershipEnv } from '../environment.js';
import { CallQueue } from './call-queue.js';
import { applyFields } from './draft.js';
import { valuesOf } from './snapshots.js';
import { recordToken, setToken } from './tokens.js';

/** More than any one owner makes, so that a later generation's body is newer than every earlier one's. */
const BODY_VERSIONS_PER_GENERATION = 2 ** 32;
/** A stored object's generations have no end, and a body version must stay a safe integer. */
const MOST_GENERATIONS = 2 ** 20;
const RECHECK_MS = 50;

/** The attributes that each owner sets afresh. */
const OWNERS_ATTRS = [LINEAGE, GENERATION, HISTORY];

/** The call log with which an object goes on, if it must survive. Only an owner that hands it over has logged every call. */
function logFor(
  { client }: OwnershipEnv,
  { fields, generation, lastCalls, log }: Snapshot,
): CallLogSnapshot | undefined {
  if (!fields.some(({ name, audience }) => name === SURVIVES && audience === Audience.Holder)) return undefined;
  if (log && lastCalls) return log;
  return { since: generation, callers: [], ...log, history: newHistory(client.clock, generation, log?.history) };
}

export interface IncomingListener {
  /** What brokers say of the sender, if it is in the roster. */
  sender(): { readonly isLost: boolean } | undefined;
  /** The id is this node's, and the sender has yet to release the object. */
  claimed(): void;
  /**
   * May change the object before the game has it. Gives its pose, or `undefined` if it must not go on. An object
   * `isHandedOver` if its sender has released it.
   */
  prepare(authority: Authority, pose: Pose, isHandedOver: boolean): Pose | undefined | Promise<Pose | undefined>;
  /** The object is this node's to use. Its waiting calls run right after. */
  arrived(master: MasterHandle): void;
  /** With the code of the error, if the claim was lost or refused. */
  failed(why: string, code: string | undefined): void;
}

/**
 * - `claiming`: this node has presented the token, and awaits both the brokers' grant and the sender's release.
 * - `released`: the sender has no more to say, and the grant is awaited.
 * - `claimed`: the id has been granted, and the release is awaited. If none comes, the sender is taken for dead, and
 *   the object goes on from its snapshot, without what was written since.
 * - `preparing`: the store is being asked whether it has a newer copy.
 */
type IncomingPhase = 'claiming' | 'released' | 'claimed' | 'preparing';

/**
 * The receiver's side of one transfer. It publishes the snapshot at once, as the next generation of the object, so views
 * never lose sight of it. The user gets a master only when the id has been granted and the sender has released it.
 */
export class IncomingTransfer implements Transfer {
  readonly authority: Authority;
  readonly #env: OwnershipEnv;
  readonly #masters: Masters;
  readonly #listener: IncomingListener;
  readonly #calls: CallQueue;
  /** With this, the sender can take the object back until this node begins to use it. */
  readonly #returnToken: string | undefined;
  /** The first version of the body that no earlier owner can have used. */
  readonly #ownBodyVersion: number;
  #phase: IncomingPhase;
  /** What the sender wrote after its snapshot. */
  #patch: ObjectPatch;
  #isHandedOver = false;
  #timer: Timer | undefined;

  /** Without a `returnToken`, the previous owner is gone or closing, and will send no release. Throws at a limit. */
  constructor(
    env: OwnershipEnv,
    masters: Masters,
    snapshot: Snapshot,
    returnToken: string | undefined,
    listener: IncomingListener,
  ) {
    const { id, lineage, generation, pose, token, lastCalls } = snapshot;
    const kept = snapshot.fields.filter(({ name, isData }) => isData || !OWNERS_ATTRS.includes(name));
    const log = logFor(env, snapshot);
    if (log) kept.push(attrField(HISTORY, log.history));
    this.#ownBodyVersion = (generation % MOST_GENERATIONS) * BODY_VERSIONS_PER_GENERATION;
    const authority = masters.claim({
      key: id,
      pose: wirePose(pose, env.units),
      fields: [...kept, attrField(LINEAGE, lineage), attrField(GENERATION, generation)],
      claim: { token, transferTokens: returnToken === undefined ? [] : [returnToken] },
      bodyVersion: snapshot.bodyVersion ?? this.#ownBodyVersion,
    });
    this.authority = authority;
    this.#env = env;
    this.#masters = masters;
    this.#listener = listener;
    this.#returnToken = returnToken;
    this.#phase = returnToken === undefined ? 'released' : 'claiming';
    this.#patch = { pose, fields: [] };
    if (returnToken !== undefined) recordToken(authority, 'previous-owner', returnToken);
    for (const [caller, seq] of lastCalls ?? []) authority.callBegan(caller, seq);
    authority.transfer = this;
    this.#calls = CallQueue.of(env, authority, lastCalls !== undefined);
    this.#calls.pause();
    if (log) this.#calls.startLog(log);
  }

  /** Brokers have given this node the id. */
  granted(): void {
    const before = this.#phase;
    if (before === 'preparing') return;
    this.#phase = 'claimed';
    if (before === 'released') this.#begin();
    else if (before === 'claiming') {
      this.#listener.claimed();
      this.#awaitRelease();
    }
  }

  /** The sender has given the object up. */
  release(patch: ObjectPatch, isHandedOver = true): void {
    if (this.#phase === 'preparing') return;
    this.#patch = patch;
    this.#isHandedOver = isHandedOver;
    if (this.#phase === 'claimed') this.#begin();
    else this.#phase = 'released';
  }

  /**
   * No release will come, and the sender may have gone on with the object. As a rule the claim then fails. But across a
   * partition both may be granted, and this node's generation wins, so to give the object up here would lose it.
   */
  releaseNothing(): void {
    if (this.#phase === 'preparing') return;
    this.#calls.beginHistory();
    this.release(this.#patch, false);
  }

  /** If the object `isReturned`, it stays in views until its previous owner has taken it back. */
  abandon(why: string, isReturned: boolean): void {
    this.#detach();
    this.#listener.failed(why, this.authority.lostCode);
    this.authority.end(why, undefined, isReturned);
  }

  lost(error: EarshotError): boolean {
    this.authority.lostCode = error.code;
    this.abandon(error.message, false);
    return true;
  }

  /**
   * What the sender wrote after its snapshot is lost if the object begins without it, so a sender that may come back is
   * waited for. An object that must survive, or that a player is bound to, waits only as long as a standby would.
   */
  #awaitRelease(): void {
    const [{ client, timers }, { authority }] = [this.#env, this];
    const [sinceMs, timeoutMs] = [client.clock.now(), transferTimeoutMs(client)];
    const isUrgent = authority.has(SURVIVES) || authority.boundTo !== undefined;
    const check = (): void => {
      const sender = this.#listener.sender();
      const mayCome = !client.isConnected || (sender && !(sender.isLost && isUrgent));
      const deadline = mayCome ? TRANSFER_DEADLINES.slowSender : isUrgent ? TRANSFER_DEADLINES.senderLost : 1;
      if (client.clock.now() - sinceMs < deadline * timeoutMs) this.#timer = timers.after(RECHECK_MS, check);
      else this.releaseNothing();
    };
    this.#timer = timers.after(TRANSFER_DEADLINES.senderLost * timeoutMs, check);
  }

  #begin(): void {
    const { authority } = this;
    const { pose, fields } = this.#patch;
    if (isChecking) {
      invariant(this.#phase === 'claimed', 'an object is used only once its id is granted');
      invariant(authority.transfer === this, 'an incoming transfer ends once');
    }
    if (!this.#isHandedOver) authority.copy.skipToBodyVersion?.(this.#ownBodyVersion);
    applyFields(this.#env.client, authority, fields);
    const prepared = this.#listener.prepare(authority, pose, this.#isHandedOver);
    if (!(prepared instanceof Promise)) {
      if (prepared) this.#use(prepared);
      else this.abandon('it could not be migrated', true);
      return;
    }
    this.#phase = 'preparing';
    this.#timer?.cancel();
    void prepared.then((latest) => {
      if (authority.transfer !== this) return;
      if (latest) return this.#use(latest);
      authority.lostCode = 'superseded';
      this.abandon('the store has a later generation, or it could not be migrated', false);
    });
  }

  #use(pose: Pose): void {
    const { authority } = this;
    authority.setPose(...wirePose(pose, this.#env.units));
    if (this.#returnToken !== undefined) setToken(authority, 'previous-owner', undefined);
    const master = this.#masters.begin(authority, valuesOf(pose, authority.allFields()));
    // The game may have spawned this id meanwhile. That master is listed, and is about to hear that the id is taken.
    this.#masters.granted(master);
    this.#detach();
    this.#listener.arrived(master);
    this.#calls.resume();
  }

  #detach(): void {
    this.#timer?.cancel();
    this.authority.transfer = undefined;
  }
}
