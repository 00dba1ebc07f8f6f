// Finds out how a NATS server wants a connection to begin, so that nobody has to say.
import { isIP, type Socket } from 'node:net';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import {
  type Authenticator,
  AuthorizationError,
  connect,
  jwtAuthenticator,
  type NatsConnection,
  type NodeConnectionOptions,
  nkeyAuthenticator,
} from '@nats-io/transport-node';
import { Deferred } from '../../base/deferred.js';
import { reasonOf } from '../backbone-failure.js';
import type { BackboneSettings, Login, ServerAddress } from '../backbone-settings.js';
import { systemClock } from '../system-clock.js';
import { ServerRefusal } from './connection.js';
import { watchingSockets } from './nats-workarounds.js';

/**
 * - `usual`: the server greets in the clear, and TLS begins then if the server offers it.
 * - `tls-first`: for a server with `handshake_first`, which says nothing until TLS has begun.
 * - `clear`: for a server with `allow_non_tls`, whose offer of TLS was not asked for and cannot be taken up.
 */
type Handshake = 'usual' | 'tls-first' | 'clear';

/** A server that has not greeted by now may be waiting for TLS. */
const GREETING_MS = 250;
/** The caller gives up sooner. This bounds how long the client keeps a timer after that. */
const LONGEST_ATTEMPT_MS = 3500;

function authenticatorFor({ creds }: Login): Authenticator | undefined {
  if (!creds) return undefined;
  const seed = new TextEncoder().encode(creds.seed);
  return creds.jwt === undefined ? nkeyAuthenticator(seed) : jwtAuthenticator(creds.jwt, seed);
}

export class NatsHandshakes {
  readonly #settings: BackboneSettings;
  readonly #name: string;
  /** The servers that last took an unusual handshake, by host and port. */
  readonly #unusual = new Map<string, Handshake>();

  constructor(settings: BackboneSettings, name: string) {
    this.#settings = settings;
    this.#name = name;
  }

  async connect(server: ServerAddress, signal: AbortSignal): Promise<NatsConnection> {
    const known = this.#unusual.get(authorityOf(server));
    if (!known) return this.#settings.tls ? this.#withTls(server, signal) : this.#withoutTls(server, signal);
    return this.#attempt(server, known, signal).catch((error) => {
      // The server may have been set up anew.
      if (!/ECONN|connection refused|timeout/i.test(reasonOf(error))) this.#unusual.delete(authorityOf(server));
      throw error;
    });
  }

  async #withoutTls(server: ServerAddress, signal: AbortSignal): Promise<NatsConnection> {
    try {
      return await this.#attempt(server, 'usual', signal);
    } catch (error) {
      if (!/certificate|altnames|alert|TLS/i.test(reasonOf(error))) throw error;
      // With a server that requires TLS, this fails before anything is sent.
      return this.#attempt(server, 'clear', signal).catch((second) => {
        throw second instanceof ServerRefusal ? second : error;
      });
    }
  }

  /** The usual attempt goes on beside the other, since its server may only be slow. */
  async #withTls(server: ServerAddress, signal: AbortSignal): Promise<NatsConnection> {
    const losers = new AbortController();
    const giveUp = (): void => losers.abort(signal.reason);
    signal.addEventListener('abort', giveUp);
    const sockets: Socket[] = [];
    const isGreeted = (): boolean => sockets.some(({ bytesRead }) => bytesRead > 0);
    const usual = this.#attempt(server, 'usual', losers.signal, sockets);
    const waited = new Deferred();
    const timer = systemClock.after(GREETING_MS, waited.resolve);
    try {
      await Promise.race([usual, waited.promise]);
      if (isGreeted()) return await usual;
      const attempts = [usual, this.#attempt(server, 'tls-first', losers.signal)];
      const winner = await Promise.any(attempts).catch(({ errors }) => Promise.reject(errors[isGreeted() ? 0 : 1]));
      for (const attempt of attempts)
        attempt.then((each) => (each === winner ? undefined : each.close())).catch(() => {});
      return winner;
    } finally {
      timer.cancel();
      signal.removeEventListener('abort', giveUp);
      losers.abort(new Error('another attempt has succeeded'));
    }
  }

  async #attempt(
    server: ServerAddress,
    handshake: Handshake,
    signal: AbortSignal,
    sockets: Socket[] = [],
  ): Promise<NatsConnection> {
    signal.throwIfAborted();
    const failure = new AbortController();
    const givenUp = new Deferred<never>();
    const giveUp = (): void => givenUp.reject(signal.reason);
    signal.addEventListener('abort', giveUp);
    const opened = (socket: Socket): void => {
      sockets.push(socket);
      // The client goes on to a name's other addresses, and has yet to listen to this socket.
      if (failure.signal.aborted) process.nextTick(() => socket.destroy());
    };
    const connecting = watchingSockets(() => connect(this.#optionsFor(server, handshake, failure.signal)), opened);
    try {
      const connection = await Promise.race([connecting, givenUp.promise]);
      if (handshake !== 'usual') this.#unusual.set(authorityOf(server), handshake);
      return connection;
    } catch (error) {
      failure.abort();
      for (const socket of sockets) socket.destroy();
      connecting.then((late) => late.close()).catch(() => {});
      if (error instanceof AuthorizationError) throw new ServerRefusal(error.message);
      throw error ?? new Error('the server closed the connection');
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
  }

  #optionsFor(server: ServerAddress, handshake: Handshake, failure: AbortSignal): NodeConnectionOptions {
    const { tls, login } = this.#settings;
    const name = server.certifiedName ?? server.host;
    const isTlsFirst = handshake === 'tls-first';
    // A server may require TLS unasked, and then so do the others of its cluster.
    const secured = (tls || server.certifiedName !== undefined) && {
      ...tls,
      servername: isIP(name) ? '' : name,
      // For a server that is named by its address, the client would check the certificate against "localhost".
      checkServerIdentity: (_: string, certificate: PeerCertificate) => checkServerIdentity(name, certificate),
      // A socket that begins with TLS is not among those that `watchingSockets` sees.
      ...(isTlsFirst && { handshakeFirst: true, signal: failure }),
    };
    return {
      servers: [authorityOf(server)],
      tls: handshake === 'clear' ? null : secured || undefined,
      user: login.user,
      pass: login.password,
      token: login.token,
      authenticator: authenticatorFor(login),
      name: this.#name,
      reconnect: false,
      ignoreClusterUpdates: true,
      timeout: LONGEST_ATTEMPT_MS,
    };
  }
}

function authorityOf({ host, port }: ServerAddress): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
