// Turns the writes to a stored object into saves, and keeps the object's own list of the saves that it includes.
import type { Deferred } from '../../../base/deferred.js';
import { sameBytes } from '../../../protocol/codec/bytes.js';
import { type Limits, unlessAtLimit } from '../../../protocol/limits.js';
import type { Field } from '../../../protocol/pubsub/fields.js';
import { PINNED } from '../../../protocol/world/object-attrs.js';
import type { StoredVersion } from '../../../protocol/world/store.js';
import type { Authority, MasterHandle } from '../../world/authority.js';
import type { Pose } from '../../world/types.js';
import { loggedCallsOf } from '../transfer/call-queue.js';
import { poseOf } from '../transfer/snapshots.js';
import { fieldsOf, isContent, keyOf } from './content.js';
import { copyOf, type IncludedSaves, savesField, savesOf } from './marks.js';
import { addBytes, bytesOf, type ContentBytes, checkRoom } from './room.js';
import type { Save } from './save.js';

const NONE: readonly never[] = [];

export class Changes {
  /** Anything has been written since the last save was taken. */
  isDirty = false;
  /** The store is not known to have what the object had before these changes. */
  needsWhole: boolean;
  readonly writer: string;
  readonly #authority: Authority;
  #fields: Map<string, Field> | undefined;
  /** All the object's fields, from the first write of one. */
  #present: Map<string, Field> | undefined;
  #bytes: ContentBytes | undefined;
  /** The highest that has been used. None is used twice, so a late write is never taken for another. */
  #revision: number;
  /** What a transaction has set in the store, and the object lacks, since it ended during the commit. */
  #missed: Partial<Pick<Save, 'pose' | 'pinned'>> | undefined;
  /** The parts of `saves`. They are kept apart, so that a save leaves no new lists for collections of garbage to copy. */
  #earlier: IncludedSaves['revisions'];
  #included: number | undefined;
  #isAwaited: boolean;
  #isFieldBehind = false;

  constructor(authority: Authority, writer: string, needsWhole: boolean) {
    this.#authority = authority;
    this.writer = writer;
    this.needsWhole = needsWhole;
    ({ revisions: this.#earlier, isAwaited: this.#isAwaited } = savesOf(authority));
    this.#revision = Math.max(0, ...this.saves.revisions.map(([, revision]) => revision));
  }

  get saves(): IncludedSaves {
    const [earlier, own] = [this.#earlier, this.#included];
    return { revisions: own === undefined ? earlier : [...earlier, [this.writer, own]], isAwaited: this.#isAwaited };
  }

  /** Call it before a write, so that `note` can tell a value that is only set again. Throws if there is no room for it. */
  beforeWrite(fields: readonly Field[], limits: Limits): void {
    if (!fields.some(isContent)) return;
    if (!this.#present) {
      this.#present = new Map(fieldsOf(this.#authority).map((field) => [keyOf(field), field]));
      this.#bytes = bytesOf(this.#present.values());
    }
    const after: ContentBytes = [...(this.#bytes as ContentBytes)];
    for (const field of fields) {
      addBytes(after, field);
      addBytes(after, this.#present.get(keyOf(field)), -1);
    }
    checkRoom(limits, this.#authority.copy.key, after, this.#bytes);
  }

  /** The object has been written with no call of `note`. */
  forgetValues(): void {
    this.#present = this.#bytes = undefined;
  }

  /** Returns whether any of the fields is one that is saved, and has changed. */
  note(fields: readonly Field[]): boolean {
    let isSaved = false;
    for (const field of fields) {
      isSaved ||= field.name === PINNED && !isContent(field);
      if (!isContent(field)) continue;
      const [key, present] = [keyOf(field), this.#present];
      const old = present?.get(key);
      if (present && (old ? sameBytes(old.bytes, field.bytes) : field.isRemoved)) continue;
      if (this.#bytes) {
        addBytes(this.#bytes, field);
        addBytes(this.#bytes, old, -1);
      }
      if (field.isRemoved) present?.delete(key);
      else present?.set(key, field);
      this.#fields = (this.#fields ?? new Map()).set(key, field);
      isSaved = true;
    }
    return isSaved;
  }

  /** A transaction was made as the object ended. Its last save must not undo that, nor must a write in place. */
  missed(fields: readonly Field[], pose: Pose | undefined, pinned: boolean | undefined): void {
    for (const field of fields) this.#fields?.delete(keyOf(field));
    this.#missed = { pose, pinned };
  }

  nextRevision(): number {
    return ++this.#revision;
  }

  /** All that has changed since the last. */
  take(waiters: readonly Deferred[], isDeleted = false): Save {
    const [authority, isWhole] = [this.#authority, this.needsWhole || isDeleted];
    let fields: readonly Field[] = this.#fields && !isDeleted ? [...this.#fields.values()] : NONE;
    if (isWhole && !isDeleted) {
      // Writes in place that are found after the object has ended are in `fields` alone.
      const all = [...fieldsOf(authority).filter(isContent), ...fields];
      fields = [...new Map(all.map((field) => [keyOf(field), field])).values()];
    }
    this.#fields = undefined;
    this.isDirty = this.needsWhole = false;
    const pose = this.#missed?.pose ?? poseOf(authority);
    const pinned = this.#missed?.pinned ?? (authority.master as MasterHandle).pinned;
    return { revision: this.nextRevision(), pose, pinned, fields, isWhole, isDeleted, waiters };
  }

  /** The object has all of this writer's revision. Once the store has any of this writer's, earlier writers do not matter. */
  include(revision: number, isAwaited: boolean, isWriterStored: boolean): void {
    this.#earlier = isWriterStored ? NONE : this.saves.revisions.filter(([writer]) => writer !== this.writer);
    this.#included = revision;
    this.#isAwaited = isAwaited;
    this.#list();
  }

  /** The object has been set to what the store has. */
  restoredTo(stored: StoredVersion): void {
    this.#fields = undefined;
    this.#revision = Math.max(this.#revision, stored.revision);
    ({ revisions: this.#earlier, isAwaited: this.#isAwaited } = copyOf(stored));
    this.#included = undefined;
    this.#list();
  }

  /** Brings the object's field up to `saves`. At a limit it stays behind, which is safe: the store's copy then wins. */
  setField(): void {
    if (!this.#isFieldBehind || this.#authority.claim.isOver) return;
    this.#isFieldBehind = false;
    unlessAtLimit(() => this.#authority.setFields([savesField(this.saves)]));
  }

  /** Only other nodes read the field, so it waits until one has a copy. */
  #list(): void {
    const authority = this.#authority;
    this.#isFieldBehind = true;
    if (authority.transfer || loggedCallsOf(authority)?.stream.hasStandby) this.setField();
  }
}
