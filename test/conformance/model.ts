// The world as it truly is, by brute force. Nothing here comes from the product.
import { isDeepStrictEqual } from 'node:util';
import type { SightModel } from '../support/sight-model.js';

/** Positions in these tests are multiples of this, so rounding decides nothing. */
export const GRAIN = 0.25;
/** Each write turns the object by this much, so its heading tells which version a replica shows. */
export const TURN = Math.PI / 64;

export interface Snapshot {
  x: number;
  y: number;
  props: Record<string, unknown>;
  tags: Record<string, unknown>;
}

export interface TrueObject {
  id: string;
  type: string;
  owner: string;
  /** Tells it from other objects that have had its id. It is also one of its tags. */
  life: number;
  /** Every version that it has had. */
  history: Snapshot[];
  exists: boolean;
}

export interface Looking {
  follow?: string;
  x?: number;
  y?: number;
  range: number;
  shape?: 'square' | 'circle';
  margin?: number;
  where?: Record<string, unknown>;
  props?: string[];
  maxItems?: number;
}

export const latest = (object: TrueObject) => object.history[object.history.length - 1];

const pick = (props: Record<string, unknown>, names?: string[]) =>
  Object.fromEntries(Object.entries(props).filter(([name]) => names?.includes(name) ?? true));

/** Where the game is played: a square of this half-width round a centre, perhaps with walls whose cells are 1 wide. */
export interface Arena {
  x: number;
  y: number;
  side: number;
  sight?: SightModel;
}

export class Model {
  constructor(readonly arena: Arena = { x: 0, y: 0, side: 30 }) {}

  readonly objects: TrueObject[] = [];
  /** Broken promises, as they happen. */
  readonly faults: string[] = [];
  /** Whether views are given rates and budgets. */
  isThinned = false;
  /** No fault of this run may make an object leave while it exists. */
  isSeamless = false;
  pairsInView = 0;
  /** In range, but behind a wall. */
  pairsHidden = 0;

  find(id: string) {
    return this.objects.find((object) => object.exists && object.id === id);
  }

  /** Those that a view with `maxItems` holds, if no margin or wall leaves that open. */
  nearest(looking: Looking) {
    if (looking.maxItems === undefined || looking.margin || this.arena.sight) return undefined;
    const followed = this.find(looking.follow);
    const centre = followed ? latest(followed) : looking;
    const rank = (object) =>
      object === followed ? -1 : (latest(object).x - centre.x) ** 2 + (latest(object).y - centre.y) ** 2;
    const inView = this.objects.filter((object) => this.verdict(looking, object, false) === 'must');
    return inView.sort((a, b) => rank(a) - rank(b) || (a.id < b.id ? -1 : 1)).slice(0, looking.maxItems);
  }

  /** Whether a view `must`, `may` or must `never` hold an object once all is still. `isHeld` only saves work. */
  verdict(looking: Looking, object: TrueObject, isHeld: boolean): 'must' | 'may' | 'never' {
    const { x, y, tags } = latest(object);
    const facts = { ...tags, type: object.type };
    if (!object.exists || Object.entries(looking.where ?? {}).some(([name, value]) => facts[name] !== value))
      return 'never';
    const followed = looking.follow === undefined ? undefined : this.find(looking.follow);
    // With nothing to follow, a view stays where it last saw it, which the model cannot know.
    if (looking.follow !== undefined && !followed) return 'may';
    const centre = followed ? latest(followed) : looking;
    const [dx, dy] = [Math.abs(x - centre.x), Math.abs(y - centre.y)];
    const isWithin = (r: number) => (looking.shape === 'circle' ? dx * dx + dy * dy <= r * r : dx <= r && dy <= r);
    if (!isWithin(looking.range + (looking.margin ?? 0))) return 'never';
    const { sight } = this.arena;
    const eye = { x: centre.x, y: centre.y };
    if (!sight || sight.canSee(eye, { x, y })) return isWithin(looking.range) ? 'must' : 'may';
    this.pairsHidden++;
    return isHeld && !sight.seesNear(eye, { x, y }, 1) ? 'never' : 'may';
  }
}

/** Listens to one view, and holds it to the first three promises. */
export class Witness {
  /** Until the view has settled after a change of `props`, either choice of them may show. */
  arePropsChanging = false;
  readonly #stays = new Map<string, { life: number; version: number }>();

  constructor(
    readonly name: string,
    readonly view,
    public looking: Looking,
    readonly model: Model,
  ) {
    view.on('enter', (replica) => {
      if (this.#stays.has(replica.id)) this.#fault(replica, 'entered twice');
      this.#stays.set(replica.id, { life: replica.tags.life, version: -1 });
      this.#saw(replica);
    });
    view.on('update', (replica) => this.#saw(replica));
    view.on('leave', (replica, reason) => {
      if (!this.#stays.delete(replica.id)) this.#fault(replica, 'left without having entered');
      const isAdrift = this.looking.follow !== undefined && !model.find(this.looking.follow);
      if (model.isSeamless && reason !== 'out-of-view' && model.objects[replica.tags.life].exists && !isAdrift)
        this.#fault(replica, `left as ${reason} while it exists, looking ${JSON.stringify(this.looking)}`);
    });
  }

  /** What is wrong with the view, if all is still. */
  differences(): string[] {
    const wrong = [];
    const { objects } = this.view;
    if (!isDeepStrictEqual([...objects.keys()].sort(), [...this.#stays.keys()].sort()))
      wrong.push('objects belies the events');
    const { maxItems = Number.POSITIVE_INFINITY } = this.looking;
    const nearest = this.model.nearest(this.looking);
    if (objects.size > maxItems) wrong.push(`it holds ${objects.size}`);
    for (const object of this.model.objects) {
      const held = objects.get(object.id);
      const replica = held?.tags.life === object.life ? held : undefined;
      let verdict = this.model.verdict(this.looking, object, replica !== undefined);
      if (verdict === 'must' && nearest && !nearest.includes(object)) verdict = 'never';
      if (verdict === 'must' && !nearest && objects.size === maxItems) verdict = 'may';
      if (replica) this.model.pairsInView++;
      if (verdict === 'must' && !replica) wrong.push(`${object.id} is missing`);
      else if (verdict === 'never' && replica) wrong.push(`${object.id} is a ghost at ${[replica.x, replica.y]}`);
      else if (replica && !this.#shows(replica, object, object.history.length - 1, true))
        wrong.push(`${object.id} is stale`);
    }
    const { x, y } = this.model.find(this.looking.follow)?.history.at(-1) ?? this.looking;
    return wrong.map((what) => `${this.name} ${JSON.stringify({ ...this.looking, x, y })}: ${what}`);
  }

  #saw(replica) {
    const stay = this.#stays.get(replica.id);
    const object = this.model.objects.find(({ life }) => life === replica.tags.life);
    const version = Math.round(replica.heading / TURN);
    if (stay?.life !== object.life) return this.#fault(replica, 'changed without having entered');
    if (version < stay.version) this.#fault(replica, `went back from version ${stay.version} to ${version}`);
    if (version === stay.version && !this.arePropsChanging) this.#fault(replica, 'fired an update with no change');
    if (!this.#shows(replica, object, version, !this.arePropsChanging))
      this.#fault(replica, `never was as version ${version} shows it`);
    stay.version = version;
  }

  #shows(replica, object: TrueObject, version: number, withProps: boolean) {
    const truth = object.history[version];
    const { x, y, tags, type, owner, props } = replica;
    const expected = { x: truth?.x + 0, y: truth?.y + 0, tags: truth?.tags, type: object.type, owner: object.owner };
    if (Math.round(replica.heading / TURN) !== version || !isDeepStrictEqual({ x, y, tags, type, owner }, expected))
      return false;
    return !withProps || isDeepStrictEqual(props, pick(truth.props, this.looking.props));
  }

  #fault(replica, what: string) {
    this.model.faults.push(`${this.name}: ${replica.id} ${what}`);
  }
}

/** Holds one subscription, or the calls that one node's masters run, to the fourth promise. */
export class Ledger {
  /** By sender, the numbers that it has sent here, and those that have come. */
  readonly sent = new Map<string, number[]>();
  readonly heard = new Map<string, number[]>();

  constructor(
    readonly name: string,
    readonly model: Model,
  ) {}

  expect(from: string, number: number) {
    this.sent.set(from, [...(this.sent.get(from) ?? []), number]);
  }

  hear(from: string, number: number) {
    const heard = this.heard.get(from) ?? [];
    if (heard.at(-1) >= number) this.model.faults.push(`${this.name}: ${number} came after ${heard.at(-1)}`);
    if (!this.sent.get(from)?.includes(number)) this.model.faults.push(`${this.name}: ${number} was not meant for it`);
    this.heard.set(from, [...heard, number]);
  }

  /** `isExcused` says that a sender died with events still unsent. */
  missing(isExcused: (from: string) => boolean): string[] {
    return [...this.sent]
      .filter(([from]) => !isExcused(from))
      .flatMap(([from, numbers]) => numbers.filter((number) => !this.heard.get(from)?.includes(number)))
      .map((number) => `${this.name}: ${number} never came`);
  }
}
