import { Emitter } from '../../base/emitter.js';
import { merged } from '../../base/objects.js';
import type { Scalar } from '../../protocol/codec/scalars.js';
import { checkName } from '../../protocol/codec/text.js';
import { attrField, type Field, parseAttrs, parseData } from '../../protocol/pubsub/fields.js';
import type { Holding, PubSub } from '../../protocol/pubsub/pubsub.js';
import { componentOf, POSE_COMPONENTS } from '../../protocol/pubsub/records.js';
import { Claim, type LostReason } from './claim.js';
import { withChanges } from './own-data.js';
import { checkTopic } from './topic.js';

export type Attrs = Readonly<Record<string, Scalar>>;
export type AttrChanges = Readonly<Record<string, Scalar | undefined>>;

/** A keyed value that lives as long as its publisher. */
export class State<Data extends object = Record<string, unknown>> extends Emitter<{ lost: [reason: LostReason] }> {
  readonly topic: string;
  readonly key: string;
  readonly #pubsub: PubSub;
  readonly #claim: Claim;
  readonly #holding: Holding;
  #attrs: Attrs = {};
  #data: Readonly<Record<string, unknown>> = {};

  /** @internal */
  constructor(pubsub: PubSub, topic: string, key: string, attrs: AttrChanges, data: Data | undefined) {
    super(['lost'], (error) => pubsub.report(error));
    this.#pubsub = pubsub;
    this.topic = checkTopic(topic, pubsub.limits);
    this.key = checkName(key, 'key', pubsub.limits);
    this.#claim = new Claim(pubsub, (reason) => reason !== undefined && this.emit('lost', reason));
    const fields = this.#fieldsOf(attrs, data ?? {});
    this.#remember(attrs, data ?? {});
    this.#holding = pubsub.hold({ topic, key, pose: this.#pose(), fields, holder: this.#claim });
  }

  /** Resolves once the key is this node's; rejects with `id-taken`. */
  get ready(): Promise<void> {
    return this.#claim.ready;
  }

  get attrs(): Attrs {
    return this.#attrs;
  }

  get data(): Readonly<Data> {
    return this.#data as Data;
  }

  /** Both merge at the top level. `undefined` removes; in `data`, `null` is a value. */
  set(attrs: AttrChanges = {}, data: Partial<Data> = {}): void {
    this.#claim.checkHeld('set the state');
    this.#holding.setFields(this.#fieldsOf(attrs, data));
    this.#remember(attrs, data);
    const [x, y, heading, z] = this.#pose();
    this.#holding.setPose(x, y, heading, z);
  }

  delete(): void {
    if (this.#claim.isOver) return;
    this.#holding.delete();
    this.#claim.release('it was deleted');
  }

  /** A number named `x`, `y`, `heading` or `z` travels in the pose, and replaces any field of that name. */
  #fieldsOf(attrs: unknown, data: unknown): Field[] {
    const { limits } = this.#pubsub;
    const attrFields = parseAttrs(attrs, 'attrs', limits).map(([name, value]) =>
      attrField(name, componentOf(name) >= 0 && typeof value === 'number' ? undefined : value),
    );
    return [...attrFields, ...parseData(data, 'data', limits)];
  }

  #remember(attrs: AttrChanges, data: object): void {
    this.#attrs = merged(this.#attrs, attrs);
    this.#data = withChanges(this.#data, data as Record<string, unknown>, this, 'data');
  }

  #pose(): number[] {
    return POSE_COMPONENTS.map((name) => this.#attrs[name]).map((value) =>
      typeof value === 'number' ? value : Number.NaN,
    );
  }
}
