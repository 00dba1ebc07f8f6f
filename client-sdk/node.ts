import { checkBoolean, checkKeys, invalid } from '../base/arguments.js';
import type { Clock } from '../base/clock.js';
import { Emitter } from '../base/emitter.js';
import { EarshotError, show } from '../base/errors.js';
import { checkScalar } from '../protocol/codec/scalars.js';
import { checkName } from '../protocol/codec/text.js';
import { packChecked, unpack } from '../protocol/codec/values.js';
import { NO_LIMITS } from '../protocol/limits.js';
import { Up } from '../protocol/messages.js';
import { isLaterGeneration } from '../protocol/ownership/lineage.js';
import { parseAttrs } from '../protocol/pubsub/fields.js';
import type { Filter } from '../protocol/pubsub/filter.js';
import type { Dial } from '../transports/connection.js';
import type { Endpoints } from './connection/reconnecting-connection.js';
import { checkWaiting } from './connection/waiting.js';
import type { CreateWorldOptions, MatchOptions, ServeOptions, Serving } from './instances/options.js';
import { loadLazyParts } from './load-lazy-parts.js';
import { loadServerParts } from './load-server-parts.js';
import { Client, type ClientListener } from './pubsub/client.js';
import type { Status } from './pubsub/client-base.js';
import { ClientScope } from './pubsub/scope.js';
import { type Attrs, State } from './pubsub/state.js';
import { type Message, Subscription } from './pubsub/subscription.js';
import { checkTopic } from './pubsub/topic.js';
import { Watch, type WatchOptions } from './pubsub/watch.js';
import { type Engines, enginesFrom } from './world/engines.js';
import { extras, loadExtras } from './world/extras.js';
import type { AnyObjects, JoinOptions, ObjectTypes } from './world/types.js';
import { type Entry, World } from './world/world.js';

export interface NodeEvents {
  status: [status: Status, reason: string];
  /** Events may have been lost. States never are. */
  gap: [];
  /** The broker has begun to send fewer updates, since the node's link cannot carry them all; or it has stopped. */
  thinned: [isThinned: boolean];
  /** A host has moved the user's character, and the node now plays in that world. */
  // biome-ignore lint/suspicious/noExplicitAny: the listener's own annotation then gives the world its types
  moved: [world: World<any>];
  /** A failure that no call could be blamed for. With no listener, it is logged. */
  error: [error: EarshotError];
}

/** One participant: a player, a device or a server. `connect` makes one. */
export class Node extends Emitter<NodeEvents> {
  readonly #client: Client;
  readonly #engines: Engines;
  readonly #worlds = new Map<string, Promise<World>>();

  private constructor(endpoints: Endpoints, clock: Clock, engines: Engines) {
    super(['status', 'gap', 'thinned', 'moved', 'error'], (error, name) =>
      name === 'error' ? log(error) : this.#report(error),
    );
    this.#engines = engines;
    const listener: ClientListener = {
      status: (status, reason) => this.emit('status', status, reason),
      gap: () => this.emit('gap'),
      thinned: (isThinned) => this.emit('thinned', isThinned),
      error: (error) => this.#report(error),
    };
    this.#client = new Client(endpoints, clock, listener, isLaterGeneration);
  }

  /** @internal */
  static async open(
    dials: readonly Dial[],
    clock: Clock,
    { engines, ...access }: Omit<Endpoints, 'dials'> & { engines?: unknown } = {},
  ): Promise<Node> {
    const own = engines === undefined ? new Map() : await enginesFrom(engines);
    checkWaiting(access);
    for (const key of ['user', 'guest'] as const)
      if (access[key] !== undefined) checkName(access[key], `connect.${key}`, NO_LIMITS);
    const node = new Node({ dials, ...access }, clock, own);
    await clock.awaited(node.#client.connection.open());
    return node;
  }

  /** Lasts across reconnects. */
  get id(): string {
    return this.#client.nodeId;
  }

  /** Its token's `sub`, its name as a guest, or the `user` that it gave. It never changes. */
  get user(): string | undefined {
    return this.#client.welcome.user;
  }

  /** @internal */
  get bytesReceived(): number {
    return this.#client.connection.bytesReceived;
  }

  get status(): Status {
    return this.#client.status;
  }

  /** The smoothed time to the broker and back, with any wait in queues. At first it is the time that the hello took. */
  get rttMs(): number {
    return this.#client.rttMs;
  }

  /** What the event `thinned` last said. */
  get isThinned(): boolean {
    return this.#client.isThinned;
  }

  /** Sends an event to each matching subscription, this node's own included. */
  publish(topic: string, attrs: Attrs, data?: unknown): void {
    const { limits } = this.#client;
    checkTopic(topic, limits);
    const entries = parseAttrs(attrs, 'attrs', limits).map(
      ([name, value]) => [name, value ?? checkScalar(value, `attrs.${name}`, limits)] as const,
    );
    this.#client.publish({ topic, attrs: new Map(entries), data: packChecked(data, 'data', limits) });
  }

  /** Resolves once the filter is in force on every broker that answers. */
  subscribe<Data = unknown>(
    topic: string,
    filter: Filter,
    listener: (message: Message<Data>) => unknown,
  ): Promise<Subscription> {
    return Subscription.open(this.#client, topic, filter, listener);
  }

  state<Data extends object = Record<string, unknown>>(
    topic: string,
    key: string,
    attrs: Attrs,
    data?: Data,
  ): State<Data> {
    return new State(this.#client, topic, key, attrs, data);
  }

  watch<Data = Record<string, unknown>>(topic: string, filter: Filter = {}, options: WatchOptions = {}): Watch<Data> {
    return new Watch(this.#client, topic, filter, options, () => extras, loadExtras);
  }

  /**
   * `Objects` maps each type of object to its props. Joining a world again gives the same World, and keeps the node's
   * role unless `player` is given.
   */
  async join<Objects extends ObjectTypes<Objects> = AnyObjects>(
    name = 'main',
    options: JoinOptions = {},
  ): Promise<World<Objects>> {
    checkKeys(options, 'join', ['player']);
    const isPlayer = checkBoolean(options.player ?? true, 'join.player');
    const world = await this.#enter(name, { isPlayer });
    if (options.player !== undefined) world.setPlayer(isPlayer);
    return world as unknown as World<Objects>;
  }

  /** Joins an instance of the pattern that has room, or a new one. Resolves once that is ready to be played. */
  async match<Objects extends ObjectTypes<Objects> = AnyObjects>(
    pattern: string,
    options: MatchOptions = {},
  ): Promise<World<Objects>> {
    const join = (name: string): Promise<World<Objects>> => this.join(name, { player: true });
    return this.#client.clock.awaited(loadLazyParts().then(({ match }) => match(this.#client, pattern, options, join)));
  }

  /**
   * Runs instances whose names fit the pattern. Call it alike on every game server: `start` is given each instance on the
   * least loaded of them, when its first player comes.
   */
  async serve<Objects extends ObjectTypes<Objects> = AnyObjects>(
    pattern: string,
    options: ServeOptions,
    start: (world: World<Objects>) => unknown,
  ): Promise<Serving> {
    const game = { start: start as never, join: (name: string) => this.join(name, { player: false }) };
    return this.#client.clock.awaited(
      loadServerParts().then(({ serve }) => serve(this.#client, pattern, options, game)),
    );
  }

  /** Makes a world with a map of its own, and joins it as a spectator. It lasts while any node is in it. */
  async createWorld<Objects extends ObjectTypes<Objects> = AnyObjects>(
    name: string,
    options: CreateWorldOptions = {},
  ): Promise<World<Objects>> {
    const created = packChecked(options, 'createWorld', this.#client.limits);
    if (this.#worlds.has(name)) throw new EarshotError('id-taken', `the node is in ${show(name)} already`);
    return (await this.#enter(name, { created })) as unknown as World<Objects>;
  }

  /**
   * Calls the token function now, and resolves once the new grants are in force. If the broker refuses the token, it
   * rejects with `unauthorized`, and the old grants stay.
   */
  renewToken(): Promise<void> {
    return this.#client.clock.awaited(this.#renewToken());
  }

  /** Resolves once this node's broker has everything sent so far. */
  async flush(): Promise<void> {
    this.#client.checkOpen();
    await this.#client.clock.awaited(this.#client.flush(true));
  }

  /** Sends what is pending, and removes this node's states and objects at once. It rejects if stored ones could not be saved. */
  close(): Promise<void> {
    const client = this.#client;
    const ended = client.close();
    return client.clock.awaited(
      client.lastWork.length > 0 ? Promise.all([ended, ...client.lastWork]).then(() => {}) : ended,
    );
  }

  /**
   * The page may never run again, so what is pending goes now. If it `isGoing` for good, the broker is told to take the
   * end of the connection for a goodbye. Until then the node works as before.
   * @internal
   */
  sendLast(isGoing: boolean): void {
    const client = this.#client;
    if (isGoing && client.isConnected) client.sayGoodbye(Up.Leaving);
    else client.sender.flush();
  }

  async #enter(name: string, entry: Entry): Promise<World> {
    const [client, worlds] = [this.#client, this.#worlds];
    client.checkOpen();
    checkName(name, 'world name', client.limits);
    if (!worlds.has(name)) {
      const scope = new ClientScope(client);
      scope.onClosed(() => worlds.delete(name));
      const joined = World.join(scope, name, entry, {
        engines: this.#engines,
        loadOwnership: async () => (await loadServerParts()).createOwnership,
        has: (other) => worlds.has(other),
        visit: async (other) => (await this.#enter(other, { isVisit: true })).member,
        moved: (other) => worlds.get(other)?.then((world) => this.emit('moved', world)),
      });
      // What it has made would otherwise come into force with a later token, for a node that has not joined.
      joined.catch((error) => scope.close(error));
      worlds.set(name, joined);
    }
    return client.clock.awaited(worlds.get(name) as Promise<World>);
  }

  async #renewToken(): Promise<void> {
    const client = this.#client;
    const { connection } = client;
    client.checkOpen();
    if (!connection.canRenew) throw invalid('renewToken', 'connect with a token function');
    await connection.fetchToken();
    let sent = connection.newestToken;
    const answer = await client.request(Up.RenewToken, (writer) => {
      // After an outage there may be a newer one.
      if (connection.newestToken.call > sent.call) sent = connection.newestToken;
      writer.text(sent.text);
    });
    const denial = unpack(answer);
    if (!denial) return connection.keepToken(sent);
    connection.dropToken(sent);
    throw new EarshotError('unauthorized', denial as string);
  }

  #report(error: EarshotError): void {
    if (!this.emit('error', error)) log(error);
  }
}

function log(error: EarshotError): void {
  console.error('earshot:', error);
}
