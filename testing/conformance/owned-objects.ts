// One node's masters. Whatever is done to one is done to the model too.
import type { Master, World } from '../../client-sdk/index.js';
import { randomSpot, randomStep } from './choices.js';
import type { Dice } from './dice.js';
import type { Journal } from './journal.js';
import { headingOf, latest, type ObjectVersion, type TrueObject, type TrueWorld } from './model.js';

export const OBJECT_TYPES = ['player', 'item'];
const TEAMS = ['red', 'blue'];

/** There are few enough of these for nodes to compete for them, and for ids to be used again. */
export function sharedId(dice: Dice): string {
  return `o${dice.below(24)}`;
}

export class OwnedObjects {
  /** How many have arrived from other hosts. */
  gained = 0;
  readonly #masters = new Map<TrueObject, Master>();
  /** Offered to another host, which may have it already, so the model could not say what destroying it does. */
  readonly #leaving = new Set<TrueObject>();
  readonly #owner: { readonly name: string; readonly nodeId: string };
  readonly #world: World;
  readonly #model: TrueWorld;
  readonly #journal: Journal;
  readonly #dice: Dice;

  constructor(owner: { name: string; nodeId: string }, world: World, model: TrueWorld, journal: Journal, dice: Dice) {
    this.#owner = owner;
    this.#world = world;
    this.#model = model;
    this.#journal = journal;
    this.#dice = dice;
    world.on('gain', (master) => {
      const object = model.originalOf(master);
      if (!object) throw new Error(`${master.id} arrived with the tags ${JSON.stringify(master.tags)}`);
      object.owner = owner.nodeId;
      this.gained++;
      this.#note(object, 'gained');
      this.#keep(object, master);
    });
  }

  get all(): TrueObject[] {
    return [...this.#masters.keys()];
  }

  /** Unless it `mayCompete`, it takes no id that is in use. */
  spawn(mayCompete: boolean): void {
    const [dice, { objects, arena }, { nodeId }] = [this.#dice, this.#model, this.#owner];
    const type = dice.of(OBJECT_TYPES);
    const first = {
      ...randomSpot(dice, arena),
      props: { hp: 100 },
      tags: { born: objects.length, team: dice.of(TEAMS) },
    };
    const id = dice.chance(0.7) ? sharedId(dice) : undefined;
    const master = this.#world.spawn({ id: mayCompete || !this.#model.find(id) ? id : undefined, type, ...first });
    const object = {
      id: master.id,
      type,
      owner: nodeId,
      possibleOwners: new Set([nodeId]),
      versions: [first],
      exists: true,
    };
    objects.push(object);
    this.#note(object, 'spawned', ` at (${first.x}, ${first.y})`);
    this.#keep(object, master);
  }

  /** Moves it, and sometimes changes its props or tags. */
  write(object: TrueObject): void {
    const [dice, { arena }, master] = [this.#dice, this.#model, this.#masters.get(object) as Master];
    const next = structuredClone(latest(object));
    const teleport = dice.chance(0.04);
    Object.assign(next, teleport ? randomSpot(dice, arena) : randomStep(dice, arena, next));
    if (dice.chance(0.15)) {
      const bag = dice.of([undefined, null, 'x'.repeat(400 + dice.below(9)), { keys: [dice.below(9)] }]);
      const changes = dice.of([{ hp: dice.below(100) }, { bag }, { hp: dice.below(100), bag }]);
      master.set(changes);
      next.props = JSON.parse(JSON.stringify({ ...next.props, ...changes }));
    }
    if (dice.chance(0.05)) {
      next.tags.team = dice.of(TEAMS);
      master.setTags({ team: next.tags.team });
    }
    this.#addVersion(object, master, next, teleport);
  }

  /** Gives it props that it has never had, too large to travel with a pose. Returns the number of that version. */
  refill(master: Master): number {
    const object = this.#model.originalOf(master) as TrueObject;
    const version = object.versions.length;
    // Filled with the same letter as before, it would travel as a patch.
    const letter = String(master.props.bag).startsWith('y') ? 'z' : 'y';
    const props = { hp: 100 + version, bag: letter.repeat(500 + version) };
    master.set(props);
    this.#addVersion(object, master, { ...latest(object), props }, false);
    return version;
  }

  destroy(object: TrueObject): void {
    if (this.#leaving.has(object)) return;
    this.#masters.get(object)?.destroy();
    this.#masters.delete(object);
    object.exists = false;
    this.#note(object, 'destroyed');
  }

  /** A transfer that is refused leaves the object here, which is no fault. */
  transfer(object: TrueObject, to: { readonly name: string; readonly nodeId: string }): void {
    if (this.#leaving.has(object)) return;
    const end = (): boolean => this.#leaving.delete(object);
    this.#leaving.add(object);
    object.possibleOwners.add(to.nodeId);
    this.#note(object, 'offered', ` to ${to.name}`);
    this.#masters.get(object)?.transfer(to.nodeId).then(end, end);
  }

  /** Their node has crashed. */
  abandon(): void {
    for (const object of this.#masters.keys()) object.exists = false;
    this.#masters.clear();
  }

  #keep(object: TrueObject, master: Master): void {
    this.#masters.set(object, master);
    master.on('lost', (reason) => {
      if (reason !== 'transferred') object.exists = false;
      this.#masters.delete(object);
      this.#note(object, 'lost', ` as ${reason}`);
    });
  }

  #addVersion(object: TrueObject, master: Master, next: ObjectVersion, teleport: boolean): void {
    const [{ x, y }, version] = [next, object.versions.length];
    master.move({ x, y, heading: headingOf(version) }, { teleport });
    object.versions.push(next);
    this.#note(object, 'wrote', `: version ${version}, at (${x}, ${y})`, true);
  }

  #note({ id }: TrueObject, verb: string, rest = '', isRoutine = false): void {
    this.#journal.note(`${this.#owner.name} ${verb} ${id}${rest}`, { objectId: id }, isRoutine);
  }
}
