// A game's own `interest` rule: its public types, and how states become the objects that it reads.
import type { AttrSource, Scalar } from '../../protocol/codec/scalars.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { Audience, dataOf } from '../../protocol/pubsub/fields.js';
import { TYPE, usersIn } from '../../protocol/world/object-attrs.js';
import { HEADING_STEP, type Units } from '../../protocol/world/units.js';
import type { RowFields } from '../state/row-fields.js';

/** An object, as a game's interest rule sees it. */
export interface InterestObject {
  readonly id: string;
  readonly type: string;
  readonly x: number;
  readonly y: number;
  readonly z: number | undefined;
  readonly heading: number;
  readonly tags: Readonly<Record<string, Scalar>>;
  // biome-ignore lint/suspicious/noExplicitAny: a rule reads its own game's props, with no cast at each
  readonly props: Readonly<Record<string, any>>;
  /** The id of the node that holds its master. */
  readonly owner: string;
}

/** A view: its node, its centre and range, and the rest of the object that it follows, if there is one. */
export interface InterestViewer
  extends Peer,
    Pick<InterestObject, 'x' | 'y' | 'tags' | 'props'>,
    Partial<Omit<InterestObject, 'x' | 'y' | 'tags' | 'props'>> {
  readonly range: number;
}

/** Decides whether an object that is in range and in sight is shown. */
export type InterestRule = (viewer: InterestViewer, object: InterestObject) => boolean;

/** An object's state, as a broker holds it. */
export interface HeldObject extends AttrSource {
  readonly key: string;
  readonly from: Peer;
  readonly fields: RowFields;
}

type Details = Pick<InterestObject, 'tags' | 'props'>;

const NO_DETAILS: Details = Object.freeze({ tags: Object.freeze({}), props: Object.freeze({}) });

/** Turns states into what a rule reads. Tags and properties are decoded once per change, not once per question. */
export class InterestObjects {
  readonly #units: Units;
  readonly #propsAudience: Audience;
  readonly #details = new WeakMap<RowFields, { revision: number; details: Details }>();

  /** If a state does not contain the properties, its owner adds a copy of them that only brokers are sent. */
  constructor(units: Units, holdsProps: boolean) {
    this.#units = units;
    this.#propsAudience = holdsProps ? Audience.Everyone : Audience.Brokers;
  }

  objectOf(state: HeldObject): InterestObject {
    const position = (name: string): number => this.#units.fromQuanta(Number(state.get(name)));
    return {
      id: state.key,
      type: String(state.get(TYPE)),
      x: position('x'),
      y: position('y'),
      z: state.get('z') === undefined ? undefined : position('z'),
      heading: Number(state.get('heading')) * HEADING_STEP,
      owner: state.from.nodeId,
      ...this.#detailsOf(state.fields),
    };
  }

  viewerOf(node: Peer, eye: { x: number; y: number; range: number }, followed: HeldObject | undefined): InterestViewer {
    const [x, y, range] = [eye.x, eye.y, eye.range].map((quanta) => this.#units.fromQuanta(quanta));
    return { ...(followed ? this.objectOf(followed) : NO_DETAILS), ...node, x, y, range };
  }

  #detailsOf(fields: RowFields): Details {
    const known = this.#details.get(fields);
    if (known?.revision === fields.revision) return known.details;
    const all = fields.all();
    const attrs = Object.fromEntries(
      all.filter(({ isData }) => !isData).map(({ name, value }) => [name, value as Scalar]),
    );
    const props = Object.fromEntries(
      all.filter(({ audience }) => audience === this.#propsAudience).map((field) => [field.name, dataOf(field)]),
    );
    const details = { tags: Object.freeze(Object.fromEntries(usersIn(attrs))), props: Object.freeze(props) };
    this.#details.set(fields, { revision: fields.revision, details });
    return details;
  }
}
