import { checkBoolean, checkFunction, checkKeys, checkNumber } from '../../base/arguments.js';
import { Emitter } from '../../base/emitter.js';
import { EarshotError, messageOf } from '../../base/errors.js';
import { lazy } from '../../base/lazy.js';
import type { Engine, WorldContext } from '../../engines/engine.js';
import type { EngineName } from '../../engines/registry.js';
import { openWorldContext } from '../../engines/world-context.js';
import { checkName } from '../../protocol/codec/text.js';
import { packChecked } from '../../protocol/codec/values.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { broadcastEvent } from '../../protocol/world/broadcasts.js';
import { checkCoordinate } from '../../protocol/world/units.js';
import type { Hosting } from '../ownership/hosting.js';
import type { Client } from '../pubsub/client.js';
import { Answers, type Handler } from '../rpc/answers.js';
import { Calls } from '../rpc/calls.js';
import type { JoinedWorld } from './context.js';
import { type Engines, engineOf } from './engines.js';
import { loop } from './loop.js';
import { type WorldMap, worldMapOf } from './map.js';
import { Master } from './master.js';
import { PoseLog } from './pose-log.js';
import { Presence } from './presence.js';
import { spawn } from './spawn.js';
import type {
  AnyObjects,
  BroadcastOptions,
  Host,
  HostOptions,
  PeerLeaveReason,
  Replica,
  SpawnOptions,
  TypeOf,
  ViewOptions,
} from './types.js';
import { View } from './view.js';

export const loadHosting = lazy(() => import('../ownership/hosting.js'));

/** A master of any of the world's types. Checking its `type` narrows its `props`. */
export type MasterIn<Objects> = { [Type in TypeOf<Objects>]: Master<Type, Objects[Type]> }[TypeOf<Objects>];

export interface WorldEvents<Objects> {
  /** An object has arrived here, whole. */
  gain: [master: MasterIn<Objects>];
  /** Fires on one host for each player, those that were there before it included. */
  join: [peer: Peer];
  /** Fires on the host that has the player's avatar by then, before that is destroyed. */
  leave: [peer: Peer, reason: PeerLeaveReason];
}

/** A space of objects that nodes share. It is the same under every engine. */
export class World<Objects = AnyObjects> extends Emitter<WorldEvents<Objects>> {
  readonly name: string;
  readonly engine: EngineName | (string & {});
  /** Replicas' positions are multiples of this. */
  readonly precision: number;
  /** `undefined` on open ground. */
  readonly map: WorldMap | undefined;
  readonly #context: JoinedWorld;
  readonly #hosts = new Map<string, Host>();

  private constructor(client: Client, site: WorldContext, engine: Engine, isPlayer: boolean) {
    super(['gain', 'join', 'leave'], (error) => client.report(error));
    const { world: name, settings, units, walls } = site;
    const answers = new Answers(client, name);
    this.name = name;
    this.engine = settings.engine;
    this.precision = settings.precision;
    this.map = walls && worldMapOf(walls.terrain);
    this.#context = {
      client,
      site,
      engine,
      answers,
      calls: new Calls(client, name, engine, answers),
      units,
      poses: new PoseLog(),
      presence: new Presence(client, name, isPlayer ? 'player' : 'spectator'),
      masters: new Map(),
      hosting: undefined,
      loadHosting: () => this.#loadHosting(),
      listeners: (event) => this.listenersOf(event),
    };
  }

  /** @internal */
  static async join(client: Client, name: string, isPlayer: boolean, engines: Engines): Promise<World> {
    const { world: others, worlds } = client.welcome;
    const settings = worlds.find(([each]) => each === name)?.[1] ?? others;
    const definition = engineOf(name, settings.engine, engines);
    const site = await openWorldContext(client, name, settings);
    const world = new World(client, site, await definition.create(site), isPlayer);
    const { calls } = world.#context;
    await Promise.all([
      calls.inForce(),
      isPlayer || world.#loadHosting().then(({ roster }) => roster.open().catch(() => {})),
    ]);
    return world;
  }

  /** This node's masters, by id. */
  get masters(): ReadonlyMap<string, MasterIn<Objects>> {
    return this.#context.masters as Map<string, never>;
  }

  /** The nodes that take objects, by id. A player is not told of them until it first reads this. */
  get hosts(): ReadonlyMap<string, Host> {
    this.#withHosting(({ roster }) => roster.open().catch(() => {}));
    return this.#hosts;
  }

  /** @internal */
  setPlayer(isPlayer: boolean): void {
    const { presence } = this.#context;
    if (presence.role !== 'host') presence.role = isPlayer ? 'player' : 'spectator';
  }

  override on<Name extends keyof WorldEvents<Objects>>(
    name: Name,
    listener: (...args: WorldEvents<Objects>[Name]) => unknown,
  ): this {
    super.on(name, listener);
    this.#context.hosting?.listenersChanged();
    return this;
  }

  override off<Name extends keyof WorldEvents<Objects>>(
    name: Name,
    listener: (...args: WorldEvents<Objects>[Name]) => unknown,
  ): this {
    super.off(name, listener);
    this.#context.hosting?.listenersChanged();
    return this;
  }

  /** Accepts objects and players, and takes part in placement. Calling it again changes the options, or ends a drain. */
  async host(options: HostOptions = {}): Promise<void> {
    await this.#context.client.clock.awaited(this.#loadHosting().then((hosting) => hosting.host(options)));
  }

  /** Hands every object and player to other hosts. With nobody to take them, it rejects with `no-host` and keeps them. */
  async drain(): Promise<void> {
    await this.#context.client.clock.awaited(this.#loadHosting().then((hosting) => hosting.drain()));
  }

  /** This node's masters, and the replicas in its halo, within a square of half-width `range`. */
  near(x: number, y: number, range: number): (MasterIn<Objects> | Replica<Objects>)[] {
    const { hosting, masters } = this.#context;
    checkCoordinate(x, 'near.x');
    checkCoordinate(y, 'near.y');
    checkNumber(range, 'near.range', 0);
    const isNear = (object: { x: number; y: number }): boolean =>
      Math.abs(object.x - x) <= range && Math.abs(object.y - y) <= range;
    return (hosting?.surroundings.candidates(x, y, range) ?? [...masters.values()]).filter(isNear) as never[];
  }

  /** The brokers' clock, in milliseconds since 1970, as near as this node can tell. It never goes back. */
  now(): number {
    return this.#context.client.now();
  }

  /** A game loop that ends with the node, and keeps a simulation's time. Returns a function that stops it. */
  every(periodMs: number, task: () => unknown): () => void {
    const { client } = this.#context;
    checkFunction(task, 'task');
    client.checkOpen();
    return loop(client, checkNumber(periodMs, 'every.periodMs', 1), task);
  }

  spawn<Type extends TypeOf<Objects>>(options: SpawnOptions<Type, Objects[Type]>): Master<Type, Objects[Type]> {
    const context = this.#context;
    const master = new Master<Type, Objects[Type]>(context, ...spawn(context, options as SpawnOptions));
    if (!context.hosting && (options.survive || options.boundTo)) this.#withHosting(() => {});
    return master;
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
    const { client, answers } = this.#context;
    checkFunction(handler, 'handler');
    answers.handle(checkName(type, 'type', client.limits), checkName(name, 'name', client.limits), handler as Handler);
  }

  /** Fires `broadcast` on every view over the point `at`. */
  broadcast(name: string, at: { x: number; y: number }, data?: unknown, options: BroadcastOptions = {}): void {
    const { client, units } = this.#context;
    checkName(name, 'name', client.limits);
    checkKeys(options, 'broadcast', ['range', 'lineOfSight']);
    const [x, y] = [checkCoordinate(at?.x, 'broadcast.x'), checkCoordinate(at?.y, 'broadcast.y')];
    const { range, lineOfSight = false } = options;
    checkBoolean(lineOfSight, 'broadcast.lineOfSight');
    const extent =
      range === undefined
        ? range
        : units.distance(checkCoordinate(checkNumber(range, 'broadcast.range', 0), 'broadcast.range'));
    const place = { x: units.toQuanta(x), y: units.toQuanta(y), extent, needsSight: lineOfSight };
    client.publish(broadcastEvent(this.name, place, { name, x, y, data: packChecked(data, 'data', client.limits) }));
  }

  async #loadHosting(): Promise<Hosting> {
    const context = this.#context;
    const { Hosting } = await loadHosting();
    context.client.checkOpen();
    return context.hosting ?? new Hosting(context, this.#hosts);
  }

  #withHosting(task: (hosting: Hosting) => unknown): void {
    const { client } = this.#context;
    this.#loadHosting().then(task, (cause) => {
      if (client.status !== 'closed')
        client.report(
          new EarshotError('not-supported', `the code for hosts did not load: ${messageOf(cause)}`, { cause }),
        );
    });
  }
}
