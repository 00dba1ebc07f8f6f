import { EarshotError, show } from '../../base/errors.js';
import { Recent } from '../../base/recent.js';
import type { MasterCopy, ObjectInit } from '../../engines/engine.js';
import type { Scalar } from '../../protocol/codec/scalars.js';
import { pack } from '../../protocol/codec/values.js';
import { unlessAtLimit } from '../../protocol/limits.js';
import { GENERATION, LINEAGE } from '../../protocol/ownership/lineage.js';
import { SUCCEEDED } from '../../protocol/pubsub/claim-options.js';
import { Audience, dataField, type Field, FieldSet } from '../../protocol/pubsub/fields.js';
import type { Holder, Holding } from '../../protocol/pubsub/pubsub.js';
import type { Call } from '../../protocol/world/calls.js';
import { INPUT, TYPE } from '../../protocol/world/object-attrs.js';
import { BOUND } from '../../protocol/world/topics.js';
import type { Turns } from '../ownership/turns.js';
import { Claim } from '../pubsub/claim.js';
import type { Served } from '../rpc/answers.js';
import type { JoinedWorld } from './context.js';
import type { Master } from './master.js';
import type { MasterLostReason } from './types.js';

/** Takes an object's writes. */
export type Pen = Pick<Holding, 'setPose' | 'setFields'>;

/** A change of hands that is under way. It hears first what becomes of the claim. */
export interface Passage {
  granted?(): void;
  /** Returns whether it has dealt with the loss. */
  lost(error: EarshotError): boolean;
  /** The holder has let go by itself. */
  ended?(): void;
}

const MAX_CALLERS = 1024;

const isHidden = ({ audience }: Field): boolean => audience === Audience.Holder;

/** One node's hold on one object, behind its Master: the claim, the copy that brokers have, and the order of its calls. */
export class Tenure implements Holder, Served, Pen {
  readonly copy: MasterCopy;
  readonly claim: Claim;
  readonly type: string;
  readonly line: string;
  readonly term: number;
  readonly boundTo: string | undefined;
  /** By the node's own clock. */
  readonly sinceMs: number;
  /** An object that is arriving has none until its last holder has let go. */
  master: Master | undefined;
  /** Fields that no broker is given. */
  hidden: FieldSet | undefined;
  /** While the object is on offer, its writes gather here. */
  draft: Pen | undefined;
  /** The copy that a standby has. */
  shadow: Pen | undefined;
  passage: Passage | undefined;
  turns: Turns | undefined;
  /** The last call that has begun, by caller. */
  ledger: Recent<string, number> | undefined;
  /** Calls whose handlers have yet to finish. */
  unfinished: Set<Call> | undefined;
  /** It has ended by going on at another node. */
  hasHeir = false;
  readonly #world: JoinedWorld;
  #input = 0;

  constructor(world: JoinedWorld, init: Omit<ObjectInit, 'holder'>) {
    const { client, engine, answers } = world;
    const attr = (wanted: string): Scalar | undefined =>
      init.fields.find(({ name, isData }) => name === wanted && !isData)?.value;
    this.#world = world;
    this.claim = new Claim(client, (reason) => {
      if (reason) this.copy.delete();
      this.#vacate();
      return reason !== undefined && this.master?.tellLost(reason) === true;
    });
    this.#hide(init.fields.filter(isHidden), init.key ?? 'spawn');
    this.copy = engine.spawn({ ...init, fields: init.fields.filter((field) => !isHidden(field)), holder: this });
    this.type = String(attr(TYPE));
    this.line = String(attr(LINEAGE) ?? `${client.nodeId}.${this.copy.serial}`);
    this.term = Number(attr(GENERATION) ?? 0);
    this.boundTo = attr(BOUND) as string | undefined;
    this.sinceMs = client.clock.now();
    answers.serve(this);
  }

  /** Whether the holder's field of that name is set. */
  has(name: string): boolean {
    return this.hidden?.dataFor(Audience.Holder).has(name) === true;
  }

  begin(master: Master): void {
    this.master = master;
    // A second spawn of one id is bound to fail, unless it takes the id over.
    if (!this.#world.masters.has(master.id)) this.#list(master);
  }

  setPose(x: number, y: number, heading: number, z: number): void {
    (this.draft ?? this.copy).setPose(x, y, heading, z);
    if (!this.draft) this.shadow?.setPose(x, y, heading, z);
  }

  /** The fields are all hidden, or none is. Past a limit, it throws and changes nothing. */
  setFields(fields: readonly Field[]): void {
    if (this.draft) {
      this.draft.setFields(fields);
      return;
    }
    if (fields.some(isHidden)) this.#hide(fields, this.copy.key);
    else this.copy.setFields(fields);
    this.shadow?.setFields(fields);
  }

  /** Lets go. An object that `hasHeir` stays in views until the heir's copy takes its place. */
  end(how: string, reason?: MasterLostReason, hasHeir = false): void {
    if (this.claim.isOver) return;
    this.hasHeir = hasHeir;
    // An object on offer may be another's already, and is withdrawn when that is known.
    if (!this.draft) this.copy.delete(hasHeir);
    this.passage?.ended?.();
    this.claim.release(how);
    if (reason) this.master?.tellLost(reason);
  }

  granted(): void {
    this.claim.granted();
    if (this.master && !this.claim.isOver && this.#world.masters.get(this.copy.key) !== this.master)
      this.#list(this.master);
    this.passage?.granted?.();
  }

  lost(error: EarshotError): void {
    if (this.passage?.lost(error) || this.claim.isOver) return;
    this.hasHeir = error.code === SUCCEEDED;
    this.claim.lost(
      this.hasHeir ? new EarshotError('superseded', `${show(this.copy.key)} has gone on at another host`) : error,
    );
  }

  noteCall(caller: string, seq: number): void {
    this.ledger ??= new Recent(MAX_CALLERS);
    this.ledger.set(caller, seq);
  }

  paused(call: Call): void {
    this.unfinished = (this.unfinished ?? new Set()).add(call);
  }

  ended(call: Call): void {
    if (call.caller.nodeId === this.boundTo && call.seq > this.#input && !this.claim.isOver) {
      this.#input = call.seq;
      unlessAtLimit(() => this.setFields([dataField(INPUT, pack(call.seq), Audience.Bound)]));
    }
    if (this.unfinished?.delete(call)) this.turns?.onFinished?.();
  }

  #hide(fields: readonly Field[], id: string): void {
    if (fields.length === 0) return;
    this.hidden ??= new FieldSet();
    this.hidden.merge(fields, show(id), this.#world.client.limits);
  }

  #list(master: Master): void {
    const { masters, hosting } = this.#world;
    masters.set(master.id, master);
    hosting?.held(this);
  }

  #vacate(): void {
    const { masters, answers, hosting } = this.#world;
    answers.forget(this);
    if (this.master && masters.get(this.copy.key) === this.master) masters.delete(this.copy.key);
    hosting?.ended(this);
  }
}
