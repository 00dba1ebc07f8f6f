// The world as it truly is, and what each view should make of it, by brute force. No code here comes from the product.
import type { ModelPoint, SightModel } from './sight-model.js';

/** Positions in a trial are multiples of this, so rounding decides nothing. */
export const GRAIN = 0.25;
/** Each write turns the object by this many radians, so a replica's heading tells which version it shows. */
const TURN = Math.PI / 64;
/** A view may keep an object that has slipped behind a wall while a visible point is this near to it. */
const WALL_TOLERANCE = 1;

export const headingOf = (version: number): number => version * TURN;
export const versionOf = ({ heading }: { readonly heading: number }): number => Math.round(heading / TURN);

export interface ObjectVersion extends ModelPoint {
  props: Record<string, unknown>;
  /** `born` is the object's index in `TrueWorld.objects`, which tells it from others that have had its id. */
  tags: { born: number; team: string };
}

export interface TrueObject {
  readonly id: string;
  readonly type: string;
  /** The node that has its master, or had it last. */
  owner: string;
  /** Every node that has owned it or been offered it, any of which a replica may name until all is still. */
  readonly possibleOwners: Set<string>;
  readonly versions: ObjectVersion[];
  /** The version that its master has, where an adoption may have undone later ones. By default, the last. */
  readonly current?: number;
  exists: boolean;
}

/** What a view shows of an object at one moment. */
export interface Sighting {
  readonly version: number;
  readonly owner: string;
}

/** The options of a view that decide what it holds. */
export interface ViewSettings {
  readonly follow?: string;
  readonly x?: number;
  readonly y?: number;
  readonly range: number;
  readonly shape?: 'square' | 'circle';
  readonly margin?: number;
  readonly where?: Readonly<Record<string, string>>;
  readonly props?: string[];
  readonly maxItems?: number;
}

/** Where the game is played: a square of half-width `side` round a centre, perhaps with walls whose cells are 1 wide. */
export interface Arena extends ModelPoint {
  readonly side: number;
  readonly sight?: SightModel;
}

/** Whether a view has to hold an object or hear a broadcast, is free to, or must not. */
export type Duty = 'must' | 'may' | 'never';

export const currentVersion = ({ current, versions }: TrueObject): number => current ?? versions.length - 1;
export const latest = (object: TrueObject): ObjectVersion => object.versions[currentVersion(object)];

export function isWithin(a: ModelPoint, b: ModelPoint, range: number, shape?: ViewSettings['shape']): boolean {
  const [dx, dy] = [Math.abs(a.x - b.x), Math.abs(a.y - b.y)];
  return shape === 'circle' ? dx * dx + dy * dy <= range * range : dx <= range && dy <= range;
}

export class TrueWorld {
  readonly arena: Arena;
  /** All that were ever spawned, in order. */
  readonly objects: TrueObject[] = [];
  /** How often an object was judged that was in range, but behind a wall. */
  pairsHidden = 0;

  constructor(arena: Arena = { x: 0, y: 0, side: 30 }) {
    this.arena = arena;
  }

  find(id: string | undefined): TrueObject | undefined {
    return this.objects.find((object) => object.exists && object.id === id);
  }

  /** The object that a master or a replica is a copy of, unless its tags have been mangled. */
  originalOf({ tags }: { readonly tags: Readonly<Record<string, unknown>> }): TrueObject | undefined {
    return this.objects[tags.born as number];
  }

  /** Whether a view that shows `next` after `last`, within one stay, breaks the third promise. */
  goesBack(_object: TrueObject, last: Sighting, next: Sighting): boolean {
    return next.version < last.version;
  }

  /** With nothing to follow, a view stays where it last saw its object, which the model cannot know. */
  centreOf({ follow, x = 0, y = 0 }: ViewSettings): ModelPoint | undefined {
    if (follow === undefined) return { x, y };
    const followed = this.find(follow);
    return followed && { x: latest(followed).x, y: latest(followed).y };
  }

  /** Those that a view with `maxItems` holds, if no margin or wall leaves that open. */
  nearest(settings: ViewSettings): TrueObject[] | undefined {
    if (settings.maxItems === undefined || settings.margin || this.arena.sight) return undefined;
    const [followed, centre] = [this.find(settings.follow), this.centreOf(settings)];
    if (!centre) return [];
    const rank = (object: TrueObject): number =>
      object === followed ? -1 : (latest(object).x - centre.x) ** 2 + (latest(object).y - centre.y) ** 2;
    const inView = this.objects.filter((object) => this.dutyToHold(settings, object, false) === 'must');
    return inView.sort((a, b) => rank(a) - rank(b) || (a.id < b.id ? -1 : 1)).slice(0, settings.maxItems);
  }

  /** Once all is still, and `maxItems` aside. `isHeld` only saves work: what is not held cannot be a ghost. */
  dutyToHold(settings: ViewSettings, object: TrueObject, isHeld: boolean): Duty {
    const { range, margin = 0, shape, where = {} } = settings;
    const { x, y, tags } = latest(object);
    const facts: Record<string, unknown> = { ...tags, type: object.type };
    if (!object.exists || Object.entries(where).some(([name, value]) => facts[name] !== value)) return 'never';
    const [centre, spot, { sight }] = [this.centreOf(settings), { x, y }, this.arena];
    if (!centre) return 'may';
    if (!isWithin(centre, spot, range + margin, shape)) return 'never';
    if (!sight || sight.canSee(centre, spot)) return isWithin(centre, spot, range, shape) ? 'must' : 'may';
    this.pairsHidden++;
    return isHeld && !sight.seesNear(centre, spot, WALL_TOLERANCE) ? 'never' : 'may';
  }

  /** Of a broadcast that is sent while all is still. */
  dutyToHear(settings: ViewSettings, at: ModelPoint, range: number | undefined, needsSight: boolean): Duty {
    const [centre, { sight }] = [this.centreOf(settings), this.arena];
    if (!centre) return 'may';
    const isReached =
      range === undefined ? isWithin(centre, at, settings.range, settings.shape) : isWithin(centre, at, range);
    if (!isReached) return 'never';
    if (!needsSight || !sight || sight.canSee(centre, at)) return 'must';
    return sight.seesNear(centre, at, WALL_TOLERANCE) ? 'may' : 'never';
  }
}
