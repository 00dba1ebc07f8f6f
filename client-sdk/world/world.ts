import type { Engine, Site } from '../../engines/engine.js';
import { ENGINES } from '../../engines/registry.js';
import { broadcastEvent } from '../../engines/replication/broadcasts.js';
import { Calls, type Handler } from '../../engines/replication/calls.js';
import { openSite } from '../../engines/site.js';
import { checkFunction, checkKeys, checkName, checkNumber, invalid } from '../../protocol/arguments.js';
import { EarshotError, show } from '../../protocol/errors.js';
import type { Peer } from '../../protocol/events.js';
import type { EngineName } from '../../protocol/frames.js';
import { checkCoordinate } from '../../protocol/units.js';
import { packChecked } from '../../protocol/values.js';
import type { Client } from '../core/client.js';
import type { WorldContext } from './context.js';
import { type WorldMap, worldMapOf } from './map.js';
import { Master } from './master.js';
import { PoseLog } from './pose-log.js';
import type { AnyObjects, BroadcastOptions, SpawnOptions, TypeOf, ViewOptions } from './types.js';
import { View } from './view.js';

/** A space of objects that nodes share. It is the same under every engine. */
export class World<Objects = AnyObjects> {
  readonly name: string;
  readonly engine: EngineName;
  /** Replicas' positions are multiples of this. */
  readonly precision: number;
  /** `undefined` on open ground. */
  readonly map: WorldMap | undefined;
  readonly #context: WorldContext;

  private constructor(client: Client, site: Site, engine: Engine) {
    const { world: name, settings, units, walls } = site;
    this.name = name;
    this.engine = settings.engine;
    this.precision = settings.precision;
    this.map = walls && worldMapOf(walls.terrain);
    this.#context = { client, engine, calls: new Calls(client, name, engine), units, poses: new PoseLog() };
  }

  /** @internal */
  static async join(client: Client, name: string): Promise<World> {
    const { world: others, worlds } = client.welcome;
    const settings = worlds.find(([each]) => each === name)?.[1] ?? others;
    if (!Object.hasOwn(ENGINES, settings.engine)) {
      throw new EarshotError('not-supported', `this SDK has no engine ${show(settings.engine)}; upgrade it`);
    }
    const [site, createEngine] = await Promise.all([openSite(client, name, settings), ENGINES[settings.engine]()]);
    const world = new World(client, site, createEngine(site));
    await world.#context.calls.inForce();
    return world;
  }

  /** The brokers' clock, in milliseconds since 1970, as near as this node can tell. It never goes back. */
  now(): number {
    return this.#context.client.now();
  }

  spawn<Type extends TypeOf<Objects>>(options: SpawnOptions<Type, Objects[Type]>): Master<Type, Objects[Type]> {
    return new Master(this.#context, options as SpawnOptions);
  }

  view(options: ViewOptions<Objects> & { range: number }): View<Objects> {
    return new View(this.#context, options);
  }

  /** Answers calls and sends named `name` to this node's masters of one type. A later handler replaces an earlier one. */
  // biome-ignore lint/suspicious/noExplicitAny: a handler that does not declare its arguments reads them as JavaScript would
  handle<Type extends TypeOf<Objects>, Args = any>(
    type: Type,
    name: string,
    handler: (master: Master<Type, Objects[Type]>, args: Args, caller: Peer) => unknown,
  ): void {
    const { client, calls } = this.#context;
    checkFunction(handler, 'handler');
    calls.handle(checkName(type, 'type', client.limits), checkName(name, 'name', client.limits), handler as Handler);
  }

  /** Fires `broadcast` on every view over the point `at`. */
  broadcast(name: string, at: { x: number; y: number }, data?: unknown, options: BroadcastOptions = {}): void {
    const { client, units } = this.#context;
    checkName(name, 'name', client.limits);
    checkKeys(options, 'broadcast', ['range', 'lineOfSight']);
    const [x, y] = [checkCoordinate(at?.x, 'broadcast.x'), checkCoordinate(at?.y, 'broadcast.y')];
    const { range, lineOfSight = false } = options;
    if (typeof lineOfSight !== 'boolean')
      throw invalid('broadcast.lineOfSight', `expected true or false, got ${show(lineOfSight)}`);
    const extent =
      range === undefined
        ? range
        : units.distance(checkCoordinate(checkNumber(range, 'broadcast.range', 0), 'broadcast.range'));
    const place = { x: units.toQuanta(x), y: units.toQuanta(y), extent, needsSight: lineOfSight };
    client.publish(broadcastEvent(this.name, place, { name, x, y, data: packChecked(data, 'data', client.limits) }));
  }
}
