// Keeps one working connection to some server of a backbone. The libraries' own reconnection is not used: it waits out
// a silent server, and takes a connection for working when its subscriptions have been refused.
import { type Clock, every, type Timer } from '../../base/clock.js';
import { Deferred, quiet } from '../../base/deferred.js';
import type { BackboneClient } from '../backbone.js';
import { isRefusal, reasonOf } from '../backbone-failure.js';
import type { BackboneSettings, ServerAddress } from '../backbone-settings.js';
import { ClientIdClash, type DialServer, type ServerConnection } from './connection.js';
import { type AttemptProgress, ServerSearch } from './search.js';

/** What is needed to reach a backbone's servers. */
export interface ServerAccess {
  readonly settings: BackboneSettings;
  readonly dial: DialServer;
  readonly clock: Clock;
  /** A server that is silent for this long, though pinged, is doubted. */
  readonly silenceMs: number;
}

export interface ClientOwner<T> extends Pick<BackboneClient, 'status' | 'refused'> {
  /** Subscribes, and makes whatever else is kept for each connection. If it fails, the connection is not used. */
  prepare(connection: ServerConnection): Promise<T>;
  /** True while the owner is sending what may make the server hang up. */
  isProvoking?(): boolean;
}

interface Working<T> {
  readonly server: ServerAddress;
  readonly connection: ServerConnection;
  readonly prepared: T;
  readonly sinceMs: number;
}

/** A doubted connection is kept while another is sought, and is used again if its server speaks first. */
type ClientState<T> =
  | { readonly name: 'up'; readonly working: Working<T> }
  | { readonly name: 'doubting'; readonly working: Working<T>; readonly search: ServerSearch<Working<T>> }
  | { readonly name: 'seeking'; readonly search: ServerSearch<Working<T>> }
  | { readonly name: 'closed' };

/** How long a server may take to accept a client, and then to do what `prepare` asks. */
const [ACCEPT_MS, PREPARE_MS] = [3000, 10_000];
/** Silence is counted in beats, so that a stall of this process is not blamed on the server. */
const [PING_BEATS, DOUBT_BEATS] = [2, 5];
const [LEAST_STAGGER_MS, FIRST_STAGGER_MS, MOST_STAGGER_MS] = [200, 1000, 2000];
/** TCP, TLS, a WebSocket and the login together take no more round trips than this. */
const HANDSHAKE_TRIPS = 5;
/** A connection that ends sooner than this is short-lived, and its server is not dialled again at once. */
const [SHORT_LIFE_MS, SHORT_LIFE_DELAY_MS] = [3000, 100];
/** After so many short lives in a row, a fixed client id is suspected. */
const CLASH_LIVES = 3;
/** Longer than a client that was thrown off for its id takes to dial again, and so to throw this one off. */
const CLASH_WAIT_MS = 600;

export class ReconnectingClient<T> {
  readonly #access: ServerAccess;
  readonly #owner: ClientOwner<T>;
  #state: ClientState<T> = { name: 'closed' };
  #beats: Timer | undefined;
  #quietBeats = 0;
  #bytesRead = 0;
  /** How long the last server took to accept the client, which stands for how far away it is. */
  #handshakeMs = 0;
  #shortLives = 0;
  #hasToldRefusal = false;

  constructor(access: ServerAccess, owner: ClientOwner<T>) {
    this.#access = access;
    this.#owner = owner;
  }

  /** What `prepare` made of the present connection. */
  get current(): T | undefined {
    return 'working' in this.#state ? this.#state.working.prepared : undefined;
  }

  get isUp(): boolean {
    return this.#state.name === 'up';
  }

  /** Gives each server one try. From then on, the client goes on until it is closed. */
  async open(): Promise<void> {
    this.#adopt(await this.#search(this.#firstServers(), true).found);
    this.#startBeats();
  }

  /** In place of `open`, or after it has failed: tries the servers until one answers, and then tells the owner's `status`. */
  seek(): void {
    this.#become({ name: 'seeking', search: this.#searchOn(this.#firstServers(), 0) });
    this.#startBeats();
  }

  async close(): Promise<void> {
    const state = this.#state;
    this.#beats?.cancel();
    this.#become({ name: 'closed' });
    if (state.name === 'up') await state.working.connection.close();
    else if (state.name === 'doubting') state.working.connection.abort();
  }

  #firstServers(): ServerAddress[] {
    const { settings, clock } = this.#access;
    const servers = [...settings.servers];
    // The servers of NATS are equals, and share the load. Those of MQTT may be a first choice and its stand-ins.
    if (settings.kind === 'nats') servers.push(...servers.splice(0, clock.randomBytes(1)[0] % servers.length));
    return servers;
  }

  #startBeats(): void {
    const { clock, silenceMs } = this.#access;
    this.#beats = every(clock, silenceMs / DOUBT_BEATS, () => this.#beat());
  }

  #become(next: ClientState<T>): void {
    const last = this.#state;
    this.#state = next;
    if ('search' in last && !('search' in next && next.search === last.search)) last.search.cancel();
    if (next.name === 'up') [this.#quietBeats, this.#hasToldRefusal] = [0, false];
    if (last.name === 'closed' || next.name === 'closed') return;
    if ((last.name === 'up') !== (next.name === 'up')) this.#owner.status(next.name === 'up');
  }

  #adopt(working: Working<T>): void {
    const last = this.#state;
    this.#become({ name: 'up', working });
    if ('working' in last) last.working.connection.abort();
    void working.connection.closed.then((reason) => this.#lost(working, reason));
  }

  #lost(working: Working<T>, reason: Error): void {
    const state = this.#state;
    if (!('working' in state) || state.working !== working) return;
    const isShort = this.#access.clock.now() - working.sinceMs < SHORT_LIFE_MS;
    if (!isShort) this.#shortLives = 0;
    else if (state.name === 'up' && !this.#owner.isProvoking?.()) this.#shortLives++;
    const search = 'search' in state ? state.search : this.#replace(working, isShort ? SHORT_LIFE_DELAY_MS : 0);
    this.#become({ name: 'seeking', search });
    this.#tell(reason);
  }

  #beat(): void {
    const state = this.#state;
    if (!('working' in state)) return;
    const { working } = state;
    const { bytesRead } = working.connection;
    if (bytesRead !== this.#bytesRead) {
      [this.#bytesRead, this.#quietBeats] = [bytesRead, 0];
      if (state.name === 'doubting') this.#become({ name: 'up', working });
      return;
    }
    if (++this.#quietBeats === PING_BEATS) void quiet(working.connection.ping());
    // A distant server gets longer to answer.
    const beatMs = this.#access.silenceMs / DOUBT_BEATS;
    const doubtBeats = DOUBT_BEATS + Math.min(DOUBT_BEATS, Math.floor(this.#handshakeMs / 2 / beatMs));
    if (state.name === 'up' && this.#quietBeats >= doubtBeats) {
      this.#become({ name: 'doubting', working, search: this.#replace(working, 0) });
    }
  }

  /** Seeks a connection in place of this one, at its own server last. */
  #replace({ server, connection }: Working<T>, delayMs: number): ServerSearch<Working<T>> {
    const keyOf = ({ host, port, path }: ServerAddress): string => `${host} ${port} ${path}`;
    const known = [...connection.otherServers, ...this.#access.settings.servers];
    const others = new Map(known.map((each) => [keyOf(each), each]));
    others.delete(keyOf(server));
    return this.#searchOn([...others.values(), server], delayMs);
  }

  /** A search without end, whose find becomes the connection. */
  #searchOn(servers: readonly ServerAddress[], delayMs: number): ServerSearch<Working<T>> {
    const search = this.#search(servers, false, delayMs);
    void search.found.then((working) => {
      // When a stall ends, the doubted connection delivers its backlog, which the next beat would notice too late.
      if (this.#state.name === 'doubting') this.#beat();
      if ('search' in this.#state && this.#state.search === search) this.#adopt(working);
      else working.connection.abort();
    });
    return search;
  }

  #search(servers: readonly ServerAddress[], isOnce: boolean, delayMs = 0): ServerSearch<Working<T>> {
    const staggerMs = Math.min(MOST_STAGGER_MS, Math.max(LEAST_STAGGER_MS, 2 * this.#handshakeMs));
    return new ServerSearch<Working<T>>(
      {
        clock: this.#access.clock,
        servers,
        staggerMs: isOnce ? FIRST_STAGGER_MS : staggerMs,
        isOnce,
        attempt: (server, signal, progress) => this.#attempt(server, signal, progress, isOnce),
        discard: ({ connection }) => connection.abort(),
        failed: (error) => void (isOnce || this.#tell(error)),
      },
      delayMs,
    );
  }

  async #attempt(
    server: ServerAddress,
    over: AbortSignal,
    progress: AttemptProgress,
    isFirst: boolean,
  ): Promise<Working<T>> {
    const { settings, clock, dial } = this.#access;
    const attempt = new AbortController();
    const timeOut = (): void => attempt.abort(new Error('timeout'));
    over.addEventListener('abort', timeOut);
    const startMs = clock.now();
    let deadline = clock.after(ACCEPT_MS, timeOut);
    try {
      const connection = await dial(server, attempt.signal);
      const handshakeMs = clock.now() - startMs;
      deadline.cancel();
      deadline = clock.after(PREPARE_MS, timeOut);
      attempt.signal.addEventListener('abort', () => connection.abort(attempt.signal.reason));
      if (attempt.signal.aborted) connection.abort(attempt.signal.reason);
      progress.accepted();
      if (settings.clientId !== undefined && (isFirst || this.#shortLives >= CLASH_LIVES)) {
        await this.#outlastClash(connection, CLASH_WAIT_MS + 2 * handshakeMs, attempt.signal);
      }
      const acceptedMs = clock.now();
      const prepared = await this.#prepare(connection, handshakeMs, progress);
      // Preparing takes a round trip at least. A handshake that took far longer was held up, and says nothing of distance.
      // But attempts with a fixed id throw one another off, so they must allow for a login that is always slow.
      const mostMs = settings.clientId === undefined ? HANDSHAKE_TRIPS * (clock.now() - acceptedMs) : handshakeMs;
      this.#handshakeMs = Math.min(handshakeMs, mostMs);
      return { server, connection, prepared, sinceMs: clock.now() };
    } catch (error) {
      attempt.abort(error);
      throw error;
    } finally {
      deadline.cancel();
      over.removeEventListener('abort', timeOut);
    }
  }

  /** A cut may come between the handshake and the end of this, and then the search must not wait for its time limit. */
  async #prepare(connection: ServerConnection, handshakeMs: number, progress: AttemptProgress): Promise<T> {
    const { clock, silenceMs } = this.#access;
    let { bytesRead } = connection;
    const watch = every(clock, silenceMs + Math.min(silenceMs, handshakeMs), () => {
      if (connection.bytesRead === bytesRead) {
        watch.cancel();
        progress.stalled();
      }
      bytesRead = connection.bytesRead;
    });
    try {
      return await this.#owner.prepare(connection);
    } finally {
      watch.cancel();
    }
  }

  /** An MQTT server throws a client off, without saying why, when another comes with its id. */
  async #outlastClash(connection: ServerConnection, waitMs: number, signal: AbortSignal): Promise<void> {
    const outlasted = new Deferred<undefined>();
    const timer = this.#access.clock.after(waitMs, () => outlasted.resolve(undefined));
    const reason = await Promise.race([outlasted.promise, connection.closed]);
    timer.cancel();
    signal.throwIfAborted();
    const id = JSON.stringify(this.#access.settings.clientId);
    if (reason)
      throw new ClientIdClash(`it hung up unprovoked, as it does when another client has the client id ${id}`);
  }

  #tell(error: Error): void {
    if (this.#hasToldRefusal || !isRefusal(error)) return;
    this.#hasToldRefusal = true;
    this.#owner.refused?.(reasonOf(error));
  }
}
