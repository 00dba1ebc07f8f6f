// What a transaction's function is given in place of a master. It is a `Master` too, whose writes go nowhere yet.
import { EarshotError, show } from '../../../base/errors.js';
import { Audience, type Field } from '../../../protocol/pubsub/fields.js';
import { PINNED, STORED, TELEPORTS } from '../../../protocol/world/object-attrs.js';
import type { CallAddress } from '../../rpc/address.js';
import type { Authority } from '../../world/authority.js';
import { Master, type MasterContext } from '../../world/master.js';
import type { Pose } from '../../world/types.js';
import { isContent } from '../stored/content.js';
import { bytesOf, checkRoom } from '../stored/room.js';
import { Draft } from '../transfer/draft.js';
import { valuesOf } from '../transfer/snapshots.js';
import { findWritesInPlace } from '../writes-in-place.js';

export interface DraftStart {
  readonly id: string;
  readonly type: string;
  readonly pose: Pose;
  readonly fields: readonly Field[];
  /** Absent for an object that the transaction spawns. */
  readonly authority?: Authority;
}

/** It stands in for the draft master's `Authority`, as far as a master uses that. */
export class ObjectDraft {
  readonly start: DraftStart;
  readonly master: Master;
  readonly type: string;
  readonly copy: { readonly key: string };
  readonly claim = { ready: Promise.resolve(), checkHeld: (action: string): void => this.#checkOpen(action) };
  isMoved = false;
  isDestroyed = false;
  readonly #context: MasterContext;
  readonly #fields: Draft;
  #isFinished = false;

  /** Throws at a limit. */
  constructor(context: MasterContext, start: DraftStart) {
    const refuse = async (): Promise<never> => {
      throw new EarshotError('invalid-argument', 'a draft can be neither saved nor transferred');
    };
    this.start = start;
    this.type = start.type;
    this.copy = { key: start.id };
    this.#context = context;
    this.#fields = new Draft(start.id, start.fields, context.client);
    const own = { ...context, ownership: { current: undefined, run: refuse } };
    this.master = new Master(own as never, this as never, valuesOf(start.pose, start.fields));
  }

  get boundTo(): string | undefined {
    return this.start.authority?.boundTo;
  }

  get address(): CallAddress {
    if (this.start.authority) return this.start.authority.address;
    throw new EarshotError('not-found', `${show(this.start.id)} cannot be called until its transaction is over`);
  }

  get pose(): Pose {
    const { x, y, z, heading } = this.master;
    return { x, y, z, heading };
  }

  get all(): Field[] {
    return this.#fields.all;
  }

  get changed(): Field[] {
    return this.#fields.changed;
  }

  get changedContent(): Field[] {
    return this.changed.filter(isContent);
  }

  get isTeleported(): boolean {
    return this.changed.some(({ name, isData }) => name === TELEPORTS && !isData);
  }

  get isPinnedSet(): boolean {
    return this.changed.some(({ name, audience }) => name === PINNED && audience === Audience.Holder);
  }

  has(name: string): boolean {
    return this.start.fields.some((field) => field.audience === Audience.Holder && field.name === name);
  }

  setPose(): void {
    this.isMoved = true;
  }

  setFields(fields: readonly Field[]): void {
    this.#fields.setFields(fields);
  }

  end(): void {
    if (!this.isDestroyed) this.#checkOpen('destroy the object');
    this.isDestroyed = true;
  }

  /** Takes what was written in place too, and throws if that cannot be set. */
  collect(): void {
    const rethrow = (_path: string, cause: unknown): never => {
      throw cause;
    };
    const { limits } = this.#context.client;
    if (this.isDestroyed) return;
    findWritesInPlace(this.master, this.all, limits, (field) => this.setFields([field]), rethrow);
    if (this.has(STORED)) checkRoom(limits, this.start.id, bytesOf(this.all), bytesOf(this.start.fields));
  }

  finish(): void {
    this.#isFinished = true;
  }

  #checkOpen(action: string): void {
    if (!this.isDestroyed && !this.#isFinished) return;
    const why = this.isDestroyed ? 'it was destroyed' : "it is a draft, and its transaction's function has returned";
    throw new EarshotError('closed', `cannot ${action}: ${why}`);
  }
}
