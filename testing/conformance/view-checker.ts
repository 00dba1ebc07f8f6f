// Listens to one view, and holds it to the first three promises, and its broadcasts to the fourth.
import { isDeepStrictEqual } from 'node:util';
import type { Broadcast, LeaveReason, Replica, View } from '../../client-sdk/index.js';
import { brief, type Journal, type PromiseNumber, type Violation } from './journal.js';
import {
  currentVersion,
  type Duty,
  latest,
  type TrueObject,
  type TrueWorld,
  type ViewSettings,
  versionOf,
} from './model.js';

/** What a view has shown of an object since it entered. */
interface Stay {
  readonly object: TrueObject | undefined;
  version: number;
  owner: string;
  lastInput: number;
}

const pick = (props: Record<string, unknown>, names?: string[]): Record<string, unknown> =>
  Object.fromEntries(Object.entries(props).filter(([name]) => names?.includes(name) ?? true));

const placeOf = ({ x, y }: { x: number; y: number }): string => `(${x}, ${y})`;

export class ViewChecker {
  readonly name: string;
  readonly view: View;
  settings: ViewSettings;
  /** Until the view has settled after a change of `props`, either choice of them may show. */
  arePropsChanging = false;
  /** How often a replica was compared with the model at rest. */
  pairsInView = 0;
  /** By sender, the numbers of the broadcasts that have come. */
  readonly heard = new Map<string, number[]>();
  readonly #world: TrueWorld;
  readonly #journal: Journal;
  readonly #stays = new Map<string, Stay>();

  /** If it `isSeamless`, no fault of the trial may make an object leave as gone while it exists. */
  constructor(
    name: string,
    view: View,
    settings: ViewSettings,
    world: TrueWorld,
    journal: Journal,
    isSeamless: boolean,
  ) {
    this.name = name;
    this.view = view;
    this.settings = settings;
    this.#world = world;
    this.#journal = journal;
    view.on('enter', (replica) => this.#entered(replica));
    view.on('update', (replica) => this.#saw(replica));
    view.on('leave', (replica, reason) => this.#left(replica, reason, isSeamless));
    view.on('broadcast', (broadcast) => this.#hear(broadcast));
  }

  /** What is wrong with the view, if all is still. */
  differences(): Violation[] {
    const wrong: Violation[] = [];
    const { objects } = this.view;
    if (!isDeepStrictEqual([...objects.keys()].sort(), [...this.#stays.keys()].sort())) {
      wrong.push(this.#violation(1, undefined, 'its objects are not those that have entered and not left'));
    }
    const { maxItems = Number.POSITIVE_INFINITY } = this.settings;
    const nearest = this.#world.nearest(this.settings);
    if (objects.size > maxItems) wrong.push(this.#violation(2, undefined, `it holds ${objects.size} objects`));
    for (const object of this.#world.objects) {
      const held = objects.get(object.id);
      const replica = held && this.#world.originalOf(held) === object ? held : undefined;
      let duty = this.#world.dutyToHold(this.settings, object, replica !== undefined);
      if (duty === 'must' && nearest && !nearest.includes(object)) duty = 'never';
      if (duty === 'must' && !nearest && objects.size === maxItems) duty = 'may';
      if (replica) this.pairsInView++;
      const what = this.#faultAtRest(object, replica, duty);
      if (what) wrong.push(this.#violation(2, object.id, `${object.id} ${what}`));
    }
    return wrong;
  }

  /** The view's name and options, with where its centre truly is. */
  describe(): string {
    return `${this.name} ${JSON.stringify({ ...this.settings, ...this.#world.centreOf(this.settings) })}`;
  }

  #faultAtRest(object: TrueObject, replica: Replica | undefined, duty: Duty): string | undefined {
    if (!replica) return duty === 'must' ? `is missing; it is at ${placeOf(latest(object))}` : undefined;
    if (duty === 'never') {
      const truth = object.exists ? `at ${placeOf(latest(object))}, where the options or a wall rule it out` : 'gone';
      return `is a ghost at ${placeOf(replica)}; it is ${truth}`;
    }
    const version = currentVersion(object);
    if (versionOf(replica) !== version) return `is stale: it shows version ${versionOf(replica)}, not ${version}`;
    if (replica.owner !== object.owner) return `is stale: its owner is ${replica.owner}, not ${object.owner}`;
    const mismatch = this.#mismatch(replica, object, true);
    return mismatch && `is stale: ${mismatch}`;
  }

  #entered(replica: Replica): void {
    if (this.#stays.has(replica.id)) this.#report(1, replica, 'entered twice');
    this.#journal.note(`${replica.id} entered ${this.name}`, { objectId: replica.id, view: this.name });
    this.#stays.set(replica.id, {
      object: this.#world.originalOf(replica),
      version: -1,
      owner: replica.owner,
      lastInput: 0,
    });
    this.#saw(replica);
  }

  #saw(replica: Replica): void {
    const [stay, object, version] = [this.#stays.get(replica.id), this.#world.originalOf(replica), versionOf(replica)];
    if (!object) this.#report(2, replica, `has the tags ${JSON.stringify(replica.tags)}, which no object has had`);
    else if (stay?.object !== object) this.#report(1, replica, 'changed without having entered');
    else {
      const { owner, lastInput } = replica;
      if (stay.version >= 0 && this.#world.goesBack(object, stay, { version, owner })) {
        this.#report(3, replica, `went back from version ${stay.version} to ${version}`);
      }
      if (version === stay.version && owner === stay.owner && lastInput === stay.lastInput && !this.arePropsChanging) {
        this.#report(1, replica, 'fired an update with no change');
      }
      const mismatch = this.#mismatch(replica, object, !this.arePropsChanging);
      if (mismatch) this.#report(2, replica, `shows version ${version} wrongly: ${mismatch}`);
      Object.assign(stay, { version, owner, lastInput });
    }
  }

  #left(replica: Replica, reason: LeaveReason, isSeamless: boolean): void {
    if (!this.#stays.delete(replica.id)) this.#report(1, replica, 'left without having entered');
    const hasCentre = this.#world.centreOf(this.settings) !== undefined;
    if (isSeamless && hasCentre && reason !== 'out-of-view' && this.#world.originalOf(replica)?.exists) {
      this.#report(1, replica, `left as ${reason} while it exists`);
    }
    this.#journal.note(`${replica.id} left ${this.name} as ${reason}`, { objectId: replica.id, view: this.name });
  }

  #hear({ from, data }: Broadcast): void {
    const [heard, number] = [this.heard.get(from.nodeId) ?? [], data as number];
    const last = heard.at(-1) ?? 0;
    if (number <= last) {
      const what = `broadcast ${number} came ${heard.includes(number) ? 'twice' : `after ${last}`}`;
      this.#journal.report(this.#violation(4, undefined, what));
    }
    this.heard.set(from.nodeId, [...heard, number]);
  }

  /** How a replica differs from the version that its heading names, if it does. */
  #mismatch(replica: Replica, object: TrueObject, withProps: boolean): string | undefined {
    const truth = object.versions[versionOf(replica)];
    if (!truth) return 'there has been no such version';
    if (!object.possibleOwners.has(replica.owner)) return `${replica.owner} has never owned it`;
    const props = withProps ? pick(truth.props, this.settings.props) : replica.props;
    // Adding 0 turns -0 into the 0 that a replica shows.
    const expected = { x: truth.x + 0, y: truth.y + 0, tags: truth.tags, type: object.type, props };
    const name = (Object.keys(expected) as (keyof typeof expected)[]).find(
      (each) => !isDeepStrictEqual(replica[each], expected[each]),
    );
    return name && `${name} ${brief(replica[name])} should be ${brief(expected[name])}`;
  }

  #violation(promise: PromiseNumber, objectId: string | undefined, what: string): Violation {
    return { promise, objectId, view: this.name, what: `${this.describe()}: ${what}` };
  }

  #report(promise: PromiseNumber, { id }: Replica, what: string): void {
    this.#journal.report(this.#violation(promise, id, `${id} ${what}`));
  }
}
