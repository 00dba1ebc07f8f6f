import { checkBoolean, checkFunction, checkKeys, checkNumber } from '../../base/arguments.js';
import { callListener, Emitter } from '../../base/emitter.js';
import type { EarshotError } from '../../base/errors.js';
import type { Engine, WorldContext } from '../../engines/engine.js';
import type { EngineName } from '../../engines/registry.js';
import { openWorldContext } from '../../engines/world-context.js';
import { checkName } from '../../protocol/codec/text.js';
import { packChecked } from '../../protocol/codec/values.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { broadcastEvent } from '../../protocol/world/broadcasts.js';
import { checkCoordinate } from '../../protocol/world/units.js';
import { loadLazyParts } from '../load-lazy-parts.js';
import type { Client } from '../pubsub/client.js';
import { Answers, type CallHandler, type HandlerOptions } from '../rpc/answers.js';
import { type CallOptions, contentOf, timeoutOf } from '../rpc/arguments.js';
import { Calls } from '../rpc/calls.js';
import type { CallsById } from '../rpc/calls-by-id.js';
import { type Engines, engineOf } from './engines.js';
import type { JoinedWorld, LoadOwnership } from './joined-world.js';
import type { EnsureOptions, LogoutReason } from './lasting.js';
import { loop } from './loop.js';
import type { WorldMap } from './map.js';
import type { Master } from './master.js';
import { Masters } from './masters.js';
import { OwnershipLoader } from './ownership-loader.js';
import { Presence } from './presence.js';
import type { ViewContext } from './replica.js';
import { newPoseLog } from './smoothing.js';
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

/** The code that a node brings to a world. */
export interface WorldCode {
  readonly engines: Engines;
  readonly loadOwnership: LoadOwnership;
}

/** A master of any of the world's types. Checking its `type` narrows its `props`. */
export type MasterIn<Objects> = { [Type in TypeOf<Objects>]: Master<Type, Objects[Type]> }[TypeOf<Objects>];

export interface WorldEvents<Objects> {
  /** An object has arrived here, whole. */
  gain: [master: MasterIn<Objects>];
  /** Fires on one host for each player, those that were there before it included. */
  join: [peer: Peer];
  /** Fires on the host that has the player's avatar by then, before that is destroyed. */
  leave: [peer: Peer, reason: PeerLeaveReason];
  /** A user's character is here, whole, and bound to `peer`. It fires again for each new node of that user. */
  login: [character: MasterIn<Objects>, peer: Peer];
  /** The character can still be written. Then it is saved, and leaves the world. */
  logout: [character: MasterIn<Objects>, peer: Peer, reason: LogoutReason];
  /** For a player: the same user has logged in elsewhere, and this node is now a spectator. */
  replaced: [];
  /** For a player: it gets no character, and is now a spectator. With no listener, this is the node's `error`. */
  refused: [error: EarshotError];
}

/** A space of objects that nodes share. It is the same under every engine. */
export class World<Objects = AnyObjects> extends Emitter<WorldEvents<Objects>> {
  readonly name: string;
  readonly engine: EngineName | (string & {});
  /** Replicas' positions are multiples of this. */
  readonly precision: number;
  /** `undefined` on open ground. */
  readonly map: WorldMap | undefined;
  readonly #client: Client;
  readonly #views: ViewContext;
  readonly #masters: Masters;
  readonly #presence: Presence;
  readonly #ownership: OwnershipLoader;
  readonly #hosts = new Map<string, Host>();
  /** All calls by id wait for this one promise, which keeps their order. */
  #byId: Promise<CallsById> | undefined;

  private constructor(
    client: Client,
    context: WorldContext,
    engine: Engine,
    isPlayer: boolean,
    code: WorldCode,
    map: WorldMap | undefined,
  ) {
    super(['gain', 'join', 'leave', 'login', 'logout', 'replaced', 'refused'], (error) => client.report(error));
    const { world: name, settings, units } = context;
    const ownership = new OwnershipLoader(client, async () => {
      const create = await code.loadOwnership();
      return () => create(this.#parts(context));
    });
    const answers = new Answers(client, name, (serial, call) => ownership.current?.forward(serial, call) === true);
    const calls = new Calls(client, name, engine, answers, (notice) =>
      Promise.all([loadLazyParts(), calls.ready]).then(
        ([{ stopPlaying }]) => stopPlaying(client, this.#presence, notice, this.emit.bind(this)),
        // The host repeats a notice that has had no effect.
        () => {},
      ),
    );
    this.name = name;
    this.engine = settings.engine;
    this.precision = settings.precision;
    this.map = map;
    this.#client = client;
    this.#views = { client, engine, units, calls, poses: newPoseLog(false) };
    this.#masters = new Masters({ client, units, calls, answers, ownership }, engine);
    this.#presence = new Presence(client, name, isPlayer ? 'player' : 'spectator');
    this.#ownership = ownership;
  }

  /** @internal */
  static async join(client: Client, name: string, isPlayer: boolean, code: WorldCode): Promise<World> {
    const { world: others, worlds } = client.welcome;
    const settings = worlds.find(([each]) => each === name)?.[1] ?? others;
    const createEngine = engineOf(name, settings.engine, code.engines);
    const [context, parts] = await Promise.all([
      openWorldContext(client, name, settings),
      settings.map ? loadLazyParts() : undefined,
    ]);
    const map = context.walls && parts?.worldMapOf(context.walls.terrain);
    const world = new World(client, context, await createEngine(context, client), isPlayer, code, map);
    await Promise.all([
      world.#views.calls.ready,
      isPlayer || world.#ownership.load().then((ownership) => ownership.watchHosts().catch(() => {})),
    ]).catch((error) => {
      // Or it would come into force with a later token, for a node that has not joined.
      world.#presence.delete();
      throw error;
    });
    return world;
  }

  /** This node's masters, by id. */
  get masters(): ReadonlyMap<string, MasterIn<Objects>> {
    return this.#masters.byId as Map<string, never>;
  }

  /** The nodes that take objects, by id. A player is not told of them until it first reads this. */
  get hosts(): ReadonlyMap<string, Host> {
    this.#ownership.loadInBackground((ownership) => ownership.watchHosts().catch(() => {}));
    return this.#hosts;
  }

  /** @internal */
  setPlayer(isPlayer: boolean): void {
    const presence = this.#presence;
    if (presence.role !== 'host') presence.role = isPlayer ? 'player' : 'spectator';
  }

  override on<Name extends keyof WorldEvents<Objects>>(
    name: Name,
    listener: (...args: WorldEvents<Objects>[Name]) => unknown,
  ): this {
    super.on(name, listener);
    this.#ownership.current?.listenersChanged();
    return this;
  }

  override off<Name extends keyof WorldEvents<Objects>>(
    name: Name,
    listener: (...args: WorldEvents<Objects>[Name]) => unknown,
  ): this {
    super.off(name, listener);
    this.#ownership.current?.listenersChanged();
    return this;
  }

  /** Accepts objects and players, and takes part in placement. Calling it again changes the options, or ends a drain. */
  async host(options: HostOptions = {}): Promise<void> {
    await this.#client.clock.awaited(this.#ownership.load().then((ownership) => ownership.host(options)));
  }

  /** Hands every object and player to other hosts. With nobody to take them, it rejects with `no-host` and keeps them. */
  async drain(): Promise<void> {
    await this.#client.clock.awaited(this.#ownership.load().then((ownership) => ownership.drain()));
  }

  /** This node's masters, and the replicas in its halo, within a square of half-width `range`. */
  near(x: number, y: number, range: number): (MasterIn<Objects> | Replica<Objects>)[] {
    checkCoordinate(x, 'near.x');
    checkCoordinate(y, 'near.y');
    checkNumber(range, 'near.range', 0);
    const isNear = (object: { x: number; y: number }): boolean =>
      Math.abs(object.x - x) <= range && Math.abs(object.y - y) <= range;
    const candidates = this.#ownership.current?.candidatesNear(x, y, range) ?? [...this.#masters.byId.values()];
    return candidates.filter(isNear) as never[];
  }

  /** The brokers' clock, in milliseconds since 1970, as near as this node can tell. It never goes back. */
  now(): number {
    return this.#client.now();
  }

  /** A game loop that ends with the node, and keeps a simulation's time. Returns a function that stops it. */
  every(periodMs: number, task: () => unknown): () => void {
    const client = this.#client;
    checkFunction(task, 'task');
    client.checkOpen();
    return loop(client, checkNumber(periodMs, 'every.periodMs', 1), task);
  }

  spawn<Type extends TypeOf<Objects>>(options: SpawnOptions<Type, Objects[Type]>): Master<Type, Objects[Type]> {
    return this.#masters.spawn(options as SpawnOptions) as Master<Type, Objects[Type]>;
  }

  /** Keeps one object with this id in the world, whichever hosts there are. Call it alike on every host. */
  ensure<Type extends TypeOf<Objects>>(
    id: string,
    create: () => SpawnOptions<Type, Objects[Type]>,
    options: EnsureOptions = {},
  ): void {
    const ownership = this.#ownership;
    if (ownership.current) ownership.current.ensure(id, create, options);
    else
      ownership.run(async (loaded) => loaded.ensure(id, create, options)).catch((error) => this.#client.report(error));
  }

  /**
   * Brings the masters here, and runs `change` on drafts of them, in the order of `ids`. All that it writes, spawns and
   * destroys takes effect together once the store has it, or none does. Resolves with what `change` returns.
   */
  transact<Result>(ids: readonly string[], change: (drafts: MasterIn<Objects>[]) => Result): Promise<Result> {
    return this.#ownership.run((ownership) => ownership.transact(ids, change as never) as Promise<Result>);
  }

  view(options: ViewOptions<Objects> & { range: number }): View<Objects> {
    return new View(this.#views, options);
  }

  /** Answers calls and sends named `name` to this node's masters of one type. A later handler replaces an earlier one. */
  // biome-ignore lint/suspicious/noExplicitAny: a handler that does not declare its arguments reads them as JavaScript would
  handle<Type extends TypeOf<Objects>, Args = any>(
    type: Type,
    name: string,
    handler: (master: Master<Type, Objects[Type]>, args: Args, caller: Peer) => unknown,
    options: HandlerOptions = {},
  ): void {
    const { client, answers } = this.#masters;
    checkFunction(handler, 'handler');
    checkKeys(options, 'handle', ['retry']);
    answers.handle(
      checkName(type, 'type', client.limits),
      checkName(name, 'name', client.limits),
      handler as CallHandler,
      checkBoolean(options.retry ?? false, 'handle.retry'),
    );
  }

  /** Calls the object with this id, which need not be in any view. Rejects with `not-found` if there is none. */
  async call<Result = unknown>(id: string, name: string, args?: unknown, options: CallOptions = {}): Promise<Result> {
    return (await this.#client.clock.awaited(this.#callById(id, name, args, timeoutOf(options)))) as Result;
  }

  /** As `call`, with no answer. If there is no such object, nothing happens. */
  send(id: string, name: string, args?: unknown): void {
    const client = this.#client;
    this.#callById(id, name, args).catch((error) => client.status === 'closed' || client.report(error));
  }

  /** Fires `broadcast` on every view over the point `at`. */
  broadcast(name: string, at: { x: number; y: number }, data?: unknown, options: BroadcastOptions = {}): void {
    const { client, units } = this.#views;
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

  #callById(id: string, name: string, args: unknown, timeoutMs?: number): Promise<unknown> {
    const { client, calls } = this.#views;
    client.checkOpen();
    checkName(id, 'id', client.limits);
    const content = contentOf(name, args, client.limits);
    this.#byId ??= loadLazyParts().then(
      ({ CallsById }) => new CallsById(client, this.name, calls, this.#masters.byId),
      (error) => {
        this.#byId = undefined;
        throw error;
      },
    );
    return this.#byId.then((byId) => byId.call(id, content, timeoutMs));
  }

  #parts(context: WorldContext): JoinedWorld {
    const report = (error: EarshotError): void => this.#client.report(error);
    return {
      context,
      views: this.#views,
      masters: this.#masters,
      presence: this.#presence,
      hosts: this.#hosts,
      listeners: {
        has: (name) => this.listenersOf(name).length > 0,
        emit: (name, ...args) =>
          Promise.all(
            this.listenersOf(name).map((listener) =>
              callListener(() => (listener as (...all: unknown[]) => unknown)(...args), name, report),
            ),
          ),
      },
    };
  }
}
