// Puts the HTTP routes on a server: which requests are theirs, who may send them from a page, and how many at once.
import { readFileSync } from 'node:fs';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { parse } from 'yaml';
import { EarshotError } from '../../base/errors.js';
import { answer, refuse, unavailable } from '../../http-api/answers.js';
import type { BrokerContext } from '../context.js';
import { Sources } from './addresses.js';
import { ConnectionCounts } from './connection-counts.js';
import { requestOf, responseOf } from './exchange.js';
import { refusalOfHost, refusalOfOrigin } from './origins.js';
import type { Routes } from './routes.js';

const COMMON = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff', vary: 'origin, accept' };
const PREFLIGHT = {
  'access-control-allow-methods': 'GET, POST, PUT, DELETE',
  'access-control-allow-headers': 'authorization, content-type, last-event-id, *',
  'access-control-max-age': '7200',
};
/** A server that has listeners for one of the others emits that in place of `request`. */
const REQUEST_EVENTS = new Set(['request', 'upgrade', 'checkContinue', 'checkExpectation']);
/** A user's server may have routes of its own under `/v1/`. */
const OURS = /^\/v1\/(events\/|states\/|openapi\.json)/;

export class RouteServer {
  /** Set once the broker has joined its cluster. */
  routes: Routes | undefined;
  readonly #context: BrokerContext;
  readonly #prefix: string;
  readonly #sources: Sources;
  /** The requests that are under way. Behind a proxy, one socket carries those of many sources. */
  readonly #requests: ConnectionCounts;
  readonly #description: object;
  #isMounted = true;

  constructor(context: BrokerContext, server: Server) {
    const { settings, clock } = context;
    this.#context = context;
    this.#prefix = (settings.path ?? '').replace(/\/$/, '');
    this.#sources = new Sources(settings.proxies);
    this.#requests = new ConnectionCounts(clock, settings.limits, 0);
    const description = parse(readFileSync(new URL('../../http-api/openapi.yaml', import.meta.url), 'utf8'));
    this.#description = { ...description, servers: [{ url: this.#prefix || '/' }] };
    // A listener could not keep the server's other listeners, which may be added later, from answering too.
    const emit = server.emit.bind(server) as (name: string, ...values: unknown[]) => boolean;
    server.emit = (name: string, ...values: unknown[]): boolean => {
      const request = values[0] as IncomingMessage;
      const target = REQUEST_EVENTS.has(name) ? this.#targetOf(request) : undefined;
      if (target === undefined || /websocket/i.test(name === 'upgrade' ? String(request.headers.upgrade) : ''))
        return emit(name, ...values);
      if (name === 'checkContinue') (values[1] as ServerResponse).writeContinue();
      if (name === 'upgrade') declineUpgrade(server, request, values[2] as Buffer);
      else this.#serve(request, values[1] as ServerResponse, target);
      return true;
    };
  }

  close(): void {
    this.#isMounted = false;
  }

  #targetOf({ url = '' }: IncomingMessage): string | undefined {
    const target =
      this.#isMounted && url.startsWith(`${this.#prefix}/v1/`) ? url.slice(this.#prefix.length) : undefined;
    return target && (!this.#context.settings.server || OURS.test(target)) ? target : undefined;
  }

  #serve(request: IncomingMessage, serverResponse: ServerResponse, target: string): void {
    const { settings, refusals } = this.#context;
    const { origin, host, 'x-forwarded-for': forwardedFor } = request.headers;
    const source = this.#sources.of(request.socket.remoteAddress, forwardedFor);
    const foreign = origin === undefined ? refusalOfHost(host, settings) : refusalOfOrigin(origin, settings.origins);
    const cors = { 'access-control-allow-origin': origin as string, 'access-control-expose-headers': 'retry-after' };
    const response = responseOf(request, serverResponse, origin && !foreign ? { ...COMMON, ...cors } : COMMON);
    const release = foreign ?? this.#requests.count(source);
    if (release instanceof EarshotError) {
      refusals.note(release, { source }, 'refusing a request');
      refuse(response, release);
      return;
    }
    response.onClose(release);
    if (request.method === 'OPTIONS') answer(response, 204, undefined, PREFLIGHT);
    else if ((request.method === 'GET' || request.method === 'HEAD') && /^\/v1\/openapi\.json($|\?)/.test(target))
      answer(response, 200, this.#description);
    else if (this.routes) void this.routes.handle(requestOf(request, target, source), response);
    else refuse(response, unavailable());
  }
}

/**
 * Java's client and `curl --http2` offer an upgrade to HTTP/2, and Node then stops reading the request. So the server is given
 * the connection again, with the request but not the offer.
 */
function declineUpgrade(server: Server, request: IncomingMessage, rest: Buffer): void {
  const { method, url, httpVersion, rawHeaders } = request;
  const socket: Socket = request.socket;
  const lines = rawHeaders.flatMap((name, at) =>
    at % 2 === 0 && name.toLowerCase() !== 'upgrade' ? `${name}: ${rawHeaders[at + 1]}\r\n` : [],
  );
  socket.unshift(
    Buffer.concat([Buffer.from(`${method} ${url} HTTP/${httpVersion}\r\n${lines.join('')}\r\n`, 'latin1'), rest]),
  );
  server.emit('encrypted' in socket ? 'secureConnection' : 'connection', socket);
}
