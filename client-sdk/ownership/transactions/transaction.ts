// One transaction, from the moment that all its objects are here. It runs the game's function on drafts, writes the
// result to the store in one piece, and only then to the masters.
import { invalid } from '../../../base/arguments.js';
import { EarshotError, show } from '../../../base/errors.js';
import { isPromise } from '../../../base/kinds.js';
import type { StoreWrite } from '../../../protocol/world/store.js';
import type { Authority, MasterHandle } from '../../world/authority.js';
import type { Master } from '../../world/master.js';
import type { Masters } from '../../world/masters.js';
import type { OwnershipEnv } from '../environment.js';
import { withSpareRoom } from '../spare-room.js';
import { setContent } from '../stored/content.js';
import type { StoredRecord } from '../stored/record.js';
import { giveUp } from '../stored/restore.js';
import type { Storage } from '../stored/storage.js';
import { isInDoubt } from '../stored/store-link.js';
import { CallQueue } from '../transfer/call-queue.js';
import { poseOf } from '../transfer/snapshots.js';
import { setWritesInPlace } from '../writes-in-place.js';
import { ObjectDraft } from './object-draft.js';
import { readBack } from './read-back.js';
import { Spawned } from './spawned.js';
import { WriteGuard } from './write-guard.js';

export type Change = (drafts: MasterHandle[]) => unknown;

interface Member {
  readonly authority: Authority;
  readonly record: StoredRecord | undefined;
  draft?: ObjectDraft;
  guard?: WriteGuard;
  prepared?: { readonly write: StoreWrite; readonly fence: StoreWrite };
}

export class Transaction {
  readonly #env: OwnershipEnv;
  readonly #masters: Masters;
  readonly #storage: Storage | undefined;
  readonly #members: readonly Member[];
  #spawned: Spawned[] = [];

  constructor(env: OwnershipEnv, masters: Masters, storage: Storage | undefined, authorities: readonly Authority[]) {
    this.#env = env;
    this.#masters = masters;
    this.#storage = storage;
    this.#members = authorities.map((authority) => ({ authority, record: storage?.saver.recordOf(authority) }));
  }

  /**
   * Settles when the objects are free again. If the store does not answer, that may be long after `inDoubt` is called with
   * the error for the caller.
   */
  async run(change: Change, inDoubt: (error: unknown) => void): Promise<unknown> {
    const members = this.#members;
    const holds = members.map(({ authority }) => CallQueue.of(this.#env, authority).hold());
    try {
      for (const outcome of await Promise.allSettled(members.map(({ record }) => record?.reserve())))
        if (outcome.status === 'rejected') throw outcome.reason;
      this.#checkHeld();
      const result = this.#draft(change);
      if (this.#spawned.length > 0) await Promise.all(this.#spawned.map((each) => each.prepare(this.#storage)));
      this.#checkHeld();
      await this.#commit(inDoubt);
      return this.#apply(result);
    } finally {
      for (const { guard, record } of members) {
        guard?.remove();
        record?.release();
      }
      for (const spawned of this.#spawned) spawned.end();
      for (const resume of holds) resume();
    }
  }

  #checkHeld(): void {
    this.#env.client.checkOpen();
    for (const { authority, record } of this.#members) {
      if (!authority.claim.isOver && record?.isReady !== false) continue;
      const isDestroyed = authority.claim.isOver && authority.lostCode === undefined && !authority.hasSuccessor;
      if (isDestroyed)
        throw new EarshotError('not-found', `${show(authority.copy.key)} has gone, so nothing has changed`);
      throw superseded();
    }
  }

  #draft(change: Change): unknown {
    const [env, masters, drafts] = [this.#env, this.#masters, [] as ObjectDraft[]];
    for (const member of this.#members) {
      const { authority } = member;
      setWritesInPlace(env.client, authority);
      const start = { id: authority.copy.key, type: authority.type, pose: poseOf(authority), authority };
      member.draft = new ObjectDraft(masters.context, { ...start, fields: authority.allFields() });
      member.guard = new WriteGuard(authority);
      drafts.push(member.draft);
    }
    const given = drafts.map(({ master }) => master);
    masters.spawnInstead = (init, values) => {
      const spawned = new Spawned(env, masters, init, values);
      if (this.#spawned.some(({ id, draft }) => id === spawned.id && !draft.isDestroyed))
        throw new EarshotError('id-taken', `${show(spawned.id)} is spawned twice`);
      this.#spawned.push(spawned);
      drafts.push(spawned.draft);
      return spawned.draft.master;
    };
    try {
      const result = change(given);
      if (isPromise(result)) {
        result.catch(() => {});
        throw invalid('transact', 'the function must not be async; await what it needs before the transaction');
      }
      for (const draft of drafts) draft.collect();
      for (const { guard, draft } of this.#members) guard?.narrowTo(draft as ObjectDraft);
      this.#spawned = this.#spawned.filter(({ draft }) => !draft.isDestroyed);
      return result;
    } finally {
      masters.spawnInstead = undefined;
      for (const draft of drafts) draft.finish();
    }
  }

  /** An object that the function only read is written too, so the store confirms that this host still has it. */
  async #commit(inDoubt: (error: unknown) => void): Promise<void> {
    const [storage, members] = [this.#storage, this.#members];
    for (const member of members) {
      const { changedContent: fields, isDestroyed, isMoved, pose, master, isPinnedSet } = member.draft as ObjectDraft;
      const isPinned = isPinnedSet ? master.pinned : (member.authority.master as Master).pinned;
      const change = { fields, isWhole: isDestroyed, isDeleted: isDestroyed, pinned: isPinned };
      member.prepared = member.record?.prepare({ ...change, pose: isMoved ? pose : poseOf(member.authority) });
    }
    const prepared = members.flatMap((member) => member.prepared ?? []);
    const spawned = this.#spawned.filter(({ write }) => write);
    const writes = [...prepared.map(({ write }) => write), ...spawned.map(({ write }) => write as StoreWrite)];
    if (!storage || writes.length === 0) return;
    const giveBack = (isUnread: boolean): void => {
      for (const { record } of members) record?.notCommitted(isUnread);
    };
    try {
      if (await storage.link.write(writes)) return;
    } catch (error) {
      if (!isInDoubt(error)) {
        giveBack(false);
        throw error;
      }
      inDoubt(error);
      const fence = prepared[0]?.fence ?? spawned[0].fence(storage);
      const isMade = await readBack(this.#env.client.clock, storage.link, writes, fence);
      if (isMade) return;
      for (const { write } of spawned) storage.saver.leftRows.add((write as StoreWrite).head);
      if (isMade === undefined) throw error;
    }
    giveBack(true);
    throw superseded();
  }

  /** All in one turn, so that views and standbys get it together. Returns the result, with a master in place of a draft. */
  #apply(result: unknown): unknown {
    const masterOf = new Map<unknown, unknown>();
    for (const { guard, record, prepared } of this.#members) {
      guard?.remove();
      if (prepared) record?.committed(prepared.write);
    }
    for (const { authority, record, draft: given } of this.#members) {
      const draft = given as ObjectDraft;
      masterOf.set(draft.master, authority.master);
      if (!authority.claim.isOver) this.#applyTo(authority, draft);
      else {
        const pinned = draft.isPinnedSet ? draft.master.pinned : undefined;
        record?.changes.missed(draft.changedContent, draft.isMoved ? draft.pose : undefined, pinned);
      }
    }
    for (const spawned of this.#spawned) {
      const master = this.#env.client.status === 'closed' ? undefined : spawned.enter(this.#storage);
      if (!master && spawned.write) this.#storage?.saver.leftRows.add(spawned.write.head);
      masterOf.set(spawned.draft.master, master);
    }
    return masterOf.has(result) ? masterOf.get(result) : result;
  }

  #applyTo(authority: Authority, draft: ObjectDraft): void {
    const [master, { saver }] = [authority.master as Master, authority];
    if (draft.isDestroyed) {
      master.destroy();
      return;
    }
    let isSet = false;
    // The store has these writes already.
    authority.saver = undefined;
    try {
      withSpareRoom(this.#env.client, () => {
        setContent(master, draft.changedContent, draft.master);
        if (draft.isMoved) master.move(draft.pose, { teleport: draft.isTeleported });
        if (draft.isPinnedSet) master.pinned = draft.master.pinned;
        isSet = true;
      });
    } finally {
      authority.saver = saver;
    }
    // Direct writes have left no room. A copy that lacks part of a transaction must not be saved, so it is loaded afresh.
    if (!isSet && saver)
      giveUp(this.#env, authority, new EarshotError('superseded', `${show(master.id)} is past a limit`));
  }
}

function superseded(): EarshotError {
  return new EarshotError('superseded', 'another host has taken one of the objects, so nothing has changed; try again');
}
