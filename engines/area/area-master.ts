import type { Need, Patch } from '../../protocol/cover.js';
import { show } from '../../protocol/errors.js';
import { attrField, dataField, type Field, FieldSet } from '../../protocol/fields.js';
import { withEngineRoom } from '../../protocol/limits.js';
import type { Holding, PubSub, StateInit } from '../../protocol/pubsub.js';
import { LANES } from '../../protocol/records.js';
import type { Scalar } from '../../protocol/scalars.js';
import type { MasterCopy } from '../engine.js';
import { BASE, BODY, ID, packReply, SELECTION, type Selection, selectionKey } from './messages.js';

/** Recent changes of properties ride with the pose while they fit in this. Past it, replicas ask for the body again. */
const MAX_PATCH_BYTES = 256;

const sizeOf = (fields: readonly Field[]): number => fields.reduce((sum, { bytes }) => sum + bytes.length, 0);

export interface MasterHost {
  moved(master: AreaMaster): void;
  deleted(master: AreaMaster): void;
}

/** An object under `area`: its pose, type and tags are a state on the notify topic, and its body stays here. */
export class AreaMaster implements MasterCopy, Need {
  readonly key: string;
  readonly serial: number;
  bodyVersion = 1;
  /** Where it must hear requests: at its position. */
  x0: number;
  y0: number;
  x1: number;
  y1: number;
  padX = 0;
  padY = 0;
  patch: Patch<this> | undefined = undefined;
  readonly #pubsub: PubSub;
  readonly #host: MasterHost;
  readonly #state: Holding;
  readonly #fields = new FieldSet();
  #pose: readonly number[];
  /** The latest value of every property that changed after version `#base`. */
  #recent: readonly Field[] = [];
  #base = 1;

  constructor(pubsub: PubSub, host: MasterHost, init: StateInit) {
    this.#pubsub = pubsub;
    this.#host = host;
    this.#pose = Array.from(init.pose);
    this.#fields.merge(init.fields, show(init.key ?? 'spawn'), pubsub.limits);
    this.#state = pubsub.hold({
      ...init,
      limits: withEngineRoom(pubsub.limits),
      fields: [...this.#fields.attrs.values(), attrField(BODY, 1), attrField(BASE, 1)],
    });
    this.key = this.#state.key;
    this.serial = this.#state.serial;
    this.x0 = this.x1 = init.pose[0];
    this.y0 = this.y1 = init.pose[1];
  }

  setPose(x: number, y: number, heading: number, z: number): void {
    this.#state.setPose(x, y, heading, z);
    this.#pose = [x, y, heading, z];
    this.x0 = this.x1 = x;
    this.y0 = this.y1 = y;
    this.#host.moved(this);
  }

  setFields(fields: readonly Field[]): void {
    const changed = this.#fields.merge(fields, show(this.key), this.#pubsub.limits);
    const props = changed.filter(({ isData }) => isData);
    this.#state.setFields(changed.filter(({ isData }) => !isData));
    if (props.length > 0) this.#publishChange(props);
  }

  delete(): void {
    this.#state.delete();
    this.#host.deleted(this);
  }

  /** The attributes and data of a reply. */
  replica(selection: Selection): { attrs: Map<string, Scalar>; data: Uint8Array } {
    const attrs = new Map<string, Scalar>();
    attrs.set(ID, this.key).set(SELECTION, selectionKey(selection)).set(BODY, this.bodyVersion);
    for (const [lane, value] of this.#pose.entries()) if (!Number.isNaN(value)) attrs.set(LANES[lane], value);
    for (const { name, value } of this.#fields.attrs.values()) attrs.set(name, value as Scalar);
    const props = [...this.#fields.data.values()].filter(({ name }) => selection?.includes(name) ?? true);
    return { attrs, data: packReply(this.serial, props) };
  }

  #publishChange(changed: readonly Field[]): void {
    const before = this.#recent;
    const isIn = (fields: readonly Field[], { name }: Field): boolean => fields.some((field) => field.name === name);
    const canRide = sizeOf(changed) <= MAX_PATCH_BYTES && !changed.some(({ isRemoved }) => isRemoved);
    this.bodyVersion++;
    this.#recent = canRide ? [...before.filter((field) => !isIn(changed, field)), ...changed] : [];
    if (!canRide) this.#base = this.bodyVersion;
    else if (sizeOf(this.#recent) > MAX_PATCH_BYTES) [this.#recent, this.#base] = [changed, this.bodyVersion - 1];
    const withdrawn = before.filter((field) => !isIn(this.#recent, field)).map(({ name }) => dataField(name));
    this.#state.setFields([
      attrField(BODY, this.bodyVersion),
      attrField(BASE, this.#base),
      ...withdrawn,
      ...this.#recent,
    ]);
  }
}
