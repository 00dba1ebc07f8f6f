import type { MasterCopy } from '../../engines/engine.js';
import { TELEPORTS, TYPE, tagAttr } from '../../engines/replication/object-attrs.js';
import { checkKeys, checkName, invalid, merged } from '../../protocol/arguments.js';
import { show } from '../../protocol/errors.js';
import { attrField, type Field, parseAttrs, parseData } from '../../protocol/fields.js';
import { checkLimit } from '../../protocol/limits.js';
import { checkCoordinate, headingSteps } from '../../protocol/units.js';
import { Claim, type LostReason } from '../claim.js';
import { Emitter } from '../emitter.js';
import type { AttrChanges, Attrs } from '../pubsub/state.js';
import type { WorldContext } from './context.js';
import type { AnyObjects, Move, SpawnOptions } from './types.js';

const SPAWN_KEYS = ['id', 'type', 'x', 'y', 'z', 'heading', 'props', 'tags'];
const PLANNED_KEYS = ['boundTo', 'private', 'hidden', 'survive', 'takeover'];
const EVENTS = ['lost'] as const;

/** The one copy of an object that can be written. Its own fields are readable at once, unrounded. */
export class Master<Type extends string = string, Props = AnyObjects[string]> extends Emitter<{
  lost: [reason: LostReason];
}> {
  readonly id: string;
  readonly type: Type;
  readonly #world: WorldContext;
  readonly #claim: Claim;
  readonly #copy: MasterCopy;
  #x = 0.5;
  #y = 0.5;
  #heading = 0.5;
  #z: number | undefined;
  #props: Readonly<Record<string, unknown>>;
  #tags: Attrs;
  #teleports = 0;

  /** @internal */
  constructor(world: WorldContext, options: SpawnOptions) {
    const { client, engine, calls } = world;
    const { limits } = client;
    super(EVENTS, (error) => client.report(error));
    checkKeys(options, 'spawn', SPAWN_KEYS, PLANNED_KEYS);
    const { id, type, x, y, z, heading = 0, props = {}, tags = {} } = options;
    this.#world = world;
    this.type = checkName(type, 'spawn.type', limits) as Type;
    this.#x = checkCoordinate(x, 'spawn.x');
    this.#y = checkCoordinate(y, 'spawn.y');
    this.#z = z === undefined ? z : checkCoordinate(z, 'spawn.z');
    this.#heading = checkCoordinate(heading, 'spawn.heading');
    const fields = [
      attrField(TYPE, type),
      ...this.#tagFields(tags, 'spawn.tags'),
      ...parseData(props, 'spawn.props', limits),
    ];
    this.#props = merged({}, props);
    this.#tags = merged({}, tags);
    this.#claim = new Claim(client, (reason) => {
      calls.forget(this.#copy);
      if (reason) this.#copy.delete();
      return reason !== undefined && this.emit('lost', reason);
    });
    const { units } = world;
    const pose = [units.toQuanta(x), units.toQuanta(y), headingSteps(heading), units.toQuanta(z ?? Number.NaN)];
    const key = id === undefined ? id : checkName(id, 'spawn.id', limits);
    this.#copy = engine.spawn({ key, pose, fields, holder: this.#claim });
    this.id = this.#copy.key;
    calls.serve(this.#copy, type, this);
  }

  /** Resolves once the id is this node's; rejects with `id-taken`. */
  get ready(): Promise<void> {
    return this.#claim.ready;
  }

  get x(): number {
    return this.#x;
  }

  get y(): number {
    return this.#y;
  }

  get z(): number | undefined {
    return this.#z;
  }

  get heading(): number {
    return this.#heading;
  }

  get props(): Readonly<Props> {
    return this.#props as Props;
  }

  get tags(): Attrs {
    return this.#tags;
  }

  /** The id of this node. */
  get owner(): string {
    return this.#world.client.nodeId;
  }

  /** What is not given stays as it is. Any object with these fields will do, such as a vector of a game engine. */
  move(to: Move, options?: { teleport?: boolean }): void {
    this.#claim.checkHeld('move the object');
    if (to?.x === undefined && to?.y === undefined && to?.z === undefined && to?.heading === undefined) {
      throw invalid('move', `expected an object with x, y, z or heading, got ${show(to)} without them`);
    }
    if (options !== undefined) checkKeys(options, 'move', ['teleport']);
    const x = to.x === undefined ? this.#x : checkCoordinate(to.x, 'move.x');
    const y = to.y === undefined ? this.#y : checkCoordinate(to.y, 'move.y');
    const z = to.z === undefined ? this.#z : checkCoordinate(to.z, 'move.z');
    const heading = to.heading === undefined ? this.#heading : checkCoordinate(to.heading, 'move.heading');
    if (to.teleport || options?.teleport) this.#copy.setFields([attrField(TELEPORTS, ++this.#teleports)]);
    this.#x = x;
    this.#y = y;
    this.#z = z;
    this.#heading = heading;
    const { units } = this.#world;
    this.#copy.setPose(units.toQuanta(x), units.toQuanta(y), headingSteps(heading), units.toQuanta(z ?? Number.NaN));
  }

  /** Merges at the top level. `undefined` removes a property; `null` is a value. */
  set(props: Partial<Props>): void {
    this.#claim.checkHeld('set properties');
    this.#copy.setFields(parseData(props, 'props', this.#world.client.limits));
    this.#props = merged(this.#props, props);
  }

  /** Merges; `undefined` removes a tag. */
  setTags(tags: AttrChanges): void {
    this.#claim.checkHeld('set tags');
    const fields = this.#tagFields(tags, 'tags');
    const all = merged(this.#tags, tags);
    checkLimit(this.#world.client.limits, 'maxAttrs', Object.keys(all).length, 'tags: count');
    this.#copy.setFields(fields);
    this.#tags = all;
  }

  /** Its id is free again at once. */
  destroy(): void {
    if (this.#claim.isOver) return;
    this.#copy.delete();
    this.#claim.release('it was destroyed');
  }

  #tagFields(tags: unknown, path: string): Field[] {
    return parseAttrs(tags, path, this.#world.client.limits).map(([name, value]) => {
      if (name === TYPE) throw invalid(`${path}.type`, 'in a filter, "type" is the type of the object; rename the tag');
      return attrField(tagAttr(name), value);
    });
  }
}
